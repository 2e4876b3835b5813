#include "engines/elements/arc_newton.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/indicators.hpp"
#include "engines/elements/junction_steps.hpp"
#include "engines/elements/marking.hpp"

namespace rachford {
namespace {

/// It has diverged after this many steps that don't halve, on a mesh that has outgrown the first,
/// or at twice the pair's cost.
constexpr int max_slow_steps = 3;
/// After a step of this share of the horizon, the next would be lost in rounding. At ten times
/// this, the sweep's own multipliers often miss the gap.
constexpr double converged = 1e-11;

struct Fitted {
  Witness witness;
  Expansion expansion;
  ActiveSet active;
};

/// Adds the cuts, which ascend, unless they would leave a sliver beside a knot.
std::vector<double> with_cuts(const std::vector<double>& knots, const std::vector<double>& cuts) {
  std::vector<double> kept;
  for (std::size_t j = 0; j < cuts.size(); ++j) {
    const auto next = std::lower_bound(knots.begin() + 1, knots.end() - 1, cuts[j]);
    const double before = std::max(*(next - 1), j > 0 ? cuts[j - 1] : 0),
                 after = std::min(*next, j + 1 < cuts.size() ? cuts[j + 1] : infinity);
    if (std::min(cuts[j] - *(next - 1), *next - cuts[j]) > crowded * (after - before))
      kept.push_back(cuts[j]);
  }
  return joined(knots, kept, vanished);
}

class ArcNewton {
 public:
  /// `gap` is what the polynomials may lose of the cost.
  ArcNewton(Bracket& bracket, ActiveSet guess, double gap)
      : bracket_(bracket),
        elements_(bracket.mesh.elements()),
        scales_(bracket.scaler.scales()),
        active_(std::move(guess)),
        base_(with_cuts(bracket.first_knots, active_.cuts)),
        duration_(base_.back()),
        gap_(gap) {}

  /// The last sweep, if it converges. Either way the bracket's mesh has changed.
  std::optional<Fitted> run() {
    const std::size_t max_knots = outgrown * base_.size() + 2 * knots().size();
    double last = infinity, last_of_any = infinity;  // Under this active set, and under any.
    for (int count = 0, slow = 0;
         count < max_sweeps && slow < max_slow_steps && knots().size() <= max_knots && sweep();
         ++count) {
      if (active_.cost_size > 0 && solution().cost_size > 2 * active_.cost_size) break;
      JunctionStep step(bracket_.model, elements_, scales_, solution(), active_,
                        bracket_.first_width());
      if (!step.take(last)) break;
      const bool is_new = refine_base(step.held().arcs) || step.has_changed();
      const double moved = step.moved();
      // Rounding, or the polynomials' own error, ends the quadratic convergence.
      const bool is_still =
          moved < converged * duration_ || (moved < vanished * duration_ && moved > last / 10);
      if (is_still && !is_new) return with_jumps_fixed();
      // A wrong guess keeps changing its set, with long steps. Of 300 runs that finished, 4 had
      // three such steps that didn't shrink.
      const bool wanders =
          moved > std::max((1 - blur) * last_of_any, blur * bracket_.first_width());
      slow += moved > last / 2 || wanders ? 1 : 0;
      if (moved > 0) last_of_any = moved;
      last = is_new ? infinity : moved;
    }
    return std::nullopt;
  }

 private:
  /// False if the active set contradicts itself.
  bool sweep() {
    bracket_.mesh.recut(knots());
    sweep_.emplace(bracket_.model, elements_, scales_, active_, bracket_.work);
    return solution().is_consistent;
  }

  [[nodiscard]] const ArcSolution& solution() const { return sweep_->solution(); }

  /// The control comes from one more sweep, without the windows of the jumps. That has more
  /// equalities than it needs, so the multipliers are the last sweep's.
  std::optional<Fitted> with_jumps_fixed() {
    Witness witness = sweep_->witness();
    const std::vector<double> with_windows = knots();
    ActiveSet active = sweep_->active();
    active.cuts = needed_cuts();
    bool any = false;
    for (Modes& spans : active_.modes) {
      for (ModeSpan& span : spans) any = std::exchange(span.jumps, false) || any;
    }
    if (any && !sweep()) return std::nullopt;
    if (any && with_windows.size() == witness.elapsed.size() &&
        std::ranges::includes(with_windows, knots())) {
      Witness primal = sweep_->transcription().primal(solution().expansion, with_windows);
      witness.elapsed = std::move(primal.elapsed);
      witness.x = std::move(primal.x);
      witness.u = std::move(primal.u);
    }
    return Fitted{std::move(witness), solution().expansion, std::move(active)};
  }

  /// Those of the base without which the errors would be too large. Twice the width raises them as
  /// its power.
  [[nodiscard]] std::vector<double> needed_cuts() const {
    std::vector<double> cuts;
    bool merges = false;
    for (std::size_t k = 1; k + 1 < base_.size(); ++k) {
      const Index first = bracket_.mesh.element_at(base_[k - 1]),
                  last = bracket_.mesh.element_at(std::nextafter(base_[k + 1], 0.0));
      const bool is_cut = !std::ranges::binary_search(bracket_.first_knots, base_[k]);
      merges = is_cut && !merges &&
               std::ldexp(peak(errors_.segment(first, last + 1 - first)), state_terms) < 1;
      if (is_cut && !merges) cuts.push_back(base_[k]);
    }
    return cuts;
  }

