#include "certificate/general/defects.hpp"

#include <algorithm>
#include <cmath>

#include "adjoint/free_motion.hpp"
#include "certificate/common/judgement.hpp"
#include "certificate/energy/figures.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

/// A charge below this share of the cost isn't worth a second look.
constexpr double negligible_charge = 1e-11;
/// p(t0) in a free state counts as rounding up to this share of its terms, unless it is over the
/// second share of the state's own price, which it may then have lost.
constexpr double start_rounding = 1e-11;
constexpr double lost_price = 1e-3;

class DefectWeighing {
 public:
  DefectWeighing(const ElementTrajectory& trajectory, const Adjoint& adjoint, const Gap& gap)
      : trajectory_(trajectory),
        model_(trajectory.model()),
        adjoint_(adjoint),
        n_(model_.states()),
        m_(model_.controls()),
        count_(trajectory.elements()),
        defects_(adjoint.defects.cwiseAbs()),
        ranges_(n_, count_ + 1),
        boxes_(m_, count_),
        compliances_(m_, count_) {
    defects_.rightCols(count_) += gap.leftover;
    Vector low = trajectory.starts.col(0), high = low;
    for (Index k = 0; k <= count_; ++k) {
      low = low.cwiseMin(trajectory.starts.col(std::min(k + 1, count_)));
      high = high.cwiseMax(trajectory.starts.col(std::min(k + 1, count_)));
      ranges_.col(k) = high - low;
    }
    measure_controls();
  }

  /// For gaps of at most `gaps`.
  Matrix charges(const Vector& gaps, bool by_bounds) const {
    const Matrix& gains = trajectory_.workspace().gains();
    Matrix found = Matrix::Zero(model_.parts(), count_);
    Vector apart(n_);
    for (Index k = 0; k <= count_; ++k) {
      const Index before = std::max<Index>(k - 1, 0), after = std::min(k, count_ - 1);
      apart = ranges_.col(k);
      for (Index j = 0; j < m_ && k > 0; ++j) {
        double move = std::fmin(boxes_(j, before), std::sqrt(2 * gaps[model_.part_of(n_ + j)] *
                                                             compliances_(j, before)));
        if (by_bounds && model_.may_jump(j)) move = std::min(move, implied_boxes_[j]);
        // Nothing limits it; the manual lists this among what is not proved.
        if (!(move < limits::no_bound)) move = trajectory_.highest[n_ + j];
        apart += move * gains.col(j);
      }
      if (by_bounds) {
        const ImpliedBounds& box = trajectory_.workspace().implied_bounds();
        const Cell& cell = trajectory_.span_of(before, 1).cell();
        apart = apart.cwiseMin((box.upper(cell) - box.lower(cell)).head(n_).cwiseAbs());
      }
      if (k == count_) soften_at_the_end(apart);
      for (Index i = 0; i < n_; ++i) {
        const double charge = defects_(i, k) == 0 ? 0 : defects_(i, k) * apart[i] / 2;
        found(model_.part_of(i), before) += charge;
        found(model_.part_of(i), after) += charge;
      }
    }
    return found;
  }

  void find_implied_boxes() {
    const ImpliedBounds& box = trajectory_.workspace().implied_bounds();
    implied_boxes_.setZero(m_);
    for (const Cell& cell : model_.plant().cells())
      implied_boxes_ = implied_boxes_.cwiseMax((box.upper(cell) - box.lower(cell)).tail(m_));
  }

  /// The cost falls at the rate p(t0⁻) as a state moves that the conditions leave open at t0.
  void charge_open_start(const Cost& cost, DefectCharges& found) const {
    const Vector& scale = trajectory_.workspace().scale;
    for (const Index i : open_at_start(model_.conditions())) {
      if (peak(adjoint_.defects.row(i)) == 0) continue;
      const Index part = model_.part_of(i);
      double price = std::abs(model_.terminal().price[i]), curvature = 0, largest_term = 0,
             largest_state = 0;
      for (const Span& span : trajectory_.spans()) {
        const TermNodes& data = trajectory_.terms_on(span);
        price += span.width() * mean_of(data.price[i].cwiseAbs());
        curvature += span.width() * mean_of(data.h.entry(i, i));
      }
      for (Index l = 0; l < n_; ++l) {
        if (model_.part_of(l) != part) continue;
        largest_term = std::max(largest_term, adjoint_.terms[l] * scale[l]);
        largest_state = std::max(largest_state, trajectory_.highest[l] / scale[l]);
      }
      // A level that nothing pulls back carries every defect of its p along.
      const double summed = adjoint_.defects.row(i).sum();
      const bool loses_price = price > 0 && std::abs(summed) > lost_price * price;
      const double slope = loses_price ? summed : adjoint_.defects(i, 0), defect = std::abs(slope);
      // An entry that only rounding moves has that of the others, or of a p that the cost calls
      // for.
      const double typical = largest_state > 0 ? cost.moving_terms[part] / largest_state : 0;
      const double residual =
          defect / (adjoint_.terms[i] + least_state_share * (largest_term + typical) / scale[i]);

      if (defect == 0 || (residual <= start_rounding && !loses_price)) continue;
      const ImpliedBounds& box = trajectory_.workspace().implied_bounds();
      const Cell& first = model_.plant().cells().front();
      const double start = trajectory_.starts(i, 0);
      double distance = std::abs((slope > 0 ? box.upper(first) : box.lower(first))[i] - start);
      if (curvature > 0) distance = std::min(distance, defect / curvature + ranges_(i, count_));
      if (std::isfinite(distance)) {
        found.of_adjoint(part, 0) += defect * distance;
      } else {
        found.start_residuals[part] =
            worse(found.start_residuals[part], loses_price ? defect / price : residual);
      }
    }
  }

