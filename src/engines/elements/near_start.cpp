#include "engines/elements/near_start.hpp"

#include <cmath>

namespace rachford {

std::optional<ActiveSet> start_near(Bracket& bracket, Witness earlier, double distance) {
  Mesh& mesh = bracket.mesh;
  const Scales& scales = bracket.scaler.scales();
  // The junctions have moved by about the root of the distance, so finer knots would miss them.
  const double finest = std::sqrt(distance) / static_cast<double>(4 * bracket.first_knots.size());
  const std::vector<double> knots = joined(bracket.first_knots, earlier.elapsed, finest);
  const auto series = Matrix::Map(earlier.u.values.data(), control_terms,
                                  std::ssize(earlier.u.values) / control_terms);
  if (knots != bracket.first_knots || peak(series.bottomRows(control_terms - 1)) > 0)
    mesh.raise_degree();
  mesh.recut(knots);

  // A start this near is lifted too little to blur which limits are active.
  constexpr double as_it_is = 1e-9;
  bracket.start_from(WarmStart{std::move(earlier), as_it_is * scales.cost});
  const std::unique_ptr<Program> unmoved = bracket.begin(Hold::outer);
  bracket.scaler.adopt(*unmoved, mesh);
  mesh.admit_near(mesh.slacks(*unmoved, Hold::inner, scales));
  bracket.centre_start(as_it_is * scales.cost);
  const std::unique_ptr<Program> outer = bracket.begin(Hold::outer);
  bracket.penalty = penalty_for(*outer);
  std::optional<ActiveSet> guess;
  if (!mesh.is_stepwise()) {
    const std::unique_ptr<Program> inner = bracket.begin(Hold::inner);
    guess =
        read_active_set(bracket.model, mesh.elements(), scales, *inner, witness_of(*inner, *outer));
  }
  bracket.centre_start(distance * scales.cost);
  return guess;
}

}  // namespace rachford
