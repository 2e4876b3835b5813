#include "study/grid_error.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "engines/element_solve.hpp"
#include "model/sampled/sample_times.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/numbers.hpp"
#include "runtime/watch.hpp"
#include "solver/phased_solve.hpp"

namespace rachford {
namespace {

/// The first relative step at which errors are measured.
constexpr double first_target = 1e-7;
/// DR goes on until the grid's error is this many times the estimate of its own.
constexpr double wanted_dominance = 1000;
/// An error counts as the grid's if it is this many times DR's own, and as many times the rounding
/// level. Over a decade of N, that moves an observed order by at most 0.05.
constexpr double least_dominance = 10;
/// Above this relative error, the grid has not begun to resolve the solution.
constexpr double resolved_error = 0.2;
/// Steps have stalled once this many in a row set no new low, at a level that rounding can explain.
constexpr std::int64_t stall_iterations = 50;
constexpr double stall_level = 1e-11;
/// The heavy weights of an adaptive metric magnify rounding, up to this. Below it, the steps are
/// noise if they have not halved in the last quarter of the run.
constexpr double noise_level = 1e-8;

/// Stops DR at a relative step that can be lowered between calls of PhasedSolve::iterate.
class Tightener : public Observer {
 public:
  Tightener(const std::function<bool()>& should_stop, bool has_heavy_weights)
      : should_stop_(should_stop), has_heavy_weights_(has_heavy_weights) {}

  void aim_at(double target) {
    target_ = target;
    arrived_ = false;
  }
  [[nodiscard]] bool stalled() const {
    return lowest_ <= 2 * epsilon || (lowest_ < stall_level && since_lowest_ >= stall_iterations);
  }
  [[nodiscard]] bool is_noisy() const {
    return has_heavy_weights_ && halved_to_ < noise_level &&
           iteration_ >= halved_at_ + std::max(stall_iterations, iteration_ / 4);
  }
  /// Goes on until is_noisy() holds anew.
  void wait_again() {
    halved_at_ = iteration_;
    aim_at(0);
  }
  /// Whether the last stop was for a signal or the time limit, and not for the target.
  [[nodiscard]] bool interrupted() const { return interrupted_; }

  Requests requests() override { return {.stop = arrived_ || should_stop_()}; }

  void on_iteration(const IterationRecord& record) override {
    interrupted_ = record.requests.stop && !arrived_;
    since_lowest_ = record.relative_step < lowest_ ? 0 : since_lowest_ + 1;
    lowest_ = std::min(lowest_, record.relative_step);
    iteration_ = record.iteration;
    if (record.relative_step < halved_to_ / 2) {
      halved_to_ = record.relative_step;
      halved_at_ = iteration_;
    }
    arrived_ = record.relative_step <= target_ || stalled() || is_noisy();
  }

 private:
  const std::function<bool()>& should_stop_;
  bool has_heavy_weights_;
  double target_ = first_target;
  double lowest_ = infinity, halved_to_ = infinity;
  std::int64_t since_lowest_ = 0, iteration_ = 0, halved_at_ = 0;
  bool arrived_ = false;
  bool interrupted_ = false;
};

/// The relative distance to the fixed point if steps go on shrinking by ρ: step / (1 − ρ), with ρ
/// taken over the later half of the history.
double remaining_error(const std::vector<double>& steps) {
  if (steps.size() < 2) return infinity;
  if (steps.back() == 0) return 0;
  const std::size_t span = steps.size() / 2;
  const double rate = std::pow(steps.back() / steps[steps.size() - 1 - span], 1.0 / span);
  return rate < 1 ? steps.back() / (1 - rate) : infinity;
}

MeasuredError compare(const std::vector<double>& values, const std::vector<double>& reference) {
  if (values.empty() || values.size() != reference.size()) return {};
  double error = 0;
  double peak = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) return {};
    error = std::max(error, std::abs(values[i] - reference[i]));
    peak = std::max(peak, std::abs(reference[i]));
  }
  return {.absolute = error, .relative = error == 0 ? 0 : error / peak};
}

Errors compare(MPI_Comm comm, const Result& result, const Result& reference) {
  Errors errors = {compare({result.grid_objective}, {reference.objective}),
                   compare(result.solution.u.values, reference.solution.u.values),
                   compare(result.solution.x.values, reference.solution.x.values),
                   compare(result.solution.w.values, reference.solution.w.values)};
  broadcast(comm, errors);
  return errors;
}

using Levels = std::array<double, std::tuple_size_v<Errors>>;

