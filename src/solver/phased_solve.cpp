#include "solver/phased_solve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engines/dual/dual_solver.hpp"
#include "engines/splitting/kernel.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/plan.hpp"
#include "solver/share.hpp"
#include "solver/sizes.hpp"
#include "solver/warm_start.hpp"

namespace rachford {
namespace {

/// Seconds that a phase may go on after a stop is asked for. A quick set-up then still leads to an
/// iterate, and a quick certificate still judges it.
constexpr double setup_grace = 0.3;
constexpr double snapshot_grace = 0.4;

}  // namespace

void explain(Result& result, Stop stop, const Options& options) {
  if (stop == Stop::interrupted) {
    result.status = Status::interrupted;
    result.message =
        fmt::format("stopped after {} iterations; {}", result.iterations, result.message);
  } else if (result.status == Status::interrupted) {
    result.message = "stopped with the best answer so far; " + result.message;
  } else if (result.status == Status::inaccurate && !options.polish &&
             options.method == Method::dr) {
    if (stop == Stop::iteration_limit) {
      result.status = Status::iteration_limit;
      result.message += fmt::format(
          " after {} iterations; raise solver.max_iterations, or set "
          "solver.polish = true",
          result.iterations);
    } else if (stop == Stop::converged) {
      result.message += "; set solver.polish = true, or refine solver.grid and solver.tolerance";
    }
  }
  if (result.undetermined_states > 0) {
    result.message += fmt::format(
        "; the conditions leave the initial state undetermined in {} direction{}, so x is one of "
        "many trajectories",
        result.undetermined_states, result.undetermined_states > 1 ? "s" : "");
  }
}

class PhasedSolve::State {
 public:
  State(MPI_Comm communicator, const Problem& given, const Options& settings)
      : comm(communicator), kernels(comm), problem(given), options(settings) {
    together(comm, [&] { validate(options); });
    const Watch deadline(options.deadline, clock);
    const Activity activity("set-up", setup_grace);
    together(comm, [&] {
      models = std::make_unique<Models>(problem, options);
      grid = std::make_unique<Grid>(models->stretch_ends(), options.grid);
      sizes = measure(*models, *grid, options);
    });
    require_room(comm, sizes, options);
    require_agreement(
        comm, {static_cast<std::size_t>(sizes.nodes), static_cast<std::size_t>(sizes.iterate_rows),
               sizes.general, static_cast<std::size_t>(sizes.scheme)});
    sizes.simd = simd_name();
    start_engine();
    const EngineSizes known = engine->sizes();
    sizes.segments = static_cast<int>(known.segments);
    sizes.pieces = static_cast<int>(known.pieces);
    sizes.dual_dimension = static_cast<int>(known.dual_dimension);
    sizes.integrator = known.integrator;
    run = engine->grid_run();
    seconds.setup = clock.seconds();
  }

  /// A plant that grows too much to be condensed is left to the dense method, if that can take it.
  void start_engine() {
    const auto start = [&] {
      const Plan plan = plan_for(*models, options);
      engine =
          make_engine(plan, {comm, *models, options, plan.iterates ? grid.get() : nullptr, clock});
    };
    try {
      start();
    } catch (const InputError&) {
      if (sizes.scheme != Scheme::condensed || !obstacle_to(Scheme::whole, problem).empty()) throw;
      sizes.scheme = Scheme::whole;
      together(comm, [&] { models = std::make_unique<Models>(problem, options, sizes.scheme); });
      start();
    }
  }

  Result conclude(Stop stop) {
    const Watch deadline(options.deadline, clock);
    std::optional<Result> result;
    if (stop != Stop::interrupted) result = attempt(stop, "polish and certificate", 0);
    if (!result && run != nullptr)
      result = attempt(Stop::interrupted, "certificate", snapshot_grace);
    if (!result) {
      result = stopped_early(options);
      if (run != nullptr)
        result->message =
            fmt::format("stopped after {} iterations, with no time to judge the iterate",
                        history.step_norm.size());
      result->seconds = seconds;
      complete(*result);
    }
    result->history = history;
    return *std::move(result);
  }

  /// Nothing if it is stopped.
  std::optional<Result> attempt(Stop stop, const char* name, double grace) {
    const Activity activity(name, grace);
    try {
      return judged(stop);
    } catch (const Interrupted&) {
      return std::nullopt;
    }
  }

