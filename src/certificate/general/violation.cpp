#include "certificate/general/violation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/energy/figures.hpp"

namespace rachford {
namespace {

/// An interior-point method leaves a row that should be 0 at some 1e-13 of what a control of the
/// cost's size could make it. Below this share of that, the row is measured against the share.
constexpr double least_row_share = 1e-3;

/// A row that has shrunk to its bound may carry the rounding of terms this many times as large.
constexpr double carried = 1e4;

class Inspection {
 public:
  Inspection(const Course& course, const Vector& reach)
      : course_(course),
        model_(course.model()),
        reach_(reach),
        found_{{}, Vector(model_.points().size()), 0, 0, {}, Vector::Zero(course.elements())} {
    Matrix terms = Matrix::Zero(model_.rows(), reach.size());
    sizes_ = least_row_share * reach;
    for (const Span& span : course.spans()) {
      const Vector local = peaks_on(span).cwiseMax(least_row_share * reach);
      sizes_ = sizes_.cwiseMax(local);
      course.for_each_node(span,
                           [&](Index j, const Coefficients& /*plant*/, const RunningTerms& at) {
                             if (j == 0 || model_.shape_varies())
                               terms = terms.cwiseMax(at.weights.cwiseAbs() * local.asDiagonal());
                           });
    }
    found_.row_sizes = terms.rowwise().sum();
  }

  Violation run() {
    Vector so_far = reach_;
    Matrix at_knots(reach_.size(), course_.elements() + 1);
    at_knots.col(0) = so_far.cwiseMax(peaks_on(course_.spans().front()));
    for (const Span& span : course_.spans()) {
      at_knots.col(span.element + 1) = so_far = so_far.cwiseMax(peaks_on(span));
      inspect(span, so_far);
    }
    for (const QuadraticModel::Label& label : model_.labels()) {
      if (label.is_point) inspect_point(label, at_knots.topRows(model_.states()));
    }
    return found_;
  }

 private:
  /// One side of a row at one place.
  struct Excess {
    double amount, bound;
    double size, so_far, here;  ///< Of the row's terms: in all, up to that time, and at it.
  };

  static Vector peaks_on(const Span& span) { return span.z.cwiseAbs().colwise().maxCoeff(); }

  /// What a state grows to later, or has long since decayed from, is no excuse.
  void note(const std::string& name, bool upper, const Excess& excess, Index element,
            double elapsed) {
    const double near =
        excess.bound == 0 ? infinity : carried * (std::abs(excess.bound) + excess.here);
    const double local = ratio(excess.amount, std::min({excess.size, excess.so_far, near}));
    found_.worst = worse(found_.worst, ratio(excess.amount, excess.size));
    found_.blame[element] = worse(found_.blame[element], local);
    if (local <= found_.local || std::isnan(found_.local)) return;
    found_.local = local;
    found_.where = fmt::format("{} ({}) near t = {:.6g}", name, upper ? "upper" : "lower",
                               model_.plant().t0() + elapsed);
  }

  void inspect_point(const QuadraticModel::Label& label, const Matrix& so_far) {
    const PointRow& row = model_.points()[label.place];
    const Vector weights = row.weights.cwiseAbs();
    const double size = found_.point_sizes[label.place] = weights.dot(sizes_.head(model_.states()));
    const Index knot = course_.knot_at(row.elapsed);
    const double value = row.weights.dot(course_.state_at(knot));
    const bool upper = value > row.upper;
    note(label.name, upper,
         {std::max({value - row.upper, row.lower - value, 0.0}), upper ? row.upper : row.lower,
          size, weights.dot(so_far.col(knot)), weights.dot(course_.state_at(knot).cwiseAbs())},
         std::max<Index>(knot - 1, 0), row.elapsed);
  }

  void inspect(const Span& span, const Vector& so_far) {
    const Cell& cell = *span.segment->cell;
    const bool fitted = Model::varies_in(cell) || peak(cell.misfit) > 0;
    const RunningTerms misfit = fitted ? model_.misfit_in(cell) : RunningTerms();
    const double middle = (span.begin + span.end) / 2;
    for (const auto& [name, is_point, r] : model_.labels()) {
      for (const bool upper : {false, true}) {
        const Matrix& bounds = upper ? span.upper : span.lower;
        if (is_point || !std::isfinite(bounds(0, r))) continue;
        const legendre::Polynomial excess =
            legendre::interpolate((upper ? 1 : -1) * (span.rows.col(r) - bounds.col(r)));
        // What the polynomial leaves out is below its last terms, which also show CVODES's error.
        double error = 4 * excess.tail<2>().cwiseAbs().sum();
        if (fitted)
          error +=
              (upper ? misfit.upper : misfit.lower)[r] + misfit.weights.row(r).dot(peaks_on(span));
        if (excess[0] + legendre::variation(excess) + error <= 0) continue;
        const double most =
            excess.allFinite() ? std::max(0.0, legendre::maximum(excess) + error) : infinity;
        const Vector weights = course_.terms_at(cell, middle).weights.row(r).cwiseAbs();
        // A bound that varies is itself rounded at its size on the whole cell.
        const double bound =
            peak(bounds.col(r)) +
            (fitted ? (upper ? misfit.upper : misfit.lower)[r] / (16 * epsilon) : 0);
        note(name, upper,
             {most, bound, found_.row_sizes[r], weights.dot(so_far) + bound,
              weights.dot(peaks_on(span))},
             span.element, middle);
      }
    }
  }

  const Course& course_;
  const QuadraticModel& model_;
  const Vector& reach_;
  Vector sizes_;  // The peak of each entry of (x, u).
  Violation found_;
};

}  // namespace

Violation violation_of(const Course& course, const Vector& reach) {
  return Inspection(course, reach).run();
}

}  // namespace rachford
