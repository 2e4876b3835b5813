#include "certificate/general/violation.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "certificate/figures.hpp"

namespace rachford {
namespace {

/// Per row and per entry of (x, u), the peak of that term; and per entry, its own peak.
std::pair<Matrix, Vector> peak_terms(const Course& course, const Vector& least_sizes) {
  Matrix terms = Matrix::Zero(course.model().rows(), least_sizes.size());
  Vector sizes = least_sizes;
  for (const Span& span : course.spans()) {
    const Vector local = least_sizes.cwiseMax(span.z.cwiseAbs().colwise().maxCoeff().transpose());
    sizes = sizes.cwiseMax(local);
    course.for_each_node(span, [&](Index j, const Coefficients& /*plant*/, const RunningTerms& at) {
      if (j == 0 || course.model().shape_varies())
        terms = terms.cwiseMax(at.weights.cwiseAbs() * local.asDiagonal());
    });
  }
  return {terms, sizes};
}

}  // namespace

Violation violation_of(const Course& course, const Vector& least_sizes) {
  const QuadraticModel& model = course.model();
  const auto [terms, sizes] = peak_terms(course, least_sizes);
  Violation found{
      terms.rowwise().sum(), Vector(model.points().size()), 0, {}, Vector::Zero(course.elements())};
  const auto note = [&](const std::string& name, bool upper, double excess, Index element,
                        double elapsed) {
    found.blame[element] = worse(found.blame[element], excess);
    if (excess <= found.worst || std::isnan(found.worst)) return;
    found.worst = excess;
    found.where = fmt::format("{} ({}) near t = {:.6g}", name, upper ? "upper" : "lower",
                              model.plant().t0() + elapsed);
  };
  for (const QuadraticModel::Label& label : model.labels()) {
    if (!label.is_point) continue;
    const PointRow& row = model.points()[label.place];
    const double size = found.point_sizes[label.place] =
        row.weights.cwiseAbs().dot(sizes.head(model.states()));
    const Index knot = course.knot_at(row.elapsed);
    const double value = row.weights.dot(course.state_at(knot));
    const double excess = std::max({value - row.upper, row.lower - value, 0.0});
    note(label.name, value > row.upper, ratio(excess, size), std::max<Index>(knot - 1, 0),
         row.elapsed);
  }
  for (const Span& span : course.spans()) {
    const bool fitted =
        Model::varies_in(*span.segment->cell) || peak(span.segment->cell->misfit) > 0;
    const RunningTerms misfit = fitted ? model.misfit_in(*span.segment->cell) : RunningTerms();
    for (const auto& [name, is_point, r] : model.labels()) {
      for (const bool upper : {false, true}) {
        const Matrix& bounds = upper ? span.upper : span.lower;
        if (is_point || !std::isfinite(bounds(0, r))) continue;
        const legendre::Polynomial excess =
            legendre::interpolate((upper ? 1 : -1) * (span.rows.col(r) - bounds.col(r)));
        // What the polynomial leaves out is below its last terms, which also show CVODES's error.
        double error = 4 * excess.tail<2>().cwiseAbs().sum();
        if (fitted)
          error += (upper ? misfit.upper : misfit.lower)[r] + misfit.weights.row(r).dot(sizes);
        if (excess[0] + legendre::variation(excess) + error <= 0) continue;
        const double most =
            excess.allFinite() ? std::max(0.0, legendre::maximum(excess) + error) : infinity;
        note(name, upper, ratio(most, found.row_sizes[r]), span.element,
             (span.begin + span.end) / 2);
      }
    }
  }
  return found;
}

}  // namespace rachford
