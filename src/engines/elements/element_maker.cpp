#include "engines/elements/element_maker.hpp"

#include <cmath>

#include "algebra/factor.hpp"
#include "engines/elements/row_series.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The rows' coefficients, for states with the coefficients `states`. The first columns stand for
/// controls of `terms` coefficients, if that is not 0.
Matrix rows_of(const NodeData& data, const ElementMaps& maps, const MatrixView& states, int terms) {
  const Index n = data.plant[0].states();
  Matrix rows = Matrix::Zero(maps.weights.rows() * state_terms, states.cols());
  for (Index r = 0; r < maps.weights.rows(); ++r) {
    auto row = rows.middleRows(r * state_terms, state_terms);
    for (Index j = 0; j < (terms > 0 ? maps.weights.cols() : n); ++j) {
      if (maps.weights(r, j) == 0) continue;
      const auto weight = [&](std::size_t node) { return data.terms[node].weights(r, j); };
      if (j >= n) {
        row.middleCols((j - n) * terms, terms) +=
            multiplication(data.count(), weight, state_terms, terms);
      } else if (maps.varies) {
        row += multiplication(data.count(), weight, state_terms, state_terms) *
               states.middleRows(j * state_terms, state_terms);
      } else {
        row += weight(0) * states.middleRows(j * state_terms, state_terms);
      }
    }
  }
  return rows;
}

/// From the coefficients of each state in turn, in each column.
Matrix end_values(const MatrixView& states) {
  return Matrix::NullaryExpr(states.rows() / state_terms, states.cols(), [&](Index i, Index j) {
    return states.col(j).segment<state_terms>(i * state_terms).dot(at_knot(true));
  });
}

}  // namespace

ElementMaker::ElementMaker(const QuadraticModel& model)
    : model_(model),
      scale_(model.plant().to_user().diagonal()),
      single_(model, 0, model.plant().duration(), true),
      shaped_(single_) {}

const NodeData& ElementMaker::sample(double begin, double end) {
  const Cell& cell = model_.cell_at((begin + end) / 2);
  if (!model_.plant().is_time_varying() ||
      (cell.begin <= begin && end <= cell.end && !Model::varies_in(cell))) {
    single_.sample(model_, begin, end);
    return single_;
  }
  if (!nodes_) return nodes_.emplace(model_, begin, end, false);
  nodes_->sample(model_, begin, end);
  return *nodes_;
}

std::vector<Matrix> ElementMaker::roots_of(const NodeData& data, const Vector& shed) {
  const bool is_constant = std::ranges::all_of(
      data.terms, [&](const RunningTerms& at) { return at.h == data.terms[0].h; });
  std::vector<Matrix> roots;
  for (std::size_t node = 0; node < (is_constant ? 1 : data.count()); ++node) {
    Matrix h = (data.terms[node].h + data.terms[node].h.transpose()) / 2;
    h.diagonal().tail(shed.size()) = (h.diagonal().tail(shed.size()) - shed).cwiseMax(0);
    if (rooted_.first.size() == 0 || rooted_.first != h) rooted_ = {h, symmetric_root(h).root};
    roots.push_back(rooted_.second);
  }
  return roots;
}

