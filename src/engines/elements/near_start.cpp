#include "engines/elements/near_start.hpp"

#include <cmath>

#include "engines/elements/arc_newton.hpp"
#include "engines/elements/junction_steps.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {
namespace {

/// An arc may have its whole multiplier at its ends, and then reads as two contacts. This joins
/// those between which the row stays `within` a share of its size from the bound.
void bridge_contacts(std::vector<Contact>& arcs, const Mesh& mesh, const Expansion& expansion,
                     const Scales& scales, double within) {
  for (std::size_t j = 0; j + 1 < arcs.size(); ++j) {
    const Contact &arc = arcs[j], &next = arcs[j + 1];
    bool stays_near = arc.row == next.row && arc.sign == next.sign && arc.latest == next.latest &&
                      arc.to < next.from && arc.order <= max_arc_order;
    for (Index k = mesh.element_at(arc.to); stays_near && k <= mesh.element_at(next.from); ++k) {
      const RowSeries excess =
          excess_of(mesh.elements()[k], expansion.rows.col(k), arc.row, arc.sign, scales);
      stays_near = excess[0] >= -within;
    }
    if (stays_near) arcs[j].to = next.from;
  }
  join_arcs(arcs, 0);
}

/// Takes the scales, the bounds in play and the penalty from a start. Returns the outer program
/// there, before any step.
std::unique_ptr<Program> adopt_start(Bracket& bracket, Witness start) {
  // The start is lifted too little to blur which limits are active.
  Mesh& mesh = bracket.mesh;
  const Scales& scales = bracket.scaler.scales();
  bracket.start_from(WarmStart{std::move(start), noticeable * scales.cost});
  const std::unique_ptr<Program> unmoved = bracket.begin(Hold::outer);
  bracket.scaler.adopt(*unmoved, mesh);
  mesh.admit_near(mesh.slacks(*unmoved, Hold::inner, scales));
  bracket.centre_start(noticeable * scales.cost);
  std::unique_ptr<Program> outer = bracket.begin(Hold::outer);
  bracket.penalty = penalty_for(*outer);
  return outer;
}

}  // namespace

void start_on_first_mesh(Bracket& bracket, Witness earlier, double distance) {
  adopt_start(bracket, std::move(earlier));
  bracket.centre_start(distance * bracket.scaler.scales().cost);
}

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

  const std::unique_ptr<Program> outer = adopt_start(bracket, std::move(earlier));
  std::optional<ActiveSet> guess;
  if (has_readable_junctions(bracket)) {
    const std::unique_ptr<Program> inner = bracket.begin(Hold::inner);
    guess =
        read_active_set(bracket.model, mesh.elements(), scales, *inner, witness_of(*inner, *outer));
    bridge_contacts(guess->arcs, mesh, inner->expansion(), scales, distance);
  }
  bracket.centre_start(distance * scales.cost);
  return guess;
}

}  // namespace rachford
