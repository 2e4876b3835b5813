#include "engines/splitting/energy_run.hpp"

#include "engines/dual/dual_function.hpp"
#include "engines/splitting/shooting.hpp"
#include "engines/splitting/start.hpp"
#include "runtime/collective.hpp"

namespace rachford {

EnergyRun::EnergyRun(MPI_Comm comm, const AdjointSpace& space, const Grid& grid,
                     const Options& options, const Stopwatch& clock)
    : GridRun(GridVector(comm, grid.nodes(), space.model().controls()), options, clock),
      discretisation_(space, grid),
      fused_(discretisation_, iterate(), options.gamma) {
  if (options.seed) fill_with_noise(discretisation_, *options.seed, iterate());
  if (options.projector == Projector::shooting) {
    stepwise_ =
        std::make_unique<StepwiseSplitting>(discretisation_, grid, iterate(), options.gamma,
                                            std::make_unique<ShootingProjector>(discretisation_));
  }
}

Vector EnergyRun::dual() {
  if (needs_priming() || stepwise_) fused_.prime();
  return fused_.dual();
}

double EnergyRun::objective() {
  dual();
  return fused_.objective();
}

Splitting& EnergyRun::splitting() {
  dual();
  return stepwise_ ? *stepwise_ : fused_;
}

std::optional<Stop> EnergyRun::gives_up(const History& history) {
  if (history.step_norm.size() < 64) return std::nullopt;
  // On an infeasible problem the iterate runs off along the gap between the two sets.
  bool separates = DualPoint(discretisation_.space(), dual()).separates();
  broadcast(iterate().comm(), separates);
  if (separates) return Stop::diverged;
  // Its rate often picks up once the active bounds have settled.
  constexpr std::size_t first_judged = 256;
  constexpr double patience = 1000;
  return history.step_norm.size() < first_judged ? std::nullopt : hands_over(history, patience);
}

}  // namespace rachford
