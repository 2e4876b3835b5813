#include "engines/sampled_engine.hpp"

#include "analysis/sampled/step_description.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

class SampledEngine : public Engine {
 public:
  explicit SampledEngine(const Task& task) : task_(task), problem_(*task.models.sampled) {}

  [[nodiscard]] EngineSizes sizes() const override { return {}; }
  [[nodiscard]] GridRun* grid_run() const override { return nullptr; }

  void start_near(const Result& earlier) override {
    std::optional<SampledWitness> witness = read_witness(*problem_.model, earlier.witness);
    if (!witness || earlier.status != Status::optimal) return;
    earlier_ = {problem_, *std::move(witness), {}};
    earlier_->verdict.is_feasible = true;
  }

  Result conclude(bool /*polish*/, const Grid& /*grid*/, const std::vector<std::int64_t>& /*nodes*/,
                  Effort& effort) override {
    Result result;
    on_root(task_.comm, [&] {
      const Options& options = task_.options;
      const SampledOutcome outcome =
          SampledSolver(options).solve(problem_, earlier_ ? &*earlier_ : nullptr);
      effort.newton_steps += outcome.steps;
      effort.certify_seconds += outcome.certify_seconds;
      const Activity unstoppable("reports", infinity);
      effort.certifying([&] {
        result =
            result_of(outcome, solution_times(problem_, options.grid, options.samples), options);
      });
    });
    return result;
  }

 private:
  const Task task_;
  const SampledCase& problem_;
  std::optional<SampledOutcome> earlier_;
};

}  // namespace

std::unique_ptr<Engine> make_sampled_engine(const Task& task) {
  return std::make_unique<SampledEngine>(task);
}

std::vector<double> solution_times(const SampledCase& problem, std::int64_t grid,
                                   std::int64_t samples) {
  if (!problem.model->form.is_discrete) {
    const Grid nodes(problem.model->stretch_ends(problem.t0, problem.tf), grid);
    return nodes.times(nodes.sample(samples));
  }
  std::vector<double> times = problem.model->form.times.knots;
  for (double& t : times) t += problem.t0;
  times.back() = problem.tf;
  return times;
}

Result result_of(const SampledOutcome& outcome, const std::vector<double>& times,
                 const Options& options) {
  Result result = describe(outcome.problem, outcome.witness, outcome.verdict, times, options.gamma,
                           options.certificate_tolerance)
                      .result;
  if (outcome.is_interrupted) result.status = Status::interrupted;
  return result;
}

}  // namespace rachford