  Result judged(Stop stop) {
    const Stopwatch since;
    const bool polish =
        run == nullptr || stop == Stop::diverged || (options.polish && stop != Stop::interrupted);
    const std::vector<std::int64_t> nodes = grid->sample(options.samples);
    const double grid_objective = run != nullptr ? run->objective() : not_a_number;
    const double on_grid = since.seconds();

    Effort effort;
    Result result = engine->conclude(polish, *grid, nodes, effort);
    if (polish && sizes.scheme != Scheme::whole) {
      on_root(comm, [&] {
        if (!result.certificate.passed && retries_densely(problem, sizes.scheme, *engine))
          retry_densely(grid->times(nodes), effort, result);
      });
    }
    const Activity unstoppable("result", infinity);
    on_root(comm, [&] {
      result.newton_iterations = effort.newton_steps;
      if (!result.infeasibility) result.grid_objective = grid_objective;
      Seconds& spent = result.seconds;
      spent.setup = seconds.setup;
      spent.iterate = seconds.iterate + on_grid;
      spent.certify = effort.certify_seconds;
      spent.polish = polish ? since.seconds() - spent.certify - on_grid : 0;
      complete(result);
      Options used = options;
      if (models->sampled) used.method = Method::newton;
      explain(result, stop, used);
    });
    if (size_of(comm) > 1) share_verdict(comm, result);
    return result;
  }

  /// Not collective.
  void retry_densely(const std::vector<double>& times, Effort& effort, Result& result) const {
    Watch::tell(fmt::format("not certified: {}; trying the dense method", result.message));
    try {
      const Models whole(problem, options, Scheme::whole);
      Result dense = solve_alone(whole.energy, whole.parts, options, times, effort);
      if (dense.certificate.passed || result.solution.t.empty()) result = std::move(dense);
    } catch (const InputError& error) {
      result.message += fmt::format("; for the dense method, {}", error.what());
    }
  }

  void complete(Result& result) const {
    result.iterations = static_cast<std::int64_t>(history.step_norm.size());
    result.grid = sizes.grid;
    result.integrator = sizes.integrator;
    result.ranks = size_of(comm);
    result.seconds.total = clock.seconds();
  }

  const Stopwatch clock;
  MPI_Comm comm;
  const blas::Agreement kernels;
  const Problem& problem;
  const Options options;
  std::unique_ptr<const Models> models;
  std::unique_ptr<const Grid> grid;
  std::unique_ptr<Engine> engine;
  GridRun* run = nullptr;  // The engine's.
  Sizes sizes;
  History history;
  Seconds seconds;
};

PhasedSolve::PhasedSolve(MPI_Comm comm, const Problem& problem, const Options& options)
    : state_(std::make_unique<State>(comm, problem, options)) {}

PhasedSolve::~PhasedSolve() = default;

const Sizes& PhasedSolve::sizes() const { return state_->sizes; }

const History& PhasedSolve::history() const { return state_->history; }

bool PhasedSolve::has_iterate() const { return state_->run != nullptr; }

IterateSlice PhasedSolve::slice() const {
  if (!has_iterate()) return {};
  const GridVector& iterate = state_->run->iterate();
  return {iterate.values(), iterate.first(), iterate.end() - iterate.first()};
}

Series PhasedSolve::metric() const { return has_iterate() ? state_->run->metric() : Series(); }

void PhasedSolve::restore(History history, const Series& metric) {
  state_->history = std::move(history);
  if (has_iterate()) state_->run->restart(metric, std::ssize(state_->history.step_norm));
}

void PhasedSolve::warm_start(const Result& earlier) {
  State& state = *state_;
  if (state.models->sampled) return state.engine->start_near(earlier);
  // Newton's method wants w / r, and DR the fixed point u + ((1 − γ)/γ) w / r for its own γ.
  const double gamma = state.options.gamma;
  const Sketch sketch =
      has_iterate() ? sketch_of(state.comm, earlier, state.sizes.controls, 1, (1 - gamma) / gamma)
                    : sketch_of(state.comm, earlier, state.sizes.controls, 0, 1);
  if (has_iterate()) {
    fill_from(sketch, *state.grid, state.run->iterate());
  } else {
    state.engine->start_from(sketch);
  }
  state.engine->start_near(earlier);
  restore({});
}

Stop PhasedSolve::iterate(Observer& observer) {
  if (!has_iterate()) return Stop::converged;
  const Watch deadline(state_->options.deadline, state_->clock);
  const Stopwatch clock;
  const Stop stop = state_->run->run(observer, state_->history);
  state_->seconds.iterate += clock.seconds();
  return stop;
}

Result PhasedSolve::snapshot() { return state_->conclude(Stop::interrupted); }

Result PhasedSolve::finish(Stop stop) { return state_->conclude(stop); }

Result stopped_early(const Options& options) {
  Result result = unjudged("stopped before there was an answer", options.certificate_tolerance);
  result.status = Status::interrupted;
  result.gamma = options.gamma;
  result.grid = options.grid;
  return result;
}

Result solve_in_one(MPI_Comm comm, const Problem& problem, const Options& options,
                    Observer& observer) {
  const Stopwatch clock;
  try {
    PhasedSolve solver(comm, problem, options);
    return solver.finish(solver.iterate(observer));
  } catch (const Interrupted&) {
    Result result = stopped_early(options);
    result.ranks = size_of(comm);
    result.seconds.setup = result.seconds.total = clock.seconds();
    return result;
  }
}

}  // namespace rachford
