#include "engines/splitting/grid_run.hpp"

#include <bit>
#include <cmath>

#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {

GridRun::GridRun(GridVector iterate, const Options& options, const Stopwatch& clock)
    : options_(options), clock_(clock), iterate_(std::move(iterate)) {}

Stop GridRun::run(Observer& observer, History& history) {
  history_ = &history;
  return rachford::iterate(splitting(), *this, observer, history);
}

double GridRun::last_step() const {
  if (history_ == nullptr || history_->relative_step.empty()) return infinity;
  return history_->relative_step.back();
}

bool GridRun::expired() const {
  return (options_.time_limit && clock_.seconds() >= *options_.time_limit) || Watch::says_stop();
}

std::optional<Stop> GridRun::hands_over(const History& history, double patience) {
  if (!options_.polish || options_.tolerance) return std::nullopt;
  const std::vector<double>& steps = history.relative_step;
  const auto count = static_cast<double>(steps.size());
  const double rate = std::log(steps.back() / steps[steps.size() / 2 - 1]) / (count / 2);
  bool slow = steps.back() * std::exp(rate * (patience - count)) > default_relative_step;
  broadcast(iterate_.comm(), slow);
  return slow ? std::optional(Stop::slow) : std::nullopt;
}

std::optional<Stop> GridRun::check(const IterationRecord& record) {
  if (record.iteration > 0) {
    if (!std::isfinite(record.relative_step + record.step_norm)) return Stop::diverged;
    const bool small = options_.tolerance ? record.step_norm <= *options_.tolerance
                                          : record.relative_step <= default_relative_step;
    if (small) return Stop::converged;
  }
  if (record.iteration >= 32 && std::has_single_bit(static_cast<std::uint64_t>(record.iteration))) {
    if (const auto stop = gives_up(*history_)) return stop;
  }
  if (record.iteration >= options_.max_iterations) return Stop::iteration_limit;
  if (record.requests.stop) return Stop::interrupted;
  return std::nullopt;
}

}  // namespace rachford
