#include "engines/splitting/general_run.hpp"

#include "engines/splitting/start.hpp"
#include "runtime/collective.hpp"

namespace rachford {

GeneralRun::GeneralRun(MPI_Comm comm, const QuadraticModel& model, const Grid& grid,
                       const Options& options, const Stopwatch& clock)
    : GridRun(comm, grid, model.rows(), options, clock) {
  together(comm, [&] {
    pieces_ = std::make_unique<PiecedGrid>(model, grid);
    map_ = std::make_unique<PlantMap>(model, *pieces_, (1 - options.gamma) / options.gamma);
  });
  require_agreement(comm, {pieces_->pieces.size()});
  splitting_ = std::make_unique<GeneralSplitting>(*pieces_, *map_, iterate(),
                                                  options.projector == Projector::shooting);
  if (options.seed) fill_with_noise(map_->scales().rows, *options.seed, iterate());
}

Splitting& GeneralRun::splitting() {
  if (needs_priming()) splitting_->prime();
  return *splitting_;
}

Witness GeneralRun::witness() {
  splitting();
  return map_->witness();
}

double GeneralRun::objective() {
  splitting();
  return splitting_->objective();
}

std::optional<Stop> GeneralRun::gives_up(const History& history) {
  constexpr double patience = 200;
  return hands_over(history, patience);
}

}  // namespace rachford
