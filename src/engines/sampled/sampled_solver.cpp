#include "engines/sampled/sampled_solver.hpp"

#include <algorithm>
#include <cmath>

#include "engines/sampled/barrier.hpp"
#include "engines/sampled/first_witness.hpp"
#include "engines/sampled/soft_stretches.hpp"
#include "engines/sampled/touches.hpp"
#include "rachford/error.hpp"
#include "runtime/stopwatch.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The interior-point method takes about as long as this many active sets. Where the cost may
/// have no curvature, a wrong set sends the point far off, and the next ones seldom recover.
constexpr int max_set_changes = 40, max_singular_set_changes = 3;
/// Newton's method squares the error in a touch's time, so it needs three or four of these.
constexpr int max_newton_rounds = 12;
/// Each gains a digit of the excess or of the gap, or changes the scales or the penalty.
constexpr int max_barrier_rounds = 40;
/// For rows and a cost of unit size, whose multipliers sum to about 1.
constexpr double first_penalty = 1e3, max_penalty = 1e13;
/// Of a row's size: more than the interior-point method's rounding.
constexpr double real_violation = 1e-12;
/// Of a row's terms. Its price in the gap is about as large.
constexpr double min_margin = 1e-12, max_margin = 1e-9;
/// Scales that were off by this factor have cost the answer digits.
constexpr double misleading_change = 300;

/// Puts each control that is within rounding of a bound, or of 0 under fuel, exactly there.
void snap_controls(const SampledModel& model, const StepScales& scales, SampledWitness& witness) {
  for (Index k = 0; k < model.count(); ++k) {
    const SampleStep& step = model.step(k);
    for (const TermRows& flat : step.shape->flats) {
      const StepTerm& term = model.form.terms[flat.term];
      const bool is_box = term.kind == StepTerm::Kind::box;
      if (!is_box && !(term.kind == StepTerm::Kind::price && term.entries == 0)) continue;
      double& u = witness.z(term.source, k);
      const double near = scales.tolerances[term.source];
      if (!is_box && std::abs(u) <= near) u = 0;
      if (is_box && u >= step.upper[flat.row] - near) u = step.upper[flat.row];
      if (is_box && u <= step.lower[flat.row] + near) u = step.lower[flat.row];
    }
  }
}

/// Makes each variable constant that moves by no more than a share of its size, and has the
/// states follow their equations where that takes no more. Such a motion has no size that its
/// errors could be small beside. False if nothing changes.
bool put_to_rest(const SampledModel& model, const StepScales& scales, double noise,
                 SampledWitness& witness) {
  const Index controls = model.form.controls;
  const Matrix before = witness.z;
  Vector leeway = scales.tolerances.tail(model.form.states);
  for (Index i = 0; i < witness.z.rows(); ++i) {
    auto values = witness.z.row(i).head(witness.z.cols() - (i < controls ? 1 : 0));
    const double level =
        std::abs(values[0]) <= noise * scales.sizes[i] && i < controls ? 0 : values[0];
    if ((values.array() - level).abs().maxCoeff() > noise * scales.sizes[i]) continue;
    values.setConstant(level);
    if (i >= controls) leeway[i - controls] = 0;
  }
  // Between the samples a round seldom ends with a proof, and this would double each one's work.
  if (model.has_paths() && witness.z == before) return false;
  for (Index k = 0; k < model.count(); ++k) {
    const Vector reached = model.step(k).shape->transition * witness.z.col(k) + model.step(k).drift;
    auto next = witness.z.col(k + 1).tail(leeway.size());
    next = ((reached - next).array().abs() <= leeway.array()).select(reached, next);
  }
  return witness.z != before;
}

}  // namespace

class SampledSolver::Run {
 public:
  Run(SampledSolver& solver, const SampledCase& problem)
      : solver_(solver),
        problem_(problem),
        model_(*problem.model),
        scales_(solver.scales_),
        has_norms_(std::ranges::any_of(model_.form.terms,
                                       [](const StepTerm& term) { return term.entries > 0; })) {}

