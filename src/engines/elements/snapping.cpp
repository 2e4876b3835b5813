#include "engines/elements/snapping.hpp"

#include <cmath>

namespace rachford {

std::optional<Witness> snap_to_levels(Bracket& bracket, Witness rough) {
  if (!bracket.model.norms().empty()) return std::nullopt;
  // Where slack and multiplier both vanish, each is left at the root of their product.
  const double nearly = std::sqrt(least_tolerance);
  Mesh& mesh = bracket.mesh;
  mesh.recut(rough.elapsed);
  bracket.start_from({});
  bool any = false;
  for (Index k = 0; k < std::ssize(mesh.elements()); ++k) {
    for (Index i = 0; i < bracket.model.controls(); ++i) {
      const Element& element = mesh.elements()[k];
      const auto u =
          Vector::Map(&rough.u.values[k * rough.u.columns + i * control_terms], control_terms);
      const double near = nearly * bracket.scaler.scales().rows[i];
      const Level level = peak(u - element.lower.col(i).head(control_terms)) <= near ? Level::lower
                          : peak(u - element.upper.col(i).head(control_terms)) <= near
                              ? Level::upper
                          : peak(u) <= near ? Level::zero
                                            : Level::free;
      mesh.hold(k, i, level);
      any = any || level != Level::free;
    }
  }
  if (!any) return std::nullopt;
  Witness snapped = bracket.solve(Hold::inner, least_tolerance)->primal();
  mesh.release_controls();
  rough.x = std::move(snapped.x);
  rough.u = std::move(snapped.u);
  return rough;
}

}  // namespace rachford
