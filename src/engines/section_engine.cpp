#include "engines/section_engine.hpp"

#include <algorithm>

#include "certificate/energy/joining.hpp"
#include "certificate/energy/sections/judge.hpp"
#include "engines/dual/dual_solver.hpp"
#include "engines/dual/sparse_newton.hpp"
#include "engines/splitting/general_run.hpp"
#include "model/itinerary.hpp"
#include "ode/segments.hpp"
#include "runtime/collective.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {
namespace {

/// Judges the control that a witness's adjoint calls for.
Result judge_in_sections(const Models& models, const Witness& witness, const Options& options,
                         const std::vector<double>& times, Effort& effort) {
  const Stopwatch clock;
  Witness own{witness.claim, witness.elapsed, witness.x, witness.p, witness.multipliers};
  own.scheme = scheme_name(Scheme::sections);
  Judgement judgement =
      judge_by_sections(*models.sectioned, *models.energy, models.parts, std::move(own), times,
                        options.gamma, options.certificate_tolerance);
  effort.certify_seconds += clock.seconds();
  return std::move(judgement.result);
}

/// Looks for a section around an elapsed time that can't meet its own conditions.
std::optional<Result> find_conflict(const Models& models, double elapsed, const Options& options,
                                    const std::vector<double>& times, Effort& effort) {
  const Itinerary itinerary(*models.sectioned);
  const Index middle = itinerary.nearest_stop(elapsed);
  for (const Index reach : {4, 12, 32}) {
    const Index first = std::max<Index>(middle - reach, 0);
    const Section section = itinerary.cut(first, std::min(middle + reach, itinerary.last_stop()));
    const auto model = std::make_shared<const Model>(section.problem);
    Result own = solve_alone(model, split(section.problem, model), options,
                             {section.problem.t0, section.problem.tf}, effort);
    if (own.status != Status::infeasible) continue;
    Witness& witness = own.witness;
    for (double& knot : witness.elapsed) knot += itinerary.elapsed(first);
    std::vector<double> multipliers(itinerary.conditions());
    for (std::size_t i = 0; i < section.rows.size(); ++i)
      multipliers[section.rows[i]] = witness.multipliers[i];
    witness.multipliers = std::move(multipliers);
    Result result = judge_in_sections(models, witness, options, times, effort);
    if (result.certificate.passed) return result;
  }
  return std::nullopt;
}

Result solve_by_sections(const Models& models, const Options& options,
                         const std::vector<double>& times, Effort& effort) {
  const std::vector<double> knots = plan_knots(*models.energy);
  std::vector<Judgement> answers(models.parts.size());
  for (std::size_t k = 0; k < answers.size(); ++k) {
    const Flow flow(MPI_COMM_SELF, *models.parts[k].model, knots, solver_tolerance);
    SparseAscent ascent = maximise_sparsely(flow, effort.newton_steps);
    answers[k].result.witness = std::move(ascent.witness);
    if (ascent.converged) continue;
    if (auto proof = find_conflict(models, ascent.heaviest, options, times, effort))
      return *std::move(proof);
  }
  return judge_in_sections(models, joined(*models.energy, models.parts, answers, knots), options,
                           times, effort);
}

class SectionEngine : public Engine {
 public:
  explicit SectionEngine(const Task& task) : task_(task) {
    if (task.grid == nullptr) return;
    together(task.comm,
             [&] { iterated_ = std::make_unique<QuadraticModel>(*task.models.sectioned); });
    run_ =
        std::make_unique<GeneralRun>(task.comm, *iterated_, *task.grid, task.options, task.clock);
  }

  [[nodiscard]] EngineSizes sizes() const override {
    return run_ ? EngineSizes{0, run_->pieces(), 0, run_->integrator()} : EngineSizes();
  }
  [[nodiscard]] GridRun* grid_run() const override { return run_.get(); }

  Result conclude(bool polish, const Grid& grid, const std::vector<std::int64_t>& nodes,
                  Effort& effort) override {
    Result result;
    const Witness witness = polish ? Witness() : run_->witness();
    on_root(task_.comm, [&] {
      const std::vector<double> times = grid.times(nodes);
      result = polish ? solve_by_sections(task_.models, task_.options, times, effort)
                      : judge_in_sections(task_.models, witness, task_.options, times, effort);
    });
    return result;
  }

 private:
  const Task task_;
  std::unique_ptr<const QuadraticModel> iterated_;
  std::unique_ptr<GeneralRun> run_;
};

}  // namespace

std::unique_ptr<Engine> make_section_engine(const Task& task) {
  return std::make_unique<SectionEngine>(task);
}

}  // namespace rachford
