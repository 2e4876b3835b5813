#include "engines/elements/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "engines/elements/marking.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

constexpr int most_rounds = 80;
/// Refinement has stalled once this many rounds in a row fail to halve the gap, or two
/// on a mesh that has grown large.
constexpr int patience = 8;
constexpr int most_appraisals = 6;
constexpr int most_conflicts = 8;
/// A control that no rescaling has brought back from this many times its likely size has run off.
constexpr double far_beyond = 1e6;

/// The share of a state's size that its next term must be within, for a round to be the last.
constexpr double aimed_tail = 1e-12;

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
    aim_after(1, 1);
  }

  void run() {
    const std::size_t first_size = mesh_.elements().size();
    for (int round = 0, idle = 0; round < most_rounds && idle < patience && mesh_.has_room();
         ++round) {
      Marking marking(mesh_);
      const double before = best_flaw_;
      if (!take_round(marking)) return;
      const int cost = mesh_.elements().size() > 2000 + 10 * first_size ? patience / 2 : 1;
      idle = best_flaw_ < before / 2 || conflicts_ > 0 ? 0 : idle + cost;
      // The gap can collect beside its cause, when a junction sticks to a coarse element's knot.
      if (idle >= (model_.is_singular() ? 1 : 2)) marking.mark_coarse_neighbours();
      if (!mesh_.refine(marking.cuts())) break;
    }
    const bool passed = best_ && appraise_(*std::move(best_)).passed;
    // Towards an impulse the gap needn't fall, and only the finest mesh shows the spike.
    if (!passed && last_) appraise_(*std::move(last_));
  }

 private:
  /// Sets the tolerance well below the next gap. Where controls jump, that may be the last one.
  void aim_after(double gap, double size) {
    const double share = model_.is_singular() ? 0 : std::min(1e-3 * gap, 1e-6);
    bracket_.tolerance =
        std::max(least_tolerance, std::min(size, 1.0) * std::max(share, aim_ / 50));
  }

  std::unique_ptr<Program> solve(Hold hold, std::optional<double> price = {}) {
    return bracket_.solve(hold, hold == Hold::conflict ? least_tolerance : bracket_.tolerance,
                          price);
  }

  /// Marks the elements to refine. False once the work is done.
  bool take_round(Marking& marking) {
    std::unique_ptr<Program> outer = solve(Hold::outer);
    if (const std::optional<Index> control = scaler_.runaway_control(*outer, mesh_, far_beyond)) {
      throw InputError("the cost is unbounded below: the prices gain without end as " +
                           model_.control_names()[*control] + " grows; give it a bound or a weight",
                       "cost");
    }
    while (peak(outer->breaches()) > aimed_breach) {
      const std::unique_ptr<Program> conflict = solve(Hold::conflict);
      if (peak(conflict->breaches()) > aimed_breach / 10) return pursue(*conflict, marking);
      if (!scaler_.raise_price()) break;
      outer = solve(Hold::outer);
    }
    conflicts_ = 0;
    // No price holds the rows, yet nothing conflicts: the optimum, if any, is beyond double
    // precision.
    if (peak(outer->breaches()) > 1e3 * aimed_breach && best_) {
      appraise_(*std::move(best_));
      return false;
    }
    if (scaler_.has_run_off(*outer)) {
      throw InputError(
          "the cost is unbounded below: the prices gain without end as a free part of the initial "
          "state moves; fix or bound that part, or weigh it in cost.Q or cost.Qf",
          "cost");
    }
    const Matrix outer_room = mesh_.room_left(*outer, Hold::outer, scaler_.scales());
    mesh_.admit(mesh_.room_left(*outer, Hold::inner, scaler_.scales()));
    std::unique_ptr<Program> solved;
    bracket_.price = 100 * (1 + outer->masses().sum());
    if (mesh_.working().any() || model_.has_fuel()) solved = solve(Hold::inner, bracket_.price);
    const Program& inner = solved ? *solved : *outer;
    const bool goes_on = weigh(inner, *outer, marking);

    mesh_.dismiss(outer_room.cwiseMin(mesh_.room_left(inner, Hold::inner, scaler_.scales())));
    return goes_on;
  }

  bool weigh(const Program& inner, const Program& outer, Marking& marking) {
    const double size =
        std::max(inner.cost_size() * outer.transcription().factor(), 10 * least_tolerance / aim_);
    const auto [tails, lost] = resolution(inner);
    const Vector gaps = (outer.gaps_to(inner) + lost * outer.transcription().factor()) / size;
    const Vector breaches = inner.breaches();
    const double gap = gaps.sum();
    // Where each round gains only a digit, as among ever shorter arcs, the last ones are dear.
    constexpr double slow = 30;
    if (std::exchange(last_gap_, gap) < slow * gap && bracket_.work > ample_work / 2 &&
        2 * gap <= enough_)
      aim_ = std::max(aim_, 2 * gap);
    aim_after(gap, size);
    // The certificate adds its own errors. But where controls jump, it also finds a better dual.
    const double excess = gap / aim_ * (model_.is_singular() ? 1 : 2);
    const double flaw = std::max({excess, peak(breaches) / aimed_breach, peak(tails) / aimed_tail});
    Witness witness = witness_of(inner, outer);
    const auto count = static_cast<double>(gaps.size());
    if (flaw <= 1) {
      const Appraisal appraisal = appraise_(std::move(witness));
      const bool gains = appraisal.gap < std::exchange(last_appraised_, appraisal.gap) / 1.5 ||
                         (!appraisal.passed && count < 500);
      best_.reset();
      last_.reset();
      if (!appraisal.passed && scaler_.hides(appraisal.cost_scale)) return false;
      best_flaw_ = std::min(best_flaw_, 1.0) / 3;
      if (appraisal.gap <= aim_ || !gains || ++appraisals_ >= most_appraisals ||
          appraisal.blame.size() == 0)
        return false;
      marking.mark(appraisal.blame, aim_ / (4 * count), 0.02);
      return true;
    }
    last_.reset();
    if (flaw < best_flaw_ || best_flaw_ == infinity) {
      best_ = std::move(witness);
    } else if (model_.is_singular()) {
      last_ = std::move(witness);
    }
    best_flaw_ = std::min(best_flaw_, flaw);
    if (excess > 1 && !model_.is_singular()) marking.mark(gaps, aim_ / (4 * count), 0.02);
    if (excess > 1 && model_.is_singular()) {
      // With a linear cost the gap collects far from its cause, which the other side of it shows.
      const Vector gains = inner.gaps_to(outer) *
                           (outer.transcription().factor() / inner.transcription().factor() / size);
      marking.mark(gaps, aim_ / (4 * count), 1e-3);
      marking.mark(gains, aim_ / (2 * count), 0.02);
    }
    marking.mark(breaches, aimed_breach, 0.02);
    marking.aim_at_jumps(model_, inner);
    marking.mark(tails, aimed_tail, 1e-4);
    return true;
  }

  /// Per element: the last terms of the states and the bounds over their sizes, and the cost that
  /// the control's next term might have saved.
  [[nodiscard]] std::pair<Vector, Vector> resolution(const Program& program) const {
    // Where a series converges, each term is at most this share of the one before.
    constexpr double decay = 0.1;
    const Scales& scales = scaler_.scales();
    Vector tails = Vector::Zero(std::ssize(mesh_.elements())), lost = tails;
    for (Index k = 0; k < tails.size(); ++k) {
      const Element& element = mesh_.elements()[k];
      const Vector z = program.transcription().variables(k, program.z());
      const Vector states = (element.maps->states * z).cwiseAbs();
      for (Index i = 0; i < model_.states(); ++i) {
        const Index last = (i + 1) * state_terms - 1;
        tails[k] = std::max(tails[k],
                            decay * (states[last] + decay * states[last - 1]) / scales.states[i]);
      }
      for (Index bound = 0; bound < mesh_.working().rows(); ++bound) {
        if (!mesh_.working()(bound, k)) continue;
        const Matrix& series = bound % 2 == 0 ? element.lower : element.upper;
        tails[k] = std::max(
            tails[k], decay * peak(series.col(bound / 2).tail(legendre::terms - state_terms)) /
                          scales.rows[bound / 2]);
      }
      for (Index i = 0; i < model_.controls(); ++i) {
        const Index last = (i + 1) * control_terms - 1;
        const double next = decay * (std::abs(z[last]) + decay * std::abs(z[last - 1]));
        lost[k] += element.maps->root.col(last).squaredNorm() * next * next / 2;
      }
    }
    return {tails, lost};
  }

  /// The mesh admits no feasible point. True to go on, if that proves nothing yet.
  bool pursue(const Program& conflict, Marking& marking) {
    const std::unique_ptr<Program> nearest = solve(Hold::inner, 1e3);
    Witness witness = witness_of(*nearest, conflict);
    witness.claim = Claim::constraints;
    if (appraise_(std::move(witness)).passed) return false;
    const std::size_t count = mesh_.elements().size();
    marking.mark(conflict.masses(), 0, 0.02);
    marking.mark(resolution(*nearest).first, aimed_tail, 1e-4);
    marking.halve(count < 100);
    if (++conflicts_ < most_conflicts && count < 2000) return true;
    if (best_) appraise_(*std::move(best_));
    return false;
  }

  Bracket& bracket_;
  const QuadraticModel& model_;
  Mesh& mesh_;
  Scaler& scaler_;
  double aim_, enough_;
  const std::function<Appraisal(Witness)>& appraise_;
  std::optional<Witness> best_, last_;  // Of those not yet appraised.
  double best_flaw_ = infinity, last_appraised_ = infinity, last_gap_ = infinity;
  int appraisals_ = 0, conflicts_ = 0;
};

}  // namespace

void refine_to_gap(Bracket& bracket, double gap, double enough,
                   const std::function<Appraisal(Witness)>& appraise) {
  Refinement(bracket, gap, enough, appraise).run();
}

}  // namespace rachford