 private:
  /// Up to each element's end: the widest that a control's box has been, and the most that
  /// ½ ‖δu‖²_R = ½ lets the square of its size be, over a time as short as the plant's quickest.
  void measure_controls() {
    Vector box = Vector::Zero(m_), compliance = box;
    for (const Span& span : trajectory_.spans()) {
      const TermNodes& data = trajectory_.terms_on(span);
      const double rate = std::max(span.stride.rate, 1 / model_.plant().duration());
      for (Index j = 0; j < m_; ++j) {
        box[j] = std::max(box[j], (span.upper.col(j) - span.lower.col(j)).maxCoeff());
        const double weight = model_.convexity() * data.h.entry(n_ + j, n_ + j).minCoeff();
        compliance[j] = std::max(compliance[j], weight > 0 ? rate / weight : infinity);
      }
      boxes_.col(span.element) = box;
      compliances_.col(span.element) = compliance;
    }
  }

  /// A heavy terminal weight magnifies the rounding of x̂(tf) in p. Where it weighs a state alone,
  /// moving x̂(tf) would cancel that defect, at the price of a square in the gap.
  void soften_at_the_end(Vector& apart) const {
    const Matrix& h = model_.terminal().h;
    if (peak(h.diagonal()) == 0) return;
    const Vector away = trajectory_.starts.col(count_) - trajectory_.dual_end();
    for (Index i = 0; i < n_; ++i) {
      if (h(i, i) > 0 && (h.col(i).array() != 0).count() == 1)
        apart[i] = std::min(apart[i], std::abs(away[i]) + defects_(i, count_) / (2 * h(i, i)));
    }
  }

  const ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  const Adjoint& adjoint_;
  Index n_, m_, count_;
  Matrix defects_;
  Matrix ranges_;  // Per knot, how far each state has ranged up to the next one.
  Matrix boxes_, compliances_;
  Vector implied_boxes_;
};

void charge_states(const ElementTrajectory& trajectory, DefectCharges& found) {
  const QuadraticModel& model = trajectory.model();
  const Witness& witness = trajectory.witness();
  for (Index k = 0; k < trajectory.elements(); ++k) {
    for (Index i = 0; i < model.states(); ++i) {
      const double p = witness.p(k, i);
      found.of_states[model.part_of(i)] +=
          p * (trajectory.arrivals(i, k + 1) - trajectory.starts(i, k + 1));
      found.of_errors[model.part_of(i)] +=
          std::abs(p) * (trajectory.errors(i, k) + trajectory.misfits(i, k));
    }
  }
  std::vector<bool> entered(trajectory.misses.size());
  for (const Conditions::Block& block : model.conditions().blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Index row = block.rows[i];
      if (entered[row] || trajectory.misses[row] == 0) continue;
      entered[row] = true;
      found.of_states[model.part_of(block.weights.row(i).transpose())] +=
          witness.multipliers[row] * trajectory.misses[row];
    }
  }
  found.of_states = found.of_states.cwiseAbs();
}

}  // namespace

DefectCharges charge_defects(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                             const Gap& gap, const Cost& cost, const Vector& max_gaps) {
  const Vector none = Vector::Zero(trajectory.model().parts());
  DefectWeighing weighing(trajectory, adjoint, gap);
  DefectCharges found{weighing.charges(max_gaps, false), none, none, none};
  charge_states(trajectory, found);
  const auto matters = [&] {
    return (found.of_adjoint.rowwise().sum().array() >
            negligible_charge * cost.moving_terms.array())
        .any();
  };
  // A gap that is proved to be smaller brings the optimum nearer, and so lowers the charges again.
  constexpr int passes = 2;
  for (int pass = 0; pass < passes && matters(); ++pass) {
    if (pass == 0) weighing.find_implied_boxes();
    const Vector proved =
        (gap.indicators + found.of_adjoint).rowwise().sum() + found.of_states + found.of_errors;
    found.of_adjoint = weighing.charges(max_gaps.cwiseMin(proved), true);
  }
  weighing.charge_open_start(cost, found);
  return found;
}

}  // namespace rachford