/// The relative errors that say nothing of the grid: the reference's own, and that of sums over N
/// nodes.
Levels rounding_levels(const Result& reference, std::int64_t grid) {
  const Certificate& certificate = reference.certificate;
  const double level =
      std::fmax(std::max(1e-13, epsilon * std::sqrt(static_cast<double>(grid))),
                std::fmax(certificate.integration_error, certificate.boundary_residual));
  if (reference.witness.u.values.empty()) return {level, level, level, level};
  const double gap = std::max(level, certificate.duality_gap);
  // Newton's method on the junctions leaves the control this near.
  constexpr double fitted = 1e-8;
  if (has_exact_junctions(reference)) return {gap, fitted, std::max(gap, fitted / 100), fitted};
  // Any other reference is as good as its gap. That is the square of the control's mean error, and
  // the cube of its error at a kink; the state and the dual integrate the latter.
  const double kink = std::cbrt(gap);
  return {gap, kink / 4, kink * kink / 4, kink * kink / 4};
}

Limit limit_of(double error, double rounding, double remaining, bool stalled) {
  if (error < least_dominance * rounding) return Limit::rounding;
  if (std::isnan(error) || std::min(error, 1.0) < least_dominance * remaining) {
    return stalled ? Limit::rounding : Limit::tolerance;
  }
  return error > resolved_error ? Limit::coarse : Limit::grid;
}

/// Returns the least error that stands clear of rounding, or infinity.
double mark_limits(Errors& errors, const Levels& levels, double remaining, bool stalled) {
  double least = infinity;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    MeasuredError& error = errors[k];
    const double rounding = levels[k];
    error.limit = limit_of(error.relative, rounding, remaining, stalled);
    if (error.relative >= least_dominance * rounding) least = std::min(least, error.relative);
  }
  return least;
}

}  // namespace

void require_grid(const Problem& problem) {
  if (!is_sampled(problem)) return;
  const char* key = problem.discrete      ? "dynamics.discrete"
                    : problem.sample_time ? "horizon.sample_time"
                                          : "horizon.sample_times";
  throw InputError(std::string(key) +
                       " leaves no grid to study, since the exact method runs alone; to see how J "
                       "depends on the sample time, sweep that",
                   key);
}

Result solve_continuous(MPI_Comm comm, const Problem& problem, Options options) {
  options.method = Method::newton;
  options.time_limit.reset();
  Observer silent;
  Result result = solve_in_one(comm, problem, options, silent);
  if (result.status == Status::interrupted) throw Interrupted();
  return result;
}

MeasuredRun measure_grid_error(MPI_Comm comm, const Problem& problem, Options options,
                               const Result& reference, const std::function<bool()>& should_stop) {
  options.method = Method::dr;
  options.polish = false;
  options.tolerance = std::numeric_limits<double>::min();
  options.time_limit.reset();
  PhasedSolve solver(comm, problem, options);
  const Levels rounding = rounding_levels(reference, options.grid);
  Tightener tightener(should_stop, solver.sizes().general && options.metric == Metric::adaptive);
  std::optional<Errors> noisy;
  while (true) {
    const Stop stop = solver.iterate(tightener);
    if (tightener.interrupted()) throw Interrupted();
    MeasuredRun run{solver.finish(stop == Stop::interrupted ? Stop::converged : stop), {}};
    if (run.result.status == Status::interrupted) throw Interrupted();
    run.errors = compare(comm, run.result, reference);
    if (noisy && tightener.is_noisy()) {
      // Noise in the steps overstates that in the errors, which two measurements show.
      for (std::size_t k = 0; k < rounding.size(); ++k) {
        MeasuredError& error = run.errors[k];
        error.limit = limit_of(error.relative, rounding[k],
                               std::abs(error.relative - (*noisy)[k].relative), true);
      }
      return run;
    }
    const std::vector<double>& steps = solver.history().relative_step;
    const bool stalled = tightener.stalled();
    const double remaining = stalled ? steps.back() : remaining_error(steps);
    const double least = mark_limits(run.errors, rounding, remaining, stalled);
    const double allowed = least / wanted_dominance;
    if (stop != Stop::interrupted || stalled || remaining <= allowed) return run;
    if (tightener.is_noisy()) {
      noisy = run.errors;
      tightener.wait_again();
    } else {
      tightener.aim_at(steps.back() * std::clamp(0.5 * allowed / remaining, 1e-4, 0.5));
    }
  }
}

}  // namespace rachford