  SampledOutcome solve(const SampledOutcome* earlier) {
    try {
      std::optional<SampledWitness> start;
      if (earlier != nullptr && earlier->witness.claim == Claim::optimal &&
          earlier->verdict.is_feasible)
        start = shifted_witness(problem_, earlier->problem, earlier->witness);
      if (!start || !scales_.fits(model_.form)) scales_.start(problem_);
      const bool is_done = start && solve_from(*std::move(start), true);
      if (start && !is_done) scales_.start(problem_);
      if (!is_done) solve_from(resting_witness(problem_), false);
    } catch (const Interrupted&) {
      if (!best_) throw;
      best_->is_interrupted = true;
    }
    if (best_->verdict.is_feasible) scales_.follow(best_->witness, best_->verdict.scales);
    best_->steps = steps_;
    best_->certify_seconds = certify_seconds_;
    return *std::move(best_);
  }

 private:
  /// True if that ends with a proof.
  bool solve_from(SampledWitness start, bool is_warm) {
    const bool suits_newton = !has_norms_ && (is_warm || model_.is_regular());
    if (suits_newton && finish_by_newton(start)) return true;
    return iterate_barrier(std::move(start), is_warm) || best_->verdict.passed();
  }

  StepProgram& loaded(const SampledWitness& witness, bool bends) {
    std::unique_ptr<StepProgram>& program = solver_.program_;
    if (!program || !program->serves(model_, witness)) {
      solver_.method_.reset();
      program.reset();
      program = std::make_unique<StepProgram>(problem_.model, witness, bends);
    }
    program->load(problem_, witness, scales_);
    return *program;
  }

  /// Judges a witness, and keeps it if it is the best so far. True if no better one is wanted.
  bool weigh(SampledWitness& witness, bool may_rest = true) {
    if (witness.claim == Claim::optimal) snap_controls(model_, scales_, witness);
    for (const StepTerm& term : model_.form.terms) {
      if (term.feeds >= 0)
        witness.costates.row(term.feeds) = witness.costates.row(term.feeds).cwiseMax(0);
    }
    const Stopwatch clock;
    last_ = solver_.certify_(problem_, witness);
    certify_seconds_ += clock.seconds();
    const bool is_done = last_.passed() && !(last_.open_gap > solver_.aim_);
    const auto rank = [](const SampledVerdict& verdict) {
      return std::tuple{!verdict.passed(), !verdict.is_feasible,
                        verdict.is_feasible
                            ? verdict.duality_gap
                            : verdict.constraint_violation + verdict.boundary_residual};
    };
    if (is_done) {
      best_ = {problem_, std::move(witness), std::move(last_)};
      return true;
    }
    if (!best_ || (witness.claim == Claim::optimal && rank(last_) <= rank(best_->verdict)))
      best_ = {problem_, witness, last_};
    if (last_.passed() || !may_rest || witness.claim != Claim::optimal) return false;
    // What the methods leave of a variable at rest, and what they may where many bounds meet.
    const SampledVerdict own = std::move(last_);
    for (const double noise : {1e-11, 1e-5}) {
      SampledWitness resting = witness;
      if (put_to_rest(model_, scales_, noise, resting) && weigh(resting, false)) return true;
    }
    last_ = own;
    return false;
  }

  [[nodiscard]] double aim_of_stretches() const {
    // An integral of a norm is a constraint, which its quadrature must hold to rounding.
    const bool has_integral = std::ranges::any_of(
        model_.form.terms, [](const StepTerm& term) { return term.feeds >= 0; });
    const bool misses_integral =
        has_integral && !last_.is_feasible && last_.sample_residual > 1e-13;
    return misses_integral ? std::min(solver_.aim_, 1e-14) : solver_.aim_;
  }

