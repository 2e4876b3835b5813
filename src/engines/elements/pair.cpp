#include "engines/elements/pair.hpp"

#include <algorithm>

namespace rachford {
namespace {

/// Steps until each program's complementarity is a small share of the gap, which it returns. More
/// would not show better where to refine.
double step_together(const ProgramPair& pair, double least) {
  constexpr double share = 0.1;
  for (;;) {
    const double gap = pair.outer->gaps_to(pair.inner()).sum();
    const double tolerance = std::max(share * std::fmin(gap, share), least);
    bool moved = false;
    for (Program* program : {pair.outer.get(), pair.restriction.get()})
      moved =
          (program != nullptr && !program->is_finished() && program->approach(tolerance)) || moved;
    if (!moved) return gap;
  }
}

/// After bounds have come into play, which the pair violates by this share of their sizes.
void restart(Bracket& bracket, const ProgramPair& pair, double gap, double violation) {
  bracket.start_from(
      WarmStart{witness_of(pair.inner(), *pair.outer),
                std::max(gap, violation / 10) / pair.outer->transcription().factor()});
}

}  // namespace

void ProgramPair::finish(const Bracket& bracket) const {
  outer->finish(bracket.tolerance);
  // The barrier keeps a control from its level, most of all beside a jump. One more step takes that
  // down a hundredfold, and the jump can then be read.
  const double share = bracket.model.is_singular() ? 0.01 : 1;
  if (restriction) restriction->finish(std::max(share * bracket.tolerance, least_tolerance));
}

std::optional<ProgramPair> solve_warm_pair(Bracket& bracket) {
  bracket.hold_resting();
  for (;;) {
    ProgramPair pair{bracket.begin(Hold::outer), nullptr};
    if (bracket.mesh.working().any() || bracket.model.has_fuel())
      pair.restriction = bracket.begin(Hold::inner);
    const double gap = step_together(pair, bracket.tolerance);
    if (peak(pair.outer->violations()) > aimed_violation) {
      bracket.mesh.release_controls();
      return std::nullopt;
    }
    const std::optional<double> of_outer = bracket.adapt_to(*pair.outer, Hold::outer);
    pair.slacks = bracket.slacks();
    const std::optional<double> of_inner = bracket.adapt_to(pair.inner(), Hold::inner);
    pair.slacks = pair.slacks.cwiseMin(bracket.slacks());
    if (!of_outer && !of_inner) return pair;
    restart(bracket, pair, gap, std::max(of_outer.value_or(0), of_inner.value_or(0)));
  }
}

ProgramPair complete_pair(Bracket& bracket, std::unique_ptr<Program> outer) {
  Mesh& mesh = bracket.mesh;
  const Matrix slacks = mesh.slacks(*outer, Hold::inner, bracket.scaler.scales());
  bracket.penalty = penalty_for(*outer);
  const Matrix of_outer = mesh.slacks(*outer, Hold::outer, bracket.scaler.scales());
  ProgramPair pair{std::move(outer), nullptr, slacks.cwiseMin(of_outer)};
  if (Mesh::is_feasible(slacks) && (mesh.is_stepwise() || !bracket.model.has_fuel())) return pair;
  mesh.admit(slacks);
  for (;;) {
    pair.restriction = bracket.begin(Hold::inner);
    const double gap = step_together(pair, bracket.tolerance);
    const std::optional<double> violation = bracket.adapt_to(pair.inner(), Hold::inner);
    pair.slacks = of_outer.cwiseMin(bracket.slacks());
    if (!violation) return pair;
    restart(bracket, pair, gap, *violation);
  }
}

}  // namespace rachford
