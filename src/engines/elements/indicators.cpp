#include "engines/elements/indicators.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {

Resolution resolution_of(const Expansion& expansion, const Mesh& mesh, const Scales& scales) {
  // Where a series converges, each term is at most this share of the one before.
  constexpr double decay = 0.1;
  const auto next_after = [](const Matrix& series, Index last, Index k) {
    return decay * (std::abs(series(last, k)) + decay * std::abs(series(last - 1, k)));
  };
  Vector tails = Vector::Zero(std::ssize(mesh.elements())), control_tails = tails, lost = tails;
  for (Index k = 0; k < tails.size(); ++k) {
    const Element& element = mesh.elements()[k];
    for (Index i = 0; i < scales.states.size(); ++i)
      tails[k] = std::max(
          tails[k], next_after(expansion.states, (i + 1) * state_terms - 1, k) / scales.states[i]);
    for (Index bound = 0; bound < mesh.working().rows(); ++bound) {
      if (!mesh.working()(bound, k)) continue;
      const Matrix& series = bound % 2 == 0 ? element.lower : element.upper;
      tails[k] = std::max(tails[k],
                          decay * peak(series.col(bound / 2).tail(legendre::terms - state_terms)) /
                              scales.rows[bound / 2]);
    }
    if (element.terms() < control_terms || element.maps->root.size() == 0) continue;
    for (Index last = control_terms - 1; last < expansion.controls.rows(); last += control_terms) {
      const double next = next_after(expansion.controls, last, k);
      lost[k] += element.maps->root.col(last).squaredNorm() * next * next / 2;
      control_tails[k] = std::max(control_tails[k], next / scales.rows[last / control_terms]);
    }
  }
  return {tails, control_tails, lost};
}

}  // namespace rachford
