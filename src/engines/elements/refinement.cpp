#include "engines/elements/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "engines/elements/arc_newton.hpp"
#include "engines/elements/indicators.hpp"
#include "engines/elements/marking.hpp"
#include "engines/elements/pair.hpp"
#include "engines/elements/resting.hpp"
#include "rachford/error.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

constexpr int max_rounds = 80;
/// Where controls jump, the multipliers of a finer mesh lie far from the last ones. A start that is
/// centred for this many times the gap takes the fewest steps.
constexpr double singular_margin = 30;

class Refinement {
 public:
  Refinement(Bracket& bracket, double gap, double enough,
             const std::function<Appraisal(Witness)>& appraise)
      : bracket_(bracket),
        model_(bracket.model),
        mesh_(bracket.mesh),
        scaler_(bracket.scaler),
        aim_(gap),
        enough_(enough),
        appraise_(appraise) {
    set_tolerance(1);
  }

  bool run() {
    try {
      refine();
      return is_fitted_;
    } catch (const Interrupted&) {
      const Activity activity("certificate", salvage_grace);
      if (best_) appraise_(std::move(best_->start.pair));
      throw;
    }
  }

 private:
  struct Candidate {
    WarmStart start;
    bool is_finished;
  };

  /// What a pair leaves to be refined, per element.
  struct Errors {
    Witness pair;
    Vector gaps, violations;
    Resolution resolution;
    double merit = 0;  ///< The worst of them over its aim.
  };

  /// It has stalled once max_tries rounds in a row fail to halve the merit, or two on a mesh that
  /// has grown large, or in which a program stalls.
  void refine() {
    const std::size_t first_size = mesh_.elements().size();
    for (int round = 0, idle = 0; round < max_rounds && idle < max_tries && mesh_.has_room();
         ++round) {
      Marking marking(mesh_);
      const double before = best_merit_;
      if (!take_round(marking)) return;
      const int cost = has_stalled_ || mesh_.elements().size() > many_elements + 10 * first_size
                           ? max_tries / 2
                           : 1;
      idle = best_merit_ < before / 2 || conflicts_ > 0 ? 0 : idle + cost;
      // The gap can collect beside its cause, when a junction sticks to a coarse element's knot.
      if (idle >= (model_.is_singular() ? 1 : 2)) marking.mark_coarse_neighbours();
      if (finish_by_arcs(aim_)) return;
      if (!std::exchange(repeats_, false) && !mesh_.raise_degree() && !mesh_.refine(marking.cuts()))
        break;
    }
    const bool passed = best_ && appraise(*best_).passed;
    // Towards an impulse the gap needn't fall, and only the finest mesh shows the spike.
    if (!passed && last_) appraise(*std::move(last_));
  }

  /// For a cost of this size, over Scales::cost.
  void set_tolerance(double size) { bracket_.aim_at(std::min(size, 1.0) * aim_); }

  Appraisal appraise(Candidate candidate) {
    if (candidate.is_finished) return appraise_(std::move(candidate.start.pair));
    mesh_.recut(candidate.start.pair.elapsed);
    bracket_.start_from(std::move(candidate.start));
    const std::unique_ptr<Program> outer = bracket_.solve(Hold::outer, bracket_.tolerance);
    return appraise_(witness_of(*bracket_.solve(Hold::inner, bracket_.tolerance), *outer));
  }

  void require_bounded(const Program& outer) const {
    if (const std::optional<Index> control = scaler_.runaway_control(outer, mesh_, near_stand_in)) {
      throw InputError("the cost is unbounded below: the prices gain without end as " +
                           model_.control_names()[*control] + " grows; give it a bound or a weight",
                       "cost");
    }
    if (peak(outer.violations()) <= aimed_violation && scaler_.has_run_off(outer)) {
      throw InputError(
          "the cost is unbounded below: the prices gain without end as a free part of the initial "
          "state moves; fix or bound that part, or weigh it in cost.Q or cost.Qf",
          "cost");
    }
  }

