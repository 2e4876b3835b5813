#include "solver/continuation.hpp"

#include <mutex>

#include "analysis/any_times.hpp"
#include "engines/element_solve.hpp"
#include "model/general.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/plan.hpp"
#include "solver/sampled_continuation.hpp"
#include "solver/sizes.hpp"
#include "solver/verification.hpp"

namespace rachford {
namespace {

std::vector<double> sample_nodes(const Grid& grid, std::int64_t samples) {
  return grid.times(grid.sample(samples));
}

[[noreturn]] void refuse_samples(const Result& result) {
  throw InputError("there is no answer to evaluate: " + result.message);
}

/// An answer of which only the result is kept. It is sampled again from its witness.
class FromWitness : public Resolved {
 public:
  FromWitness(std::shared_ptr<const Problem> problem, Result result)
      : Resolved(result.status, result.objective),
        problem_(std::move(problem)),
        result_(std::move(result)),
        ends_(result_.solution.t) {
    ends_.erase(std::unique(ends_.begin(), ends_.end()), ends_.end());
  }

  [[nodiscard]] Solution at(const std::vector<double>& times) const override {
    if (ends_.empty()) refuse_samples(result_);
    return solution_at(times, ends_, [&](const auto& all) { return sample(all); });
  }

  [[nodiscard]] Result result(std::int64_t samples) const override {
    Result whole = result_;
    if (ends_.empty()) return whole;
    const std::vector<double> times = sample_nodes(Grid(ends_, result_.grid), samples);
    if (times != whole.solution.t) whole.solution = sample(times);
    return whole;
  }

 private:
  [[nodiscard]] Solution sample(const std::vector<double>& times) const {
    Result fresh = rejudge(*problem_, result_, times);
    if (fresh.solution.t.empty()) refuse_samples(fresh);
    return std::move(fresh.solution);
  }

  std::shared_ptr<const Problem> problem_;
  Result result_;  // Its samples are the ends and the breaks.
  std::vector<double> ends_;
};

/// A solve on elements, with all that its answer refers to.
struct ElementRun {
  ElementRun(std::shared_ptr<const Problem> given, const Options& settings)
      : problem(std::move(given)),
        options(settings),
        models(*problem, options),
        grid(models.energy->stretch_ends(), options.grid) {}

  std::shared_ptr<const Problem> problem;
  Options options;
  Models models;
  Grid grid;
  Effort effort;
  Seconds seconds;
  std::unique_ptr<ElementAnswer> answer;
};

/// It keeps the trajectory that the certificate examined.
class OnElements : public Resolved {
 public:
  explicit OnElements(std::unique_ptr<ElementRun> run)
      : Resolved(run->answer->status(), run->answer->objective()), run_(std::move(run)) {}

  [[nodiscard]] Solution at(const std::vector<double>& times) const override {
    const std::lock_guard lock(mutex_);
    const blas::Agreement kernels(MPI_COMM_SELF);
    return solution_at(times, run_->models.energy->stretch_ends(), [&](const auto& all) {
      Solution solution = run_->answer->sample(all);
      if (solution.t.empty()) refuse_samples(run_->answer->describe(all));
      return solution;
    });
  }

  [[nodiscard]] Result result(std::int64_t samples) const override {
    const std::lock_guard lock(mutex_);
    const blas::Agreement kernels(MPI_COMM_SELF);
    Result result = run_->answer->describe(sample_nodes(run_->grid, samples));
    result.newton_iterations = run_->effort.newton_steps;
    if (!result.infeasibility) result.grid_objective = not_a_number;
    result.grid = run_->grid.intervals();
    result.seconds = run_->seconds;
    explain(result, Stop::converged, run_->options);
    return result;
  }

 private:
  std::unique_ptr<ElementRun> run_;
  mutable std::mutex mutex_;
};

}  // namespace

Continuation::Continuation(const Options& options) : options_(options) { validate(options_); }

std::shared_ptr<const Resolved> Continuation::solve(std::shared_ptr<const Problem> problem) {
  return solve(std::move(problem), options_);
}

std::shared_ptr<const Resolved> Continuation::solve(std::shared_ptr<const Problem> problem,
                                                    Options options, Want want) {
  const Stopwatch clock;
  options.method = Method::newton;
  options.samples = 2;
  validate(*problem);
  if (is_sampled(*problem)) {
    if (!sampled_ || !sampled_->take(options))
      sampled_ = std::make_shared<SampledContinuation>(options);
    return sampled_->solve(*problem);
  }
  if (!is_general(*problem)) {
    // Newton's steps on the dual cost little beside its basis, which no start would spare.
    Observer nobody;
    return std::make_shared<FromWitness>(problem,
                                         solve_in_one(MPI_COMM_SELF, *problem, options, nobody));
  }
  const blas::Agreement kernels(MPI_COMM_SELF);
  const Watch deadline(options.deadline, clock);
  const Activity activity("polish and certificate");
  std::unique_ptr<ElementRun> run;
  try {
    together(MPI_COMM_SELF, [&] { run = std::make_unique<ElementRun>(problem, options); });
    require_room(MPI_COMM_SELF, measure(run->models, run->grid, options), options);
    run->seconds.setup = clock.seconds();
    together(MPI_COMM_SELF, [&] {
      run->answer = std::make_unique<ElementAnswer>(
          run->models, plan_for(run->models, options).methods, run->options,
          sample_nodes(run->grid, options.samples), run->effort,
          Starts{nullptr, precedent_.get(),
                 want == Want::verdict && optimum_ ? &*optimum_ : nullptr,
                 want == Want::quick_verdict});
    });
  } catch (const Interrupted&) {
    Result result = stopped_early(options);
    result.seconds.setup = result.seconds.total = clock.seconds();
    return std::make_shared<FromWitness>(std::move(problem), std::move(result));
  }
  // After an answer that Newton's method didn't finish, the junctions before it may still serve.
  if (std::optional<Precedent> next = run->answer->precedent()) {
    if (precedent_) next->follow(*precedent_);
    precedent_ = next->has_contacts() ? std::make_shared<Precedent>(*std::move(next)) : nullptr;
  } else if (run->answer->is_unconstrained()) {
    precedent_.reset();
  }
  if (want != Want::answer && run->answer->status() == Status::optimal)
    optimum_ = run->answer->witness();
  Seconds& spent = run->seconds;
  spent.total = clock.seconds();
  spent.certify = run->effort.certify_seconds;
  spent.polish = spent.total - spent.setup - spent.certify;
  return std::make_shared<OnElements>(std::move(run));
}

}  // namespace rachford
