#include "elements/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "elements/scaling.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

constexpr int most_rounds = 80;
/// Refinement has stalled once this many rounds in a row fail to halve the gap, or two
/// on a mesh that has grown large.
constexpr int patience = 8;
constexpr int most_appraisals = 6;
constexpr int most_conflicts = 8;

/// The shares of a row's size, and of a state's, that a round must be within to be the last.
constexpr double aimed_breach = 1e-11;
constexpr double aimed_tail = 1e-12;
/// The interior-point method gets no nearer than this to a cost of unit size.
constexpr double least_tolerance = 1e-14;

/// Raises `parts` where an error is among the largest, and more than its share of `allowed`.
void mark(const Vector& errors, double allowed, double share, std::vector<int>& parts) {
  const double worst = errors.maxCoeff();
  for (Index k = 0; k < errors.size(); ++k) {
    if (!(errors[k] > std::max(allowed, share * worst))) continue;
    parts[k] = std::max(parts[k], errors[k] > std::max(worst / 8, 300 * allowed) ? 4 : 2);
  }
}

class Refinement {
 public:
  Refinement(const QuadraticModel& model, double gap, std::int64_t& steps,
             const std::function<Appraisal(Witness)>& appraise)
      : model_(model),
        aim_(gap),
        steps_(steps),
        appraise_(appraise),
        mesh_(model),
        scaler_(model, mesh_.elements()) {}

  void run() {
    const std::size_t first_size = mesh_.elements().size();
    for (int round = 0, idle = 0; round < most_rounds && idle < patience && mesh_.has_room();
         ++round) {
      std::vector<int> parts(mesh_.elements().size(), 1);
      const double before = best_flaw_;
      if (!take_round(parts)) return;
      const int cost = parts.size() > 2000 + 10 * first_size ? patience / 2 : 1;
      idle = best_flaw_ < before / 2 || conflicts_ > 0 ? 0 : idle + cost;
      // The gap can collect beside its cause, when a junction sticks to a coarse element's knot.
      if (idle >= 2) mark_coarse_neighbours(parts);
      if (!mesh_.refine(parts)) break;
    }
    if (best_) appraise_(*std::move(best_));
  }

 private:
  [[nodiscard]] double tolerance() const {
    return std::max(least_tolerance, last_size_ * std::clamp(1e-3 * last_gap_, aim_ / 50,
                                                             std::max(1e-6, aim_ / 50)));
  }

  /// Solves again until no bound out of play is broken, and the scales fit.
  std::unique_ptr<Program> solve(Hold hold, double price_factor = 1) {
    for (int pass = 0;; ++pass) {
      Scales scales = scaler_.scales();
      scales.price *= price_factor;
      auto program =
          std::make_unique<Program>(model_, mesh_.elements(), mesh_.working(), hold, scales,
                                    hold == Hold::conflict ? least_tolerance : tolerance(), steps_);
      const bool sound = hold == Hold::outer && peak(program->breaches()) < 1e-6;
      const bool rescaled = sound && scaler_.adopt(*program, mesh_) && pass < 8;
      if (!mesh_.admit(mesh_.room_left(*program, hold, scaler_.scales())) && !rescaled)
        return program;
    }
  }