  /// Marks the elements to refine. False once the work is done.
  bool take_round(Marking& marking) {
    std::optional<ProgramPair> pair;
    if (bracket_.is_warm() && !mesh_.is_stepwise()) pair = solve_warm_pair(bracket_);
    if (pair) {
      require_bounded(*pair->outer);
      return weigh(*pair, marking);
    }
    if (!mesh_.is_stepwise()) bracket_.start_from({});
    // The first scales come from this, and under a linear cost they may be far off.
    const double tolerance = model_.is_singular() || mesh_.is_stepwise() || best_
                                 ? bracket_.tolerance
                                 : std::max(bracket_.tolerance, rough_tolerance);
    std::unique_ptr<Program> outer = bracket_.solve(Hold::outer, tolerance);
    require_bounded(*outer);
    // What a rough solve leaves is no sign of a conflict, and the next round looks again.
    const double allowed = tolerance > bracket_.tolerance ? tolerance : aimed_violation;
    while (peak(outer->violations()) > allowed) {
      const std::unique_ptr<Program> conflict = bracket_.solve(Hold::conflict, least_tolerance);
      // Where the bounds leave no interior, both programs end short of their optimum. The least
      // violation then lies far above one that is known.
      const double violation = peak(outer->violations()), least = peak(conflict->violations());
      if (least > violation * static_cast<double>(conflict->z().size())) break;
      if (least > aimed_violation / 10) return pursue(*conflict, marking);
      if (!scaler_.raise_penalty()) break;
      outer = bracket_.solve(Hold::outer, tolerance);
      require_bounded(*outer);
    }
    conflicts_ = 0;
    // No penalty holds the rows, yet nothing conflicts: the optimum, if any, is beyond double
    // precision.
    if (peak(outer->violations()) > 1e3 * aimed_violation && best_) {
      appraise(*best_);
      return false;
    }
    pair = complete_pair(bracket_, std::move(outer));
    return weigh(*pair, marking);
  }

  /// For a cost of `size`.
  [[nodiscard]] Errors errors_of(const ProgramPair& pair, double size) const {
    const Program &inner = pair.inner(), &outer = *pair.outer;
    Errors errors{witness_of(inner, outer), outer.gaps_to(inner), inner.violations(),
                  resolution_of(inner.expansion(), mesh_, scaler_.scales())};
    errors.resolution.lost += gains_of_release(model_, mesh_, scaler_.scales(), errors.pair) +
                              adjoint_defects(mesh_, scaler_.scales(), errors.pair);
    errors.gaps = (errors.gaps + errors.resolution.lost * outer.transcription().factor()) / size;
    errors.merit = merit_of(errors);
    return errors;
  }

  [[nodiscard]] double merit_of(const Errors& errors) const {
    return std::max({errors.gaps.sum() / aim_of_programs(),
                     peak(errors.violations) / aimed_violation,
                     peak(errors.resolution.tails) / aimed_tail});
  }

  /// The certificate adds its own errors. But where controls jump, it also finds a better dual.
  [[nodiscard]] double aim_of_programs() const { return model_.is_singular() ? aim_ : aim_ / 2; }

  /// Where each round gains only a digit, as among ever shorter arcs, the last ones are dear. Such
  /// arcs show early, in a mesh that has outgrown the data's.
  bool settles_for(double gap) {
    constexpr double slow_gain = 30;
    const bool is_graded = mesh_.elements().size() >
                           outgrown * std::max<std::size_t>(bracket_.first_knots.size(), outgrown);
    const bool is_dear = bracket_.work.entries > (is_graded ? small_work : ample_work);
    if (!(std::exchange(last_gap_, gap) < slow_gain * gap && is_dear && gap <= enough_ &&
          gap > aim_))
      return false;
    aim_ = std::min(2 * gap, enough_);
    return has_settled_ = true;
  }

