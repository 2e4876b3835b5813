#include "solver/general_run.hpp"

#include <cmath>

#include "runtime/collective.hpp"
#include "splitting/start.hpp"

namespace rachford {
namespace {

/// Before a polish, DR goes on only if its present rate would finish it in this many iterations in
/// all.
constexpr double patient_iterations = 200;

}  // namespace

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
  if (!options().polish || options().tolerance) return std::nullopt;
  const std::vector<double>& steps = history.relative_step;
  const auto count = static_cast<double>(steps.size());
  const double rate = std::log(steps.back() / steps[steps.size() / 2 - 1]) / (count / 2);
  bool slow = steps.back() * std::exp(rate * (patient_iterations - count)) > default_relative_step;
  broadcast(iterate().comm(), slow);
  return slow ? std::optional(Stop::slow) : std::nullopt;
}

}  // namespace rachford