  bool finish_by_newton(SampledWitness witness) {
    if (!witness.atoms.empty()) follow_touches(model_, scales_, witness);
    bool has_retried = false;
    for (int round = 0; round < max_newton_rounds; ++round) {
      progress("the active set");
      StepProgram& program = loaded(witness, !has_retried);
      std::unique_ptr<ActiveSetMethod>& method = solver_.method_;
      if (!method) method = std::make_unique<ActiveSetMethod>(program.qp);
      steps_ -= method->steps();
      const bool has_settled =
          method->solve(program.costs, program.point, program.multipliers,
                        model_.is_regular() ? max_set_changes : max_singular_set_changes);
      steps_ += method->steps();
      if (!has_settled) return false;
      program.store(witness);
      if (model_.has_paths()) {
        // Without the bends, the multipliers are those of the atoms where they stand.
        std::optional<SampledWitness> standing;
        if (has_retried) standing = witness;
        if (follow_touches(model_, scales_, witness, true) > 1) continue;
        if (standing) witness = *std::move(standing);
      }
      if (weigh(witness)) return true;
      if (last_.is_feasible && refine_stretches(last_, last_.scales, solver_.aim_, witness))
        continue;
      // The tolerances came from a larger answer, or one sweep has left that one's rounding, or a
      // bend has borne a force that no atom's move stands for.
      if (std::exchange(has_retried, true) ||
          last_.constraint_violation + last_.boundary_residual > 1e-6)
        return false;
      scales_.follow(witness, last_.scales);
    }
    return false;
  }

  /// True if it proves that the rows, as they are held so far, admit no point. Sets their least
  /// violation.
  bool proves_conflict(SampledWitness proof, double& violation) {
    // The multipliers under an integral of a norm may pass its own by their rounding.
    constexpr double margin = 1 + 1e-10;
    std::erase_if(proof.densities, [&](const PathDensity& own) {
      return model_.form
                 .terms[model_.step(own.place.step)
                            .shape->pieces[own.place.piece]
                            .paths[own.place.path]
                            .term]
                 .feeds < 0;
    });
    make_stretches_plain(proof);
    StepProgram& program = loaded(proof, false);
    violation = solve_by_barrier(program, {1e-13, 1, std::nullopt, true}, steps_);
    if (violation <= real_violation / 10) return false;
    program.store(proof);
    proof.claim = Claim::constraints;
    const StepShape& end = *model_.step(model_.count()).shape;
    for (const StepTerm& term : model_.form.terms) {
      for (Index r = 0; r < end.rows.rows() && term.feeds >= 0; ++r) {
        if (end.rows(r, model_.form.controls + term.feeds) != 0)
          proof.flats[model_.first_row(model_.count()) + r] *= margin;
      }
    }
    return weigh(proof);
  }

  /// Only the damping holds such an answer, and it yields by many digits with each new scale.
  void require_bounded(const SampledWitness& witness) {
    constexpr int max_escapes = 3;
    constexpr double escaping_growth = 1e5;
    const bool has_escaped = last_.objective < 0 && !last_.passed() && peak(witness.z) > largest_;
    largest_ = std::max(largest_, escaping_growth * peak(witness.z));
    escapes_ = has_escaped ? escapes_ + 1 : 0;
    if (escapes_ < max_escapes || model_.is_regular()) return;
    throw InputError(
        "the cost is unbounded below: the prices gain without end as a control or a free part of "
        "the initial state grows; give it a bound or a weight",
        "cost");
  }

  /// Whether the gap or the excess has failed to halve in many rounds, or in a few that have
  /// multiplied the program's rows. A large program that has its proof stops at the first.
  bool has_stopped_falling(Index rows) {
    constexpr int patience = 8, patience_in_growth = 3, growth = 4;
    double& least = last_.is_feasible ? least_gap_ : least_excess_;
    const double own =
        last_.is_feasible ? last_.open_gap : last_.constraint_violation + last_.boundary_residual;
    idle_rounds_ = own < least / 2 ? 0 : idle_rounds_ + 1;
    least = std::min(least, own);
    if (idle_rounds_ == 0) useful_rows_ = rows;
    // Below that, a round takes milliseconds.
    constexpr Index many_rows = 4000;
    if (rows >= many_rows && best_->verdict.passed()) return idle_rounds_ > 0;
    const bool is_cheap = rows < std::max(growth * useful_rows_, many_rows) && !last_.passed();
    return idle_rounds_ >= (is_cheap ? patience : patience_in_growth);
  }

