#include "solver/solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "certificate/figures.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "solver/dual_engine.hpp"
#include "solver/element_engine.hpp"
#include "solver/energy_run.hpp"
#include "solver/general_run.hpp"
#include "solver/share.hpp"
#include "solver/sizes.hpp"
#include "solver/warm_start.hpp"
#include "splitting/kernel.hpp"

namespace rachford {
namespace {

/// DR's iterate against u + ((1 − γ)/γ) w / r, each control over its peak.
double fixed_point_residual(const std::vector<double>& iterate, const Series& phi) {
  if (iterate.empty() || iterate.size() != phi.values.size()) return not_a_number;
  const auto controls = static_cast<Index>(phi.columns);
  const auto ours = Matrix::Map(phi.values.data(), controls, static_cast<Index>(phi.rows()));
  const auto theirs = Matrix::Map(iterate.data(), controls, ours.cols());
  double largest = 0;
  for (Index i = 0; i < controls; ++i) {
    const double size = std::max(peak(ours.row(i)), 1e-8 * peak(ours));
    largest = worse(largest, ratio(peak(ours.row(i) - theirs.row(i)), size));
  }
  return largest;
}

void explain(Result& result, Stop stop, const Options& options) {
  if (stop == Stop::interrupted) {
    result.status = Status::interrupted;
    result.message =
        fmt::format("stopped after {} iterations; {}", result.iterations, result.message);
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

}  // namespace

class Solver::State {
 public:
  State(MPI_Comm communicator, const Problem& problem, const Options& settings)
      : comm(communicator), options(settings) {
    together(comm, [&] {
      models = std::make_unique<Models>(problem, options);
      grid = std::make_unique<Grid>(models->energy->stretch_ends(), options.grid);
      sizes = measure(*models, *grid, options);
    });
    require_room(comm, sizes, options);
    require_agreement(comm, {static_cast<std::size_t>(sizes.nodes),
                             static_cast<std::size_t>(sizes.iterate_rows), sizes.general});
    sizes.simd = simd_name();
    if (!sizes.general) {
      set_up_energy();
    } else if (options.method == Method::dr) {
      general_run = std::make_unique<GeneralRun>(comm, *models->general, *grid, options, clock);
      sizes.pieces = static_cast<int>(general_run->pieces());
      run = general_run.get();
    }
    seconds.setup = clock.seconds();
  }

  void set_up_energy() {
    engine = std::make_unique<DualEngine>(comm, models->energy, models->parts,
                                          options.method == Method::dr);
    sizes.segments = static_cast<int>(engine->segments());
    sizes.pieces = static_cast<int>(engine->pieces());
    sizes.dual_dimension = static_cast<int>(engine->dimension());
    require_agreement(comm,
                      {static_cast<std::size_t>(sizes.dual_dimension), engine->is_unreachable()});
    if (options.method == Method::dr && !engine->is_unreachable()) {
      energy_run = std::make_unique<EnergyRun>(comm, *engine->whole_space(), *grid, options, clock);
      run = energy_run.get();
    }
  }

  Result conclude(Stop stop) {
    const Stopwatch since;
    if (engine) engine->prepare_certificate(options.certificate_tolerance);
    const double preparation = since.seconds();
    const bool polish =
        run == nullptr || stop == Stop::diverged || (options.polish && stop != Stop::interrupted);
    const std::vector<std::int64_t> nodes = grid->sample(options.samples);
    const Vector y = energy_run ? energy_run->dual() : Vector();
    const double grid_objective = run != nullptr ? run->objective() : not_a_number;
    const std::vector<double> iterate =
        energy_run ? energy_run->iterate().gather(nodes) : std::vector<double>();
    const double on_grid = since.seconds() - preparation;

    Result result;
    on_root(comm, [&] {
      Effort effort;
      if (energy_run) engine->start_from(y);
      if (engine) {
        result = engine->conclude(polish, grid->times(nodes), options.gamma, effort);
      } else if (polish) {
        result = solve_by_elements(*models, options, grid->times(nodes), effort);
      } else {
        result = judge_as_it_stands(*models->general, general_run->witness(), options,
                                    grid->times(nodes), effort);
      }
      result.newton_iterations = effort.newton_steps;
      if (!result.infeasibility) {
        result.grid_objective = grid_objective;
        result.certificate.fixed_point_residual =
            fixed_point_residual(iterate, result.solution.phi);
      }
      result.iterations = static_cast<std::int64_t>(history.step_norm.size());
      result.grid = sizes.grid;
      result.ranks = size_of(comm);
      explain(result, stop, options);
      Seconds& spent = result.seconds;
      spent.setup = seconds.setup;
      spent.iterate = seconds.iterate + on_grid;
      spent.certify = effort.certify_seconds + preparation;
      spent.polish = polish ? since.seconds() - spent.certify - on_grid : 0;
      spent.total = clock.seconds();
    });
    if (size_of(comm) > 1) share_verdict(comm, result);
    result.history = history;
    return result;
  }

  const Stopwatch clock;
  MPI_Comm comm;
  const Options options;
  std::unique_ptr<const Models> models;
  std::unique_ptr<const Grid> grid;
  std::unique_ptr<DualEngine> engine;  // Null for a general problem.
  std::unique_ptr<EnergyRun> energy_run;
  std::unique_ptr<GeneralRun> general_run;
  GridRun* run = nullptr;  // Whichever of the two there is.
  Sizes sizes;
  History history;
  Seconds seconds;
};

Solver::Solver(MPI_Comm comm, const Problem& problem, const Options& options)
    : state_(std::make_unique<State>(comm, problem, options)) {}

Solver::~Solver() = default;

const Sizes& Solver::sizes() const { return state_->sizes; }

const History& Solver::history() const { return state_->history; }

bool Solver::has_iterate() const { return state_->run != nullptr; }

IterateSlice Solver::slice() const {
  if (!has_iterate()) return {};
  const GridVector& iterate = state_->run->iterate();
  return {iterate.values(), iterate.first(), iterate.end() - iterate.first()};
}

void Solver::restore(History history) {
  state_->history = std::move(history);
  if (has_iterate()) state_->run->restart();
}

void Solver::warm_start(const Result& earlier) {
  State& state = *state_;
  // Newton's method wants w / r, and DR the fixed point u + ((1 − γ)/γ) w / r for its own γ.
  const double gamma = state.options.gamma;
  const Sketch sketch =
      has_iterate() ? sketch_of(state.comm, earlier, state.sizes.controls, 1, (1 - gamma) / gamma)
                    : sketch_of(state.comm, earlier, state.sizes.controls, 0, 1);
  if (has_iterate()) {
    fill_from(sketch, *state.grid, state.run->iterate());
  } else if (state.engine) {
    state.engine->start_from(sketch);
  }
  restore({});
}

Stop Solver::iterate(Observer& observer) {
  if (!has_iterate()) return Stop::converged;
  const Stopwatch clock;
  const Stop stop = state_->run->run(observer, state_->history);
  state_->seconds.iterate += clock.seconds();
  return stop;
}

Result Solver::snapshot() { return state_->conclude(Stop::interrupted); }

Result Solver::finish(Stop stop) { return state_->conclude(stop); }

}  // namespace rachford