  /// Marks the elements to refine. False once the work is done.
  bool take_round(std::vector<int>& parts) {
    std::unique_ptr<Program> outer = solve(Hold::outer);
    while (peak(outer->breaches()) > aimed_breach) {
      const std::unique_ptr<Program> conflict = solve(Hold::conflict);
      if (peak(conflict->breaches()) > aimed_breach / 10) return pursue(*conflict, parts);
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
          "state "
          "moves; fix or bound that part, or weigh it in cost.Q or cost.Qf",
          "cost");
    }
    const Matrix outer_room = mesh_.room_left(*outer, Hold::outer, scaler_.scales());
    mesh_.admit(mesh_.room_left(*outer, Hold::inner, scaler_.scales()));
    // A breach must cost more than it could gain, but no more, or it would bend the whole answer.
    std::unique_ptr<Program> solved;
    if (mesh_.working().any())
      solved = solve(Hold::inner, 100 * (1 + outer->masses().sum()) / scaler_.scales().price);
    const Program& inner = solved ? *solved : *outer;
    const bool goes_on = weigh(inner, *outer, parts);
    mesh_.dismiss(outer_room.cwiseMin(mesh_.room_left(inner, Hold::inner, scaler_.scales())));
    return goes_on;
  }

  bool weigh(const Program& inner, const Program& outer, std::vector<int>& parts) {
    const auto [quadratic, price] = inner.transcription().cost(inner.z());
    const double size = std::max((quadratic + std::abs(price)) * outer.transcription().factor(),
                                 10 * least_tolerance / aim_);
    const auto [tails, lost] = resolution(inner);
    const Vector gaps = (outer.gaps_to(inner.z()) + lost * outer.transcription().factor()) / size;
    const Vector breaches = inner.breaches();
    last_gap_ = gaps.sum();
    last_size_ = std::min(size, 1.0);
    const double flaw =
        std::max({last_gap_ / aim_ * 2, peak(breaches) / aimed_breach, peak(tails) / aimed_tail});
    Witness witness = inner.transcription().primal(inner.z());
    outer.add_dual(witness);
    const auto count = static_cast<double>(parts.size());
    if (flaw <= 1) {
      const Appraisal appraisal = appraise_(std::move(witness));
      const bool gains = appraisal.gap < std::exchange(last_appraised_, appraisal.gap) / 1.5 ||
                         (!appraisal.passed && parts.size() < 500);
      best_.reset();
      best_flaw_ = std::min(best_flaw_, 1.0) / 3;
      if (appraisal.gap <= aim_ || !gains || ++appraisals_ >= most_appraisals ||
          appraisal.blame.size() == 0)
        return false;
      mark(appraisal.blame, aim_ / (4 * count), 0.02, parts);
      return true;
    }
    if (flaw < best_flaw_ || best_flaw_ == infinity) best_ = std::move(witness);
    best_flaw_ = std::min(best_flaw_, flaw);
    if (2 * last_gap_ > aim_) mark(gaps, aim_ / (4 * count), 0.02, parts);
    mark(breaches, aimed_breach, 0.02, parts);
    mark(tails, aimed_tail, 1e-4, parts);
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
  bool pursue(const Program& conflict, std::vector<int>& parts) {
    const std::unique_ptr<Program> nearest = solve(Hold::inner, 1e3 / scaler_.scales().price);
    Witness witness = nearest->transcription().primal(nearest->z());
    witness.claim = Claim::constraints;
    conflict.add_dual(witness);
    if (appraise_(std::move(witness)).passed) return false;
    mark(conflict.masses(), 0, 0.02, parts);
    mark(resolution(*nearest).first, aimed_tail, 1e-4, parts);
    for (int& count : parts) count = parts.size() < 100 ? 2 : std::min(count, 2);
    if (++conflicts_ < most_conflicts && parts.size() < 2000) return true;
    if (best_) appraise_(*std::move(best_));
    return false;
  }

  void mark_coarse_neighbours(std::vector<int>& parts) const {
    const std::vector<Element>& elements = mesh_.elements();
    const std::vector<int> marked = parts;
    for (std::size_t k = 0; k + 1 < elements.size(); ++k) {
      for (const auto& [fine, coarse] : {std::pair{k, k + 1}, {k + 1, k}}) {
        const double ratio = elements[coarse].width() / elements[fine].width();
        if (ratio > (marked[fine] > 1 ? 0.9 : 5)) parts[coarse] = std::max(parts[coarse], 2);
      }
    }
  }

  const QuadraticModel& model_;
  double aim_;
  std::int64_t& steps_;
  const std::function<Appraisal(Witness)>& appraise_;
  Mesh mesh_;
  Scaler scaler_;
  std::optional<Witness> best_;  // Of those not yet appraised.
  double best_flaw_ = infinity, last_gap_ = 1, last_size_ = 1, last_appraised_ = infinity;
  int appraisals_ = 0, conflicts_ = 0;
};

}  // namespace

void refine_to_gap(const QuadraticModel& model, double gap, std::int64_t& steps,
                   const std::function<Appraisal(Witness)>& appraise) {
  Refinement(model, gap, steps, appraise).run();
}

}  // namespace rachford
