#include "certificate/general/violation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "algebra/bernstein.hpp"
#include "certificate/common/judgement.hpp"
#include "certificate/general/norms.hpp"
#include "certificate/general/row_sides.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// A row that has shrunk to a bound other than 0 may carry the rounding of terms this many times as
/// large.
constexpr double carried = 1e4;
/// Of terms that cancel throughout, as in the gap between two far vehicles, this share counts
/// beside the row's own range. Times row_give, that is one transition error.
constexpr double cancelled_share = transition_error / row_give;
/// What a state keeps of the rounding of all that has flowed through it.
constexpr double flow_rounding = 64 * epsilon;
/// A bound on an excess will do in place of its maximum, if it is this share of what is allowed.
constexpr double rough_enough = 0.01;

class Inspection {
 public:
  explicit Inspection(const ElementTrajectory& trajectory)
      : trajectory_(trajectory),
        model_(trajectory.model()),
        n_(model_.states()),
        sizes_(trajectory.highest),
        rounding_(Vector::Zero(sizes_.size())),
        pushed_(Vector::Zero(n_)),
        at_knots_(2 * n_, trajectory.elements() + 1),
        scaled_(n_),
        rate_(n_) {
    const Index rows = model_.rows();
    found_ = {Vector::Zero(rows),
              Vector(model_.points().size()),
              0,
              0,
              {},
              Vector::Zero(trajectory.elements())};
    for (Vector* per_row : {&terms_, &here_, &noise_, &errors_}) per_row->resize(rows);
    sizes_.head(n_).setZero();
    rounding_.head(n_) = data_rounding * model_.plant().origin().cwiseAbs();
    Vector low = Vector::Constant(rows, infinity), high = -low;
    for (const Span& span : trajectory.spans()) {
      for (Index r = model_.controls(); r < rows; ++r) {
        low[r] = std::min(low[r], span.rows.col(r).minCoeff());
        high[r] = std::max(high[r], span.rows.col(r).maxCoeff());
      }
    }
    ranges_ = high - low;
    gather(ranges_);
  }

  Violation run() {
    std::vector<double> excesses(model_.rows());
    for (const Span& span : trajectory_.spans()) {
      if (model_.labels().empty()) break;
      const TermNodes& data = trajectory_.terms_on(span);
      grow_sizes(span, data);
      if (&span == &trajectory_.spans().front())
        at_knots_.col(0) << sizes_.head(n_), rounding_.head(n_);
      at_knots_.col(span.element + 1) << sizes_.head(n_), rounding_.head(n_);
      inspect(span, data, excesses);
    }
    for (const QuadraticModel::Label& label : model_.labels()) {
      if (label.is_point) {
        inspect_point(label);
      } else {
        found_.worst =
            worse(found_.worst, ratio(excesses[label.place], found_.row_sizes[label.place]));
      }
    }
    if (worst_ != nullptr)
      found_.where =
          fmt::format("{} ({}) near t = {:.6g}", worst_->name, worst_is_upper_ ? "upper" : "lower",
                      model_.plant().t0() + worst_at_);
    return std::move(found_);
  }

 private:
  /// A state's size is its peak so far, or what the controls at their peaks would have made it, but
  /// no more than it ever gets. What it grows to later is no excuse.
  void grow_sizes(const Span& span, const TermNodes& data) {
    const Vector& scale = trajectory_.workspace().scale;
    const Index s = trajectory_.index_of(span);
    const double time = std::min(span.width(), 1 / span.stride.rate);
    sizes_.head(n_) = sizes_.head(n_).cwiseMax(trajectory_.peaks.col(s).head(n_));
    for (Index i = 0; i < n_; ++i) rate_[i] = peak(data.plant.c[i]);
    data.plant.b.add_magnitudes(sizes_.data() + n_, rate_.data());
    scaled_ = sizes_.head(n_).cwiseQuotient(scale);
    data.plant.a.add_magnitudes(scaled_.data(), rate_.data());
    pushed_ += time * rate_.cwiseProduct(scale);
    sizes_.head(n_) = sizes_.head(n_).cwiseMax(pushed_.cwiseMin(trajectory_.highest.head(n_)));
    rounding_.head(n_) += flow_rounding * time * rate_.cwiseProduct(scale);
  }

  /// Adds what each norm's entries have to its head's.
  void gather(Vector& per_row) const {
    for (const QuadraticModel::Label& norm : model_.norms()) {
      if (!norm.is_point)
        per_row[norm.place] += per_row.segment(norm.place + 1, norm.entries).sum();
    }
  }

  /// The size at which a row is held at one place.
  static double local_size(double terms, double here, double range, double bound, double noise) {
    double size = std::min(terms + bound, range + cancelled_share * (terms + bound));
    if (bound > 0) size = std::min(size, carried * (bound + here));
    return size + noise / row_give;
  }

  void note(const QuadraticModel::Label& label, bool upper, double local, Index element,
            double elapsed) {
    found_.indicators[element] = worse(found_.indicators[element], local);
    if (local <= found_.local || std::isnan(found_.local)) return;
    found_.local = local;
    worst_ = &label;
    worst_is_upper_ = upper;
    worst_at_ = elapsed;
  }