void ElementMaker::fit_shape(const NodeData& data, double width, double rounding, int terms,
                             const Vector& shed) {
  bool has_constant_plant = true, is_constant = true;
  for (std::size_t node = 1; node < data.count(); ++node) {
    has_constant_plant = has_constant_plant && data.has_plant_of(node, data);
    is_constant = is_constant && data.has_factors_of(node, data);
  }
  if (shape_ && is_constant && shape_->is_constant && std::abs(shape_->width - width) <= rounding &&
      shape_->maps->terms == terms && shape_->shed == shed && data.has_factors_of(0, shaped_))
    return;
  if (!data.has_plant_of(0, shaped_)) powers_.reset();
  if (has_constant_plant && !powers_) powers_.emplace(data.plant[0]);
  shaped_.plant[0] = data.plant[0];
  shaped_.terms[0] = data.terms[0];

  shape_ = std::make_unique<Shape>(Shape{
      width, shed, is_constant,
      ElementResponse(data, width, terms, has_constant_plant && powers_ ? &*powers_ : nullptr)});
  ElementMaps& maps = *shape_->maps;
  maps.terms = terms;
  maps.states = shape_->response.release_linear();
  const Index n = scale_.size(), first_state = maps.states.cols() - n;
  for (Index j = 0; j < maps.states.cols(); ++j) {
    const double per_unit = j < first_state ? 1 : 1 / scale_[j - first_state];
    for (Index i = 0; i < n; ++i)
      maps.states.col(j).segment<state_terms>(i * state_terms) *= per_unit * scale_[i];
  }
  maps.end = end_values(maps.states);
  maps.weights = data.terms[0].weights;
  for (const RunningTerms& at : data.terms) maps.varies = maps.varies || at.weights != maps.weights;
  for (std::size_t node = 0; node < data.count() && maps.varies; ++node)
    maps.weights = maps.weights.cwiseAbs().cwiseMax(data.terms[node].weights.cwiseAbs());
  maps.rows = rows_of(data, maps, maps.states, terms);
  shape_->squares =
      std::make_unique<ElementSquares>(roots_of(data, shed), width, maps.states, terms);
  maps.root = shape_->squares->triangle();
}

std::shared_ptr<const ElementVectors> ElementMaker::make_vectors(const NodeData& data) const {
  const Shape& shape = *shape_;
  const ElementMaps& maps = *shape.maps;
  const Index n = model_.states(), m = model_.controls();
  auto vectors = std::make_shared<ElementVectors>();
  vectors->states =
      shape.response.to_drift(data.series([&](Index j) { return data.plant[j].c(); }));
  auto drifted = Matrix::Map(vectors->states.data(), state_terms, n);
  drifted *= scale_.asDiagonal();
  vectors->end = end_values(vectors->states);
  vectors->rows = rows_of(data, maps, vectors->states, 0);

  Matrix apart = -data.series_of(&RunningTerms::reference);
  Matrix prices = shape.width * data.series_of(&RunningTerms::price);
  // What is shed is ½ shed u², not ½ shed (u − u_ref)², and the difference is a price.
  for (Index i = 0; i < shape.shed.size(); ++i) {
    prices.col(n + i) += shape.width * shape.shed[i] * apart.col(n + i);
    vectors->paid += shape.width * shape.shed[i] * apart.col(n + i).squaredNorm() / 2;
  }
  apart.topLeftCorner(state_terms, n) += drifted;
  std::tie(vectors->misfit, vectors->rest) = shape.squares->offsets(apart);
  vectors->price.setZero(maps.states.cols());
  for (Index i = 0; i < m; ++i)
    vectors->price.segment(i * maps.terms, maps.terms) = prices.col(n + i).head(maps.terms);
  for (Index i = 0; i < n; ++i) {
    const auto price = prices.col(i).head<state_terms>();
    if (peak(price) == 0) continue;
    vectors->price +=
        maps.states.middleRows<state_terms>(i * state_terms).transpose().lazyProduct(price);
    vectors->paid += price.dot(drifted.col(i));
  }
  return vectors;
}

Element ElementMaker::operator()(double begin, double end, int terms, const Vector& shed) {
  pulse();
  const NodeData& data = sample(begin, end);
  Element element{begin,
                  end,
                  nullptr,
                  nullptr,
                  data.series_of(&RunningTerms::lower),
                  data.series_of(&RunningTerms::upper)};
  if (model_.has_fuel()) element.fuel = data.series_of(&RunningTerms::fuel);
  const double width = end - begin;
  // Widths that differ by the rounding of their ends are one.
  const double rounding = std::min(2 * epsilon * end, 1e-12 * width);
  const auto found = by_width_.lower_bound({terms, width - rounding});
  if (found != by_width_.end() && found->first <= std::pair{terms, width + rounding}) {
    element.maps = found->second.first.lock();
    element.vectors = found->second.second.lock();
    if (element.maps && element.vectors) return element;
    by_width_.erase(found);
  }
  const NodeData& shaping = model_.shape_varies() ? data : single_;
  fit_shape(shaping, width, rounding, terms, shed);
  element.maps = shape_->maps;
  element.vectors = make_vectors(shaping);
  if (!model_.shape_varies()) by_width_[{terms, width}] = {element.maps, element.vectors};
  return element;
}

}  // namespace rachford