  /// Where Newton's method has failed, the switches are read from the ramps. A burst too brief to
  /// matter to the gap is then still a ripple, which reads as several. Two more rounds resolve
  /// those of a battery with a slight leak.
  bool looks_closer() {
    return model_.is_singular() && has_readable_junctions(bracket_) && !has_settled_ &&
           last_appraised_ == infinity && bracket_.work.entries < ample_work && closer_looks_++ < 2;
  }

  bool weigh(ProgramPair& pair, Marking& marking) {
    const Program &inner = pair.inner(), &outer = *pair.outer;
    const double factor = outer.transcription().factor();
    const double size = std::max(inner.cost_size() * factor, 10 * least_tolerance / aim_);
    Errors errors = errors_of(pair, size);
    if (settles_for(errors.gaps.sum())) errors.merit = merit_of(errors);
    set_tolerance(size);
    // Until it is finished, the pair's own complementarity adds to its gap.
    if (errors.merit <= 1.5 && !pair.is_finished()) {
      pair.finish(bracket_);
      errors = errors_of(pair, size);
    }
    has_stalled_ = outer.has_stalled() || inner.has_stalled();
    const double gap = errors.gaps.sum();
    const double distance = std::max({gap, aim_, peak(errors.violations)}) * size / factor;
    Candidate candidate{
        {std::move(errors.pair), (model_.is_singular() ? singular_margin : 1) * distance},
        pair.is_finished()};
    bracket_.start_from(candidate.start);
    bracket_.penalty = penalty_for(outer);
    if (pair.restriction && has_readable_junctions(bracket_))
      guess_ =
          read_active_set(model_, mesh_.elements(), scaler_.scales(), inner, candidate.start.pair);
    // Exact junctions are worth a digit of the gap.
    if (errors.merit <= 1) {
      if (finish_by_arcs(10 * aim_)) return false;
      if (!looks_closer()) return judge(std::move(candidate), marking);
      marking.mark(errors.gaps, outer.complementarity() / size / 10);
    }

    // The answer may yet move by about the root of the gap.
    if (!mesh_.is_stepwise())
      mesh_.dismiss_beyond(pair.slacks, std::min(std::sqrt(gap), 2 * ample_slack));
    // The gap may be only that of a tolerance which the cost's size has since lowered.
    repeats_ = outer.tolerance() > 10 * bracket_.tolerance &&
               gap * size < 10 * outer.complementarity() && !pair.restriction &&
               peak(errors.resolution.tails) <= aimed_tail;
    if (gap > aim_of_programs()) mark_gaps(pair, errors, candidate.start.pair, size, marking);
    marking.mark(errors.violations, aimed_violation);
    marking.aim_at_jumps(model_, inner.expansion());
    marking.mark_tails(errors.resolution.tails, aimed_tail);
    last_.reset();
    if (errors.merit < best_merit_ || best_merit_ == infinity) {
      best_ = std::move(candidate);
    } else if (model_.is_singular()) {
      last_ = std::move(candidate);
    }
    best_merit_ = std::min(best_merit_, errors.merit);
    return true;
  }

  /// The gap may collect far from its cause, which its other split shows.
  void mark_gaps(const ProgramPair& pair, const Errors& errors, const Witness& witness, double size,
                 Marking& marking) const {
    const Program &inner = pair.inner(), &outer = *pair.outer;
    const double factor = outer.transcription().factor(),
                 units = factor / inner.transcription().factor();
    // What each program's own barrier leaves on an element is no reason to cut it.
    const Vector barrier = (outer.gaps_to(outer) + units * inner.gaps_to(inner)) / size;
    const Vector gains = inner.gaps_to(outer) * (units / size);
    Vector gaps = (errors.gaps - barrier).cwiseMax(errors.gaps / 100);
    // Where no control is free, a cut gains only what both splits show. An undamped swing touches
    // its bound once a period, and the coarsest of those peaks causes the gap at all the others.
    for (Index k = 0; k < gaps.size(); ++k) {
      if (mesh_.elements()[k].holds_all_controls())
        gaps[k] = std::min(gaps[k], 10 * gains[k] + errors.resolution.lost[k] * factor / size);
    }
    marking.mark_gaps(model_, gaps, gains - barrier, aim_);
    if (!model_.is_singular())
      marking.aim_at_gaps(model_, inner.expansion(), witness, errors.gaps * size / factor);
  }

