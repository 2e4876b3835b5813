#include "analysis/user_view.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "algebra/bernstein.hpp"
#include "certificate/general/norms.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

/// Of a row's terms. A norm's largest value is found to this share.
constexpr double extreme_accuracy = 1e-12;

double extreme_at_point(const ElementTrajectory& trajectory, const RowSide& side) {
  const QuadraticModel& model = trajectory.model();
  const PointRow& row = model.points()[side.label->place];
  const auto x = trajectory.starts.col(trajectory.knot_at(row.elapsed));
  double value = 0, square = 0;
  for (Index i = 0; i < x.size(); ++i) value += is_slack(model.role(i)) ? 0 : row.weights[i] * x[i];
  for (const PointRow& entry :
       std::span(model.points()).subspan(side.label->first_shown, side.label->shown))
    square += std::pow(entry.weights.dot(x) - entry.upper, 2);
  const double beyond = value + std::sqrt(square) - (side.sign > 0 ? row.upper : row.lower);
  return side.equal ? std::abs(beyond) : side.sign * beyond;
}

/// The largest of sign × (value − bound).
double extreme_on_spans(const ElementTrajectory& trajectory, const QuadraticModel::Label& row,
                        double sign) {
  const QuadraticModel& model = trajectory.model();
  std::vector<Nodes> series;
  double floor = -infinity, size = 0;
  for (const Span& span : trajectory.spans()) {
    const auto bound = (sign > 0 ? span.upper : span.lower).col(row.place);
    if (!std::isfinite(bound[0])) continue;
    const NodeMatrix& weights = trajectory.terms_on(span).weights;
    legendre::Polynomial head = -bound;
    for (Index j = 0; j < span.z.cols(); ++j) {
      if (!is_slack(model.role(j))) head += weights.entry(row.place, j).cwiseProduct(span.z.col(j));
    }
    const Nodes entries = entries_on(span, row.first_shown, row.shown);
    floor = std::max(floor, (sign * head + entries.rowwise().norm()).maxCoeff());
    size = std::max(size, peak(head) + peak(entries));
    series.push_back(norm_series(sign * head, entries));
  }
  NormMaximum maximum(floor, extreme_accuracy * size);
  double most = floor;
  for (const Nodes& on_span : series) {
    if (row.shown > 0) {
      most = std::max(most, maximum.include(on_span));
    } else if (bernstein::upper_bound(on_span.col(0)) > most) {
      most = std::max(most, legendre::maximum(on_span.col(0)));
    }
  }
  return most;
}

}  // namespace

double extreme_of(const ElementTrajectory& trajectory, const RowSide& side) {
  const QuadraticModel::Label& row = *side.label;
  double most = row.is_point ? extreme_at_point(trajectory, side)
                             : extreme_on_spans(trajectory, row, side.sign);
  if (side.equal && !row.is_point) most = std::max(most, extreme_on_spans(trajectory, row, -1));
  return row.report == Report::peak ? most : std::max(most, 0.0);
}

void keep_users_entries(const QuadraticModel& model, Judgement& judgement) {
  const UserLayout& layout = model.layout();
  Result& result = judgement.result;
  for (std::vector<double>* list : {&result.sensitivities, &result.certificate.condition_misses}) {
    if (list->empty()) continue;
    std::vector<double> kept;
    kept.reserve(layout.conditions.size());
    for (const Index place : layout.conditions) kept.push_back((*list)[place]);
    *list = std::move(kept);
  }
  if (!result.switching_times.empty()) result.switching_times.resize(layout.controls.size());
  if (result.infeasibility) result.infeasibility->end_state.resize(layout.states);
  judgement.added_state_sizes = judgement.state_sizes.tail(model.states() - layout.states);
  judgement.state_sizes.conservativeResize(layout.states);
}

}  // namespace rachford
