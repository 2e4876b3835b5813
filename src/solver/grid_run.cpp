#include "solver/grid_run.hpp"

#include <bit>
#include <cmath>

#include "dual/dual_function.hpp"
#include "runtime/collective.hpp"
#include "splitting/shooting.hpp"
#include "splitting/start.hpp"

namespace rachford {
namespace {

/// Leaves the unpolished answer's error to the grid on all but the finest ones.
constexpr double default_relative_step = 1e-9;

}  // namespace

GridRun::GridRun(MPI_Comm comm, const AdjointSpace& space, const Grid& grid, const Options& options,
                 const Stopwatch& clock)
    : options_(options),
      clock_(clock),
      discretisation_(space, grid),
      iterate_(comm, grid.nodes(), space.model().controls()),
      fused_(discretisation_, iterate_, options.gamma) {
  if (options.seed) fill_with_noise(discretisation_, *options.seed, iterate_);
  if (options.projector == Projector::shooting) {
    stepwise_ =
        std::make_unique<StepwiseSplitting>(discretisation_, grid, iterate_, options.gamma,
                                            std::make_unique<ShootingProjector>(discretisation_));
  }
}

Stop GridRun::run(Observer& observer, History& history) {
  dual();
  return rachford::iterate(stepwise_ ? *stepwise_ : fused_, *this, observer, history);
}

Vector GridRun::dual() {
  if (!std::exchange(primed_, true) || stepwise_) fused_.prime();
  return fused_.dual();
}

bool GridRun::expired() const {
  return options_.time_limit && clock_.seconds() >= *options_.time_limit;
}

std::optional<Stop> GridRun::check(const IterationRecord& record) {
  if (record.iteration > 0) {
    if (!std::isfinite(record.relative_step + record.step_norm)) return Stop::diverged;
    const bool small = options_.tolerance ? record.step_norm <= *options_.tolerance
                                          : record.relative_step <= default_relative_step;
    if (small) return Stop::converged;
  }
  // On an infeasible problem the iterate runs off along the gap between the two sets.
  if (record.iteration >= 64 && std::has_single_bit(static_cast<std::uint64_t>(record.iteration))) {
    bool separates = DualPoint(discretisation_.space(), dual()).separates();
    broadcast(iterate_.comm(), separates);
    if (separates) return Stop::diverged;
  }
  if (record.iteration >= options_.max_iterations) return Stop::iteration_limit;
  if (record.requests.stop) return Stop::interrupted;
  return std::nullopt;
}

}  // namespace rachford