  /// `enough` is the gap that will do, if the aim is missed.
  bool finish_by_arcs(double enough) {
    is_fitted_ = guess_ && rachford::finish_by_arcs(bracket_, *std::exchange(guess_, {}), aim_,
                                                    enough, appraise_);
    return is_fitted_;
  }

  /// The programs are content. True to go on, if the certificate is not.
  bool judge(Candidate candidate, Marking& marking) {
    const Appraisal appraisal = appraise(std::move(candidate));
    const auto count = static_cast<double>(mesh_.elements().size());
    best_.reset();
    last_.reset();
    if (!appraisal.passed && scaler_.hides(appraisal.cost_scale)) return false;
    if (mesh_.is_stepwise() && !(appraisal.passed && appraisal.gap <= aim_)) {
      if (std::isfinite(appraisal.gap)) bracket_.widen_start(appraisal.gap * appraisal.cost_scale);
      return true;
    }
    const bool gains = appraisal.gap < std::exchange(last_appraised_, appraisal.gap) / 1.5 ||
                       (!appraisal.passed && count < 500);
    best_merit_ = std::min(best_merit_, 1.0) / 3;
    if (appraisal.gap <= aim_ || !gains || ++appraisals_ >= max_tries ||
        appraisal.indicators.size() == 0)
      return false;
    bracket_.widen_start(std::min(appraisal.gap, 1.0) * appraisal.cost_scale);
    marking.mark(appraisal.indicators, aim_ / (4 * count));
    return true;
  }

  /// The mesh admits no feasible point. True to go on, if that proves nothing yet.
  bool pursue(const Program& conflict, Marking& marking) {
    bracket_.penalty = 1e3;
    const std::unique_ptr<Program> nearest =
        bracket_.solve(Hold::inner, model_.is_singular() ? bracket_.tolerance : rough_tolerance);
    Witness witness = witness_of(*nearest, conflict);
    witness.claim = Claim::constraints;
    if (!model_.norms().empty()) bracket_.turn_along({witness, 0});
    if (appraise_(std::move(witness)).passed) return false;
    const std::size_t count = mesh_.elements().size();
    marking.mark(conflict.masses(), 0);
    marking.mark_tails(resolution_of(nearest->expansion(), mesh_, scaler_.scales()).tails,
                       aimed_tail);
    marking.halve(count < 100);
    if (mesh_.is_stepwise()) return true;
    // A stall shows a plant too unstable for a proof, which a finer mesh doesn't mend.
    conflicts_ += nearest->has_stalled() ? max_tries / 2 : 1;
    if (conflicts_ < max_tries && count < many_elements) return true;
    if (best_) appraise(*best_);
    return false;
  }

  Bracket& bracket_;
  const QuadraticModel& model_;
  Mesh& mesh_;
  Scaler& scaler_;
  double aim_, enough_;
  const std::function<Appraisal(Witness)>& appraise_;

  std::optional<ActiveSet> guess_;

  std::optional<Candidate> best_, last_;  // Of those not yet appraised.
  double best_merit_ = infinity, last_appraised_ = infinity, last_gap_ = infinity;
  int appraisals_ = 0, closer_looks_ = 0, conflicts_ = 0;
  bool is_fitted_ = false;
  bool has_stalled_ = false, has_settled_ = false;
  bool repeats_ = false;  // Whether the next round is on the same mesh.
};

}  // namespace

bool refine_to_gap(Bracket& bracket, double gap, double enough,
                   const std::function<Appraisal(Witness)>& appraise) {
  return Refinement(bracket, gap, enough, appraise).run();
}

}  // namespace rachford