  void inspect_point(const QuadraticModel::Label& label) {
    const PointRow& row = model_.points()[label.place];
    const Index knot = trajectory_.knot_at(row.elapsed);
    Vector weights = row.weights.cwiseAbs();
    double centre = 0;
    for (const PointRow& entry :
         std::span(model_.points()).subspan(label.place + 1, label.entries)) {
      weights += entry.weights.cwiseAbs();
      centre += std::abs(entry.upper);
    }
    const double value = value_at(trajectory_, label),
                 noise = weights.dot(at_knots_.col(knot).tail(n_));
    const double excess = ScalarTerm{row.lower, row.upper}.distance(value);
    const double size = found_.point_sizes[label.place] =
        weights.dot(trajectory_.highest.head(n_)) + centre + noise / row_give;
    if (excess == 0) return;
    const bool upper = value > row.upper;
    const double terms = weights.dot(at_knots_.col(knot).head(n_));
    found_.worst = worse(found_.worst, excess / size);
    note(label, upper,
         excess / local_size(terms, weights.dot(trajectory_.starts.col(knot).cwiseAbs()),
                             terms + centre, std::abs(upper ? row.upper : row.lower) + centre,
                             noise),
         std::max<Index>(knot - 1, 0), row.elapsed);
  }

  void inspect(const Span& span, const TermNodes& data, std::vector<double>& excesses) {
    const auto through_rows = [&](const double* sizes, Vector& per_row) {
      per_row.setZero();
      data.weights.add_magnitudes(sizes, per_row.data());
      gather(per_row);
    };
    const double* peaks = &trajectory_.peaks(0, trajectory_.index_of(span));
    through_rows(rounding_.data(), noise_);
    through_rows(trajectory_.highest.data(), terms_);
    found_.row_sizes = found_.row_sizes.cwiseMax(terms_ + noise_ / row_give);
    through_rows(sizes_.data(), terms_);
    through_rows(peaks, here_);
    state_errors_.setZero(sizes_.size());
    state_errors_.head(n_) = trajectory_.errors.col(span.element);
    errors_.setZero();
    data.weights.add_magnitudes(state_errors_.data(), errors_.data());
    if (data.errors().size() > 0) data.weights.add_errors(data.errors(), peaks, errors_.data());
    gather(errors_);
    for (const QuadraticModel::Label& label : model_.labels()) {
      for (const bool upper : {false, true}) {
        const Index r = label.place;
        if (label.is_point) continue;
        const auto bound = (upper ? span.upper : span.lower).col(r);
        if (!std::isfinite(bound[0])) continue;
        if (label.entries > 0) {
          inspect_norm(span, data, label, excesses[r]);
          continue;
        }
        const Polynomial excess =
            legendre::interpolate((upper ? 1 : -1) * (span.rows.col(r) - bound));
        // A bound that varies was rounded with the origin, and at its size on the whole cell.
        const double misfit = data.errors().size() > 0
                                  ? (upper ? data.upper : data.lower).error(data.errors(), r)
                                  : 0;
        // What the polynomial leaves out is below its last terms.
        const double error = errors_[r] + misfit + 4 * excess.tail<2>().cwiseAbs().sum();
        double most = excess.allFinite() ? bernstein::upper_bound(excess) + error : infinity;
        if (most <= 0) continue;
        const double noise =
            noise_[r] + std::min(2 * misfit, 32 * noise_[r] + row_give * found_.row_sizes[r]);
        const double size = local_size(terms_[r], here_[r], ranges_[r], peak(bound), noise);
        if (most > rough_enough * row_give * size && std::isfinite(most))
          most = std::max(0.0, legendre::maximum(excess) + error);
        excesses[r] = worse(excesses[r], most);
        note(label, upper, ratio(most, size), span.element, (span.begin + span.end) / 2);
      }
    }
  }

  void inspect_norm(const Span& span, const TermNodes& data, const QuadraticModel::Label& norm,
                    double& excess) {
    const Index r = norm.place;
    const Nodes y = entries_on(span, r + 1, norm.entries);
    const Nodes series = norm_series(span.rows.col(r) - y.rowwise().norm() - span.upper.col(r), y);
    double bound = 0, misfit = 0;
    for (Index i = r; i <= r + norm.entries; ++i) {
      bound += peak(span.upper.col(i));
      if (data.errors().size() > 0) misfit += data.upper.error(data.errors(), i);
    }
    const double centre = bound - peak(span.upper.col(r));
    found_.row_sizes[r] = std::max(found_.row_sizes[r], here_[r] + centre);
    const double noise =
        noise_[r] + std::min(2 * misfit, 32 * noise_[r] + row_give * found_.row_sizes[r]);
    const double size = local_size(terms_[r], here_[r], ranges_[r] + centre, bound, noise);
    const double accuracy = rough_enough * row_give * size;
    const double most = NormMaximum(accuracy, accuracy).include(series) + errors_[r] + misfit +
                        4 * series.bottomRows<2>().cwiseAbs().sum();
    if (most <= 0) return;
    excess = worse(excess, most);
    note(norm, true, ratio(most, size), span.element, (span.begin + span.end) / 2);
  }

  const ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  Index n_;
  Vector sizes_, rounding_;  // Of each entry of (x, u), so far.
  Vector pushed_;
  Matrix at_knots_;                                // The states' sizes, and then their rounding.
  Vector ranges_, terms_, here_, noise_, errors_;  // Per row.
  Vector scaled_, rate_, state_errors_;
  Violation found_;
  const QuadraticModel::Label* worst_ = nullptr;
  bool worst_is_upper_ = false;
  double worst_at_ = 0;
};

}  // namespace

Violation violation_of(const ElementTrajectory& trajectory) { return Inspection(trajectory).run(); }

}  // namespace rachford