  /// No sharper program removes what the method itself leaves over a bound, but a margin does,
  /// unless the rows leave no room for one. True if it changes.
  bool set_margin(BarrierTask& task) {
    const double left = last_.constraint_violation;
    if (last_.is_feasible || !has_room_) return false;
    has_room_ = task.margin == 0 || left < task.margin / 2;
    const double wanted = std::max({8 * left, 2 * task.margin, min_margin});
    const double before = task.margin;
    task.margin = has_room_ && left > 0 && wanted < max_margin ? wanted : 0;
    return task.margin != before;
  }

  bool iterate_barrier(SampledWitness witness, bool is_warm) {
    constexpr int max_rescalings = 6, max_stalls = 3;
    // A shifted answer is about this far from the next, and a start needs that much room.
    constexpr double shifted_distance = 1e-2;
    BarrierTask task{std::max(solver_.aim_ / 10, 1e-14), first_penalty};
    if (is_warm) task.distance = shifted_distance;
    least_gap_ = least_excess_ = infinity;
    // A cold start takes fewer steps than this. It alone suits a cone that pays its penalty.
    constexpr std::int64_t slow_steps = 35;
    bool is_warm_of_use = std::ranges::none_of(
        model_.form.terms, [](const StepTerm& term) { return term.is_soft && term.entries > 0; });
    for (int round = 0, rescalings = 0, stalls = 0; round < max_barrier_rounds; ++round) {
      StepProgram& program = loaded(witness, false);
      if (!is_warm_of_use) task.distance.reset();
      const std::int64_t before = steps_;
      const double violation = solve_by_barrier(program, task, steps_);
      if (task.distance && steps_ - before > slow_steps) {
        is_warm_of_use = false;
        if (violation > real_violation) continue;
      }
      if (!std::isfinite(violation) && best_) return false;
      program.store(witness);
      const Index rows = program.qp.rows();
      // With soft terms between the samples it would refine them all over again in each round.
      const int chances = witness.densities.empty() ? max_newton_rounds : 1;
      if (!has_norms_ && violation <= real_violation && round < chances &&
          finish_by_newton(witness))
        return true;
      if (weigh(witness)) return true;
      task.distance.reset();
      if (has_stopped_falling(rows)) return false;
      if (violation > real_violation && !last_.is_feasible) {
        const SampledVerdict own = last_;
        double least = 0;
        if (proves_conflict(witness, least)) return true;
        last_ = own;
        if (least > real_violation && ++stalls >= max_stalls - 1) return false;
        if ((task.penalty *= 1e3) > max_penalty) return false;
      }
      const double change = scales_.follow(witness, last_.scales);
      require_bounded(witness);
      if (change > misleading_change && ++rescalings <= max_rescalings) continue;
      const double excess = surround_touches(model_, scales_, witness);
      const bool is_refined = refine_stretches(last_, scales_.costs, aim_of_stretches(), witness);
      if (violation > real_violation) continue;
      const bool has_margin = (excess <= 1 || idle_rounds_ > 0) && set_margin(task);
      if (excess <= 1 && !is_refined) {
        if (!has_margin && ++stalls >= max_stalls) return false;
        task.tolerance = std::max(task.tolerance / 100, 1e-15);
        continue;
      }
      task.distance =
          std::clamp(10 * std::max(1e-12 * excess, last_.open_gap), 1e3 * task.tolerance, 1.0);
    }
    return false;
  }

  SampledSolver& solver_;
  const SampledCase& problem_;
  const SampledModel& model_;
  StepScales& scales_;
  bool has_norms_, has_room_ = true;

  std::optional<SampledOutcome> best_;
  SampledVerdict last_;
  std::int64_t steps_ = 0;
  Index useful_rows_ = 0;
  double certify_seconds_ = 0, largest_ = 0, least_gap_ = infinity, least_excess_ = infinity;
  int escapes_ = 0, idle_rounds_ = 0;
};

SampledSolver::SampledSolver(const Options& options)
    : aim_(options.gap), certify_(options.certificate_tolerance) {}

SampledOutcome SampledSolver::solve(const SampledCase& problem, const SampledOutcome* earlier) {
  return Run(*this, problem).solve(earlier);
}

}  // namespace rachford
