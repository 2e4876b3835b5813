#include "engines/element_engine.hpp"

#include <algorithm>
#include <optional>

#include "certificate/general/judge.hpp"
#include "engines/dual/dual_solver.hpp"
#include "engines/elements/fixed_conflict.hpp"
#include "engines/elements/junctions.hpp"
#include "engines/elements/refinement.hpp"
#include "engines/hamiltonian/hamiltonian.hpp"
#include "engines/splitting/general_run.hpp"
#include "runtime/collective.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {
namespace {

Judgement judged(const QuadraticModel& model, Witness witness, const Options& options,
                 const std::vector<double>& times, Effort& effort) {
  const Stopwatch clock;
  Judgement judgement =
      judge_general(model, std::move(witness), times, options.gamma, options.certificate_tolerance);
  effort.certify_seconds += clock.seconds();
  return judgement;
}

Result solve_by_elements(const Models& models, ElementMethods methods, const Options& options,
                         const std::vector<double>& times, Effort& effort) {
  const QuadraticModel& model = *models.general;
  std::optional<Result> best, energy;
  Appraisal of_best;
  // The plant, the conditions and the controls' bounds alone. If they conflict, the other engine's
  // proof is the sharper one, and comes with the nearest control.
  const auto plant_conflicts = [&] {
    if (!energy) energy = solve_alone(models.energy, models.parts, options, times, effort);
    return energy->status == Status::infeasible;
  };
  // Keeps a witness that is the best so far, or that passes with a gap of at most `enough`.
  const auto weigh = [&](Witness witness, double enough) {
    if (witness.claim == Claim::constraints && plant_conflicts()) return Appraisal{true, 0, {}};
    Judgement judgement = judged(model, std::move(witness), options, times, effort);
    const Certificate& c = judgement.result.certificate;
    // Near the aim, the adjoint's defects are rounding, which no refinement would lower.
    const double rounding =
        c.passed && c.adjoint_residual <= 4 * options.gap ? c.adjoint_residual : 0;
    Appraisal appraisal{c.passed, std::max(c.duality_gap - rounding, c.constraint_violation),
                        std::move(judgement.blame), std::move(judgement.schedule)};
    if (!best || (c.passed && appraisal.gap <= enough) ||
        (c.passed == best->certificate.passed ? !(c.duality_gap > best->certificate.duality_gap)
                                              : c.passed)) {
      best = std::move(judgement.result);
      of_best = appraisal;
    }
    return appraisal;
  };
  const auto appraise = [&](Witness witness) { return weigh(std::move(witness), 0); };
  if (methods.hamiltonian) {
    solve_by_hamiltonian(model, options.gap, effort.newton_steps, appraise);
    if (best && best->certificate.passed) return *std::move(best);
    if (plant_conflicts() && energy) return *std::move(energy);
    if (best && !methods.programs) return *std::move(best);
  }
  std::optional<Witness> conflict = find_fixed_conflict(model);
  if (!conflict || !appraise(*std::move(conflict)).passed) {
    best.reset();
    Bracket bracket(model, effort.newton_steps);
    refine_to_gap(bracket, options.gap, appraise);
    if (best && best->status == Status::optimal && (model.has_fuel() || model.is_singular())) {
      // A clean control is worth a digit of the gap.
      const double gap = std::max(options.gap, of_best.gap);
      fit_junctions(bracket, Witness(best->witness), Schedule(of_best.schedule), gap,
                    [&](Witness witness) { return weigh(std::move(witness), 10 * gap); });
    }
  }
  if (!(best && best->certificate.passed) && plant_conflicts() && energy) return *std::move(energy);
  return best ? *std::move(best)
              : unjudged("no mesh that fits in memory resolves the problem",
                         options.certificate_tolerance);
}

class ElementEngine : public Engine {
 public:
  ElementEngine(const Task& task, ElementMethods methods) : task_(task), methods_(methods) {
    if (task.grid != nullptr)
      run_ = std::make_unique<GeneralRun>(task.comm, *task.models.general, *task.grid, task.options,
                                          task.clock);
  }

  [[nodiscard]] EngineSizes sizes() const override { return {0, run_ ? run_->pieces() : 0, 0}; }
  [[nodiscard]] GridRun* grid_run() const override { return run_.get(); }

  Result conclude(bool polish, const Grid& grid, const std::vector<std::int64_t>& nodes,
                  Effort& effort) override {
    Result result;
    on_root(task_.comm, [&] {
      const std::vector<double> times = grid.times(nodes);
      result =
          polish
              ? solve_by_elements(task_.models, methods_, task_.options, times, effort)
              : judged(*task_.models.general, run_->witness(), task_.options, times, effort).result;
    });
    return result;
  }

 private:
  const Task task_;
  ElementMethods methods_;
  std::unique_ptr<GeneralRun> run_;
};

}  // namespace

std::unique_ptr<Engine> make_element_engine(const Task& task, ElementMethods methods) {
  return std::make_unique<ElementEngine>(task, methods);
}

}  // namespace rachford
