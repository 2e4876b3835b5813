#include "engines/splitting/general_run.hpp"

#include "engines/splitting/general/grid_witness.hpp"
#include "engines/splitting/start.hpp"

namespace rachford {

GeneralRun::GeneralRun(MPI_Comm comm, const QuadraticModel& model,
                       std::unique_ptr<DividedGrid> divided, const Options& options,
                       const Stopwatch& clock)
    : GridRun(divided->make_iterate(comm), options, clock),
      divided_(std::move(divided)),
      splitting_(model, *divided_, iterate(), options) {
  if (!options.seed) return;
  // Noise in an output's multiplier never reaches the plant, so it would stay, and scatter weights.
  Vector sizes = scales().rows;
  if (divided_->grid.is_fitted) sizes.tail(model.rows() - model.controls()).setZero();
  fill_with_noise(sizes, *options.seed, iterate());
}

Splitting& GeneralRun::splitting() {
  if (needs_priming()) splitting_.prime();
  return splitting_;
}

Witness GeneralRun::witness() {
  splitting();
  return witness_of_iterate(splitting_);
}

double GeneralRun::objective() {
  splitting();
  return splitting_.objective();
}

std::optional<Stop> GeneralRun::gives_up(const History& history) {
  constexpr double patience = 200;
  return hands_over(history, patience);
}

}  // namespace rachford