  /// The junctions, and the knots of the base that they don't crowd.
  [[nodiscard]] std::vector<double> knots() const {
    std::vector<double> junctions, found;
    for (const Contact& arc : active_.arcs) junctions.insert(junctions.end(), {arc.from, arc.to});
    for (const Modes& spans : active_.modes) {
      for (const ModeSpan& span : spans) {
        junctions.push_back(span.begin);
        if (span.jumps) junctions.push_back(span.begin + jump_window * duration_);
      }
    }
    std::ranges::sort(junctions);
    for (std::size_t k = 0; k < base_.size(); ++k) {
      const bool is_fixed =
          k + 1 == base_.size() || bracket_.model.cell_at(base_[k]).begin == base_[k];
      const double near =
          is_fixed ? 0 : crowded * std::min(base_[k] - base_[k - 1], base_[k + 1] - base_[k]);
      const auto next = std::ranges::lower_bound(junctions, base_[k] - near);
      if (is_fixed || next == junctions.end() || *next > base_[k] + near) found.push_back(base_[k]);
    }
    return joined(found, junctions, same_time);
  }

  /// Cuts the elements whose polynomials leave out too much, of the cost or of a row on its arc.
  bool refine_base(const std::vector<Contact>& held) {
    const Resolution resolution = resolution_of(solution().expansion, bracket_.mesh, scales_);
    const double each = gap_ / 10 * solution().cost_size / static_cast<double>(elements_.size());
    Vector& errors = errors_ = (resolution.tails / aimed_tail).cwiseMax(resolution.lost / each);
    if (!bracket_.model.is_singular())
      errors = errors.cwiseMax(resolution.control_tails / aimed_control_error);
    for (std::size_t j = 0; j < held.size(); ++j) {
      for (Index k = solution().places[j].first; k < solution().places[j].second; ++k) {
        RowSeries excess = excess_of(elements_[k], solution().expansion.rows.col(k), held[j].row,
                                     held[j].sign, scales_);
        excess.head(held[j].order).setZero();  // These come from the elements before.
        errors[k] = std::max(errors[k], at_knot(true).dot(excess.cwiseAbs()) / aimed_violation);
      }
    }
    std::vector<double> cuts;
    for (Index k = 0; k < errors.size(); ++k) {
      if (!(errors[k] > 1)) continue;
      // The error falls at least as the ninth power of the width.
      const int parts = static_cast<int>(
          std::clamp(std::ceil(std::pow(errors[k], 1.0 / control_terms)), 2.0, 4.0));
      for (int j = 1; j < parts; ++j)
        cuts.push_back(elements_[k].begin + elements_[k].width() * j / parts);
    }
    const std::size_t before = base_.size();
    base_ = joined(base_, cuts, vanished);
    return base_.size() > before;
  }

  Bracket& bracket_;
  const std::vector<Element>& elements_;
  const Scales& scales_;
  ActiveSet active_;
  std::vector<double> base_;  // The knots for the smooth parts.
  Vector errors_;             // Of the last sweep's elements, over what is allowed.
  double duration_, gap_;
  std::optional<ArcSweep> sweep_;
};

}  // namespace

bool has_readable_junctions(const Bracket& bracket) {
  return bracket.model.norms().empty() && !bracket.mesh.is_stepwise();
}

bool finish_by_arcs(Bracket& bracket, ActiveSet guess, double gap, double enough,
                    const std::function<Appraisal(Witness)>& appraise) {
  Mesh& mesh = bracket.mesh;
  Mesh::Layout layout = mesh.layout();
  const std::vector<double> refined = mesh.knots();
  if (std::optional<Fitted> fitted = ArcNewton(bracket, std::move(guess), gap).run()) {
    // Exact junctions are worth a digit of the gap, once more programs would be felt.
    if (bracket.work.entries > small_work) gap = enough = std::max(enough, 10 * gap);
    bracket.fitted = std::move(fitted->active);
    Appraisal appraisal;
    const auto reaches = [&](Witness witness, double aim) {
      appraisal = appraise(std::move(witness));
      return appraisal.passed && appraisal.gap <= aim;
    };
    if (reaches(std::move(fitted->witness), gap)) return true;
    // At a junction both slack and multiplier vanish, so the multipliers are only as good as the
    // root of this.
    const std::unique_ptr<Program> outer = bracket.solve(Hold::outer, least_tolerance);
    Witness witness = outer->transcription().primal(fitted->expansion);
    outer->add_dual(witness);
    if (reaches(std::move(witness), gap)) return true;
    if (appraisal.passed) {
      // The multipliers may need the knots that closed in on the junctions.
      const double first_gap = appraisal.gap;
      Marking marking(mesh);
      marking.mark(appraisal.indicators, gap / static_cast<double>(4 * mesh.elements().size()), 0);
      const std::vector<double> knots =
          joined(joined(mesh.knots(), refined, same_time), marking.cuts(), same_time);
      witness = outer->transcription().primal(fitted->expansion, knots);
      mesh.recut(knots);
      bracket.solve(Hold::outer, bracket.tolerance)->add_dual(witness);
      if (reaches(std::move(witness), enough) || first_gap <= enough) return true;
    }
  }
  bracket.fitted.reset();
  mesh.restore(std::move(layout));
  return false;
}

}  // namespace rachford
