#include "solver/sampled_continuation.hpp"

#include "analysis/sampled/step_description.hpp"
#include "engines/sampled_engine.hpp"
#include "rachford/error.hpp"
#include "runtime/watch.hpp"
#include "solver/phased_solve.hpp"

namespace rachford {
namespace {

Status status_of(const SampledOutcome& outcome) {
  if (outcome.is_interrupted) return Status::interrupted;
  if (!outcome.verdict.passed()) return Status::inaccurate;
  return outcome.witness.claim == Claim::optimal ? Status::optimal : Status::infeasible;
}

class NoAnswer : public Resolved {
 public:
  explicit NoAnswer(Result result)
      : Resolved(result.status, result.objective), result_(std::move(result)) {}

  [[nodiscard]] Solution at(const std::vector<double>& /*times*/) const override {
    throw InputError("there is no answer to evaluate: " + result_.message);
  }
  [[nodiscard]] Result result(std::int64_t /*samples*/) const override { return result_; }

 private:
  Result result_;
};

}  // namespace

class SampledContinuation::Answer : public Resolved {
 public:
  Answer(SampledOutcome found, const Options& options, Seconds seconds)
      : Resolved(status_of(found), found.verdict.objective),
        outcome(std::move(found)),
        options_(options),
        seconds_(seconds) {}

  [[nodiscard]] Solution at(const std::vector<double>& times) const override {
    return sample_steps(outcome.problem, outcome.witness, times, options_.gamma, false);
  }

  [[nodiscard]] Result result(std::int64_t samples) const override {
    Result result =
        result_of(outcome, solution_times(outcome.problem, options_.grid, samples), options_);
    result.newton_iterations = outcome.steps;
    result.grid = options_.grid;
    result.seconds = seconds_;
    explain(result, Stop::converged, options_);
    return result;
  }

  const SampledOutcome outcome;

 private:
  Options options_;
  Seconds seconds_;
};

template <typename MakeCase>
std::shared_ptr<const Resolved> SampledContinuation::solve_case(const MakeCase& make_case) {
  const Stopwatch clock;
  const blas::Agreement kernels(MPI_COMM_SELF);
  const Watch deadline(options_.deadline, clock);
  const Activity activity("polish and certificate");
  const Leavable alone;
  try {
    const SampledCase problem = make_case();
    Seconds seconds{.setup = clock.seconds()};
    SampledOutcome outcome = solver_.solve(problem, last_ ? &last_->outcome : nullptr);
    model_ = problem.model;
    seconds.total = clock.seconds();
    seconds.certify = outcome.certify_seconds;
    seconds.polish = seconds.total - seconds.setup - seconds.certify;
    auto answer = std::make_shared<const Answer>(std::move(outcome), options_, seconds);
    if (answer->outcome.verdict.is_feasible) last_ = answer;
    return answer;
  } catch (const Interrupted&) {
    model_.reset();  // It may be that of the problem before.
    Result result = stopped_early(options_);
    result.seconds.setup = result.seconds.total = clock.seconds();
    return std::make_shared<NoAnswer>(std::move(result));
  }
}

std::shared_ptr<const Resolved> SampledContinuation::solve(const Problem& problem,
                                                           bool has_same_data) {
  return solve_case([&] {
    return SampledCase::of(
        problem, std::make_shared<const SampledModel>(problem, model_.get(), has_same_data));
  });
}

std::shared_ptr<const Resolved> SampledContinuation::solve_again(const Problem& start, double t0,
                                                                 double tf) {
  return solve_case([&] { return SampledCase{model_, model_->form.start_of(start), t0, tf}; });
}

Solution sampled_solution_at(const Problem& problem, const Result& result,
                             const std::vector<double>& times) {
  const SampledCase own = SampledCase::of(problem, std::make_shared<const SampledModel>(problem));
  const std::optional<SampledWitness> witness = read_witness(*own.model, result.witness);
  if (!witness) throw InputError("there is no answer to evaluate: " + result.message);
  return sample_steps(own, *witness, times, result.gamma, false);
}

std::vector<double> sampled_solution_times(const Problem& problem, const Options& options) {
  return solution_times(SampledCase::of(problem, std::make_shared<const SampledModel>(problem)),
                        options.grid, options.samples);
}

}  // namespace rachford
