#include "engines/elements/element.hpp"

#include <cmath>

#include "algebra/factor.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The slope has one term less than the state.
constexpr int slope_terms = state_terms - 1;

/// Takes a polynomial's coefficients to those of its integral from ξ = −1, over dξ / 2.
Matrix integration() {
  Matrix matrix = Matrix::Zero(state_terms, slope_terms);
  matrix(0, 0) = 0.5;
  for (int j = 0; j < slope_terms; ++j) {
    matrix(j + 1, j) = 0.5 / std::sqrt((2.0 * j + 1) * (2 * j + 3));
    if (j > 0) matrix(j - 1, j) = -matrix(j, j - 1);
  }
  return matrix;
}

/// Takes a polynomial's first `from` coefficients to the first `to` of its product with an entry of
/// the data. `value_at` gives that at each of `count` nodes.
template <typename ValueAt>
Matrix multiplication(std::size_t count, const ValueAt& value_at, int to, int from) {
  legendre::Polynomial values;
  for (int j = 0; j < legendre::terms; ++j)
    values[j] = value_at(std::min<std::size_t>(j, count - 1));
  if ((values.array() == values[0]).all()) return values[0] * Matrix::Identity(to, from);
  const legendre::Tables& gauss = legendre::tables();
  return Matrix(gauss.to_coefficients.topRows(to)) *
         Matrix(values.asDiagonal() * gauss.to_values.leftCols(from));
}

/// In the model's units, where the pivots make sense.
Matrix solve_states(const NodeData& data, double width) {
  const Index n = data.plant[0].states(), m = data.plant[0].controls();
  const Matrix integral = width * integration();
  Matrix system = Matrix::Identity(n * state_terms, n * state_terms);
  Matrix states = Matrix::Zero(n * state_terms, m * control_terms + n + 1);
  for (Index i = 0; i < n; ++i) {
    const auto pushed = [&](Index column, int from) -> Matrix {
      return integral * multiplication(
                            data.plant.size(),
                            [&](std::size_t j) { return data.plant[j].entries()[column * n + i]; },
                            slope_terms, from);
    };
    for (Index j = 0; j < n; ++j)
      system.block(i * state_terms, j * state_terms, state_terms, state_terms) -=
          pushed(j, state_terms);
    for (Index j = 0; j < m; ++j)
      states.block(i * state_terms, j * control_terms, state_terms, control_terms) =
          pushed(n + j, control_terms);
    states(i * state_terms, m * control_terms + i) = 1;
    states.col(states.cols() - 1).segment(i * state_terms, state_terms) = pushed(n + m, 1);
  }
  factor_square(system)(states);
  return states;
}

void add_rows(const NodeData& data, ElementMaps& maps) {
  const Index n = data.plant[0].states();
  maps.weights = data.terms[0].weights.cwiseAbs();
  for (const RunningTerms& at : data.terms)
    maps.weights = maps.weights.cwiseMax(at.weights.cwiseAbs());
  maps.rows.setZero(maps.weights.rows() * state_terms, maps.states.cols());
  for (Index r = 0; r < maps.weights.rows(); ++r) {
    auto row = maps.rows.middleRows(r * state_terms, state_terms);
    for (Index j = 0; j < maps.weights.cols(); ++j) {
      if (maps.weights(r, j) == 0) continue;
      const Matrix times = multiplication(
          data.terms.size(), [&](std::size_t node) { return data.terms[node].weights(r, j); },
          state_terms, j < n ? state_terms : control_terms);
      if (j < n) {
        row += times * maps.states.middleRows(j * state_terms, state_terms);
      } else {
        row.middleCols((j - n) * control_terms, control_terms) += times;
      }
    }
  }
}

void add_cost(const NodeData& data, double width, const Vector& shed, ElementMaps& maps) {
  const Index n = data.plant[0].states(), m = data.plant[0].controls();
  const Index columns = maps.states.cols();
  const legendre::Tables& gauss = legendre::tables();
  Matrix stacked = Matrix::Zero(legendre::terms * (n + m), columns);
  Matrix root;
  maps.price.setZero(columns);
  for (int j = 0; j < legendre::terms; ++j) {
    const std::size_t node = std::min<std::size_t>(j, data.terms.size() - 1);
    const RunningTerms& at = data.terms[node];
    if (j == 0 || at.h != data.terms[std::max<std::size_t>(node, 1) - 1].h) {
      Matrix h = (at.h + at.h.transpose()) / 2;
      if (shed.size() > 0) h.diagonal().tail(m) = (h.diagonal().tail(m) - shed).cwiseMax(0);
      root = symmetric_root(h).root;
    }
    Matrix z = Matrix::Zero(n + m, columns);
    const Vector basis = gauss.to_values.row(j).head(state_terms);
    for (Index i = 0; i < n; ++i)
      z.row(i) = maps.states.middleRows(i * state_terms, state_terms).transpose() * basis;
    for (Index i = 0; i < m; ++i)
      z.row(n + i).segment(i * control_terms, control_terms) = basis.head(control_terms);
    const double weight = width * gauss.weights[j];
    // What is shed is ½ shed u², not ½ shed (u − u_ref)², and the difference is a price.
    Vector price = at.price;
    if (shed.size() > 0) {
      const Vector pull = shed.cwiseProduct(at.reference.tail(m));
      price.tail(m) -= pull;
      maps.price[columns - 1] += weight * pull.dot(at.reference.tail(m)) / 2;
    }
    maps.price += weight * (z.transpose() * price);
    z.col(columns - 1) -= at.reference;
    stacked.middleRows(j * (n + m), root.rows()) = std::sqrt(weight) * (root * z);
  }
  maps.root = peak(stacked) == 0 ? Matrix(0, columns) : Qr(std::move(stacked)).r();
}

ElementMaps make_maps(const QuadraticModel& model, const NodeData& data, double width,
                      const Vector& shed) {
  const Index n = model.states();
  const Vector scale = model.plant().to_user().diagonal();
  ElementMaps maps;
  maps.varies = data.terms.size() > 1;
  maps.states = solve_states(data, width);
  maps.states.middleCols(model.controls() * control_terms, n) *= scale.cwiseInverse().asDiagonal();
  maps.end.resize(n, maps.states.cols());
  const Vector at_end = legendre::basis_at(1).head(state_terms);
  for (Index i = 0; i < n; ++i) {
    maps.states.middleRows(i * state_terms, state_terms) *= scale[i];
    maps.end.row(i) = maps.states.middleRows(i * state_terms, state_terms).transpose() * at_end;
  }
  add_rows(data, maps);
  add_cost(data, width, shed, maps);
  return maps;
}

}  // namespace

std::optional<legendre::Polynomial> Element::held(Index control) const {
  if (control >= std::ssize(levels) || levels[control] == Level::free) return std::nullopt;
  if (levels[control] == Level::zero) return legendre::Polynomial::Zero();
  return (levels[control] == Level::lower ? lower : upper).col(control);
}

Vector mean_prices(const QuadraticModel& model) {
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  Vector sum = Vector::Zero(model.controls());
  for (const Cell& cell : model.plant().cells()) {
    model.evaluate(cell, (cell.begin + cell.end) / 2, plant, at);
    sum += (cell.end - cell.begin) * (at.price.tail(sum.size()).cwiseAbs() + at.fuel);
  }
  return sum / model.plant().duration();
}

NodeData::NodeData(const QuadraticModel& model, double begin, double end, bool once)
    : plant(once ? 1 : legendre::terms, model.plant().constants()),
      terms(plant.size(), model.constants()) {
  for (std::size_t j = 0; j < plant.size(); ++j) {
    const double elapsed =
        begin + (1 + legendre::tables().nodes[static_cast<Index>(j)]) / 2 * (end - begin);
    model.evaluate(model.cell_at(elapsed), elapsed, plant[j], terms[j]);
  }
}

Element ElementMaker::operator()(double begin, double end, const Vector& shed) {
  pulse();
  NodeData data(model_, begin, end, !model_.plant().is_time_varying());
  const auto series = [&](Vector RunningTerms::*entries) {
    Matrix found(legendre::terms, (data.terms[0].*entries).size());
    for (Index r = 0; r < found.cols(); ++r) {
      legendre::Polynomial values;
      for (int j = 0; j < legendre::terms; ++j)
        values[j] = (data.terms[std::min<std::size_t>(j, data.terms.size() - 1)].*entries)[r];
      found.col(r) = legendre::interpolate(values);
    }
    return found;
  };
  Element element{begin, end, nullptr, series(&RunningTerms::lower), series(&RunningTerms::upper)};
  if (model_.has_fuel()) element.fuel = series(&RunningTerms::fuel);
  const double width = end - begin;
  if (model_.shape_varies()) {
    element.maps = std::make_shared<ElementMaps>(make_maps(model_, data, width, shed));
    return element;
  }
  // Widths that differ by the rounding of their ends are one.
  const double rounding = std::min(2 * epsilon * end, 1e-12 * width);
  auto found = by_width_.lower_bound(width - rounding);
  if (found == by_width_.end() || found->first > width + rounding) {
    data.terms.resize(1);
    data.plant.erase(data.plant.begin() + 1, data.plant.end());
    found = by_width_
                .emplace(width, std::make_shared<ElementMaps>(make_maps(model_, data, width, shed)))
                .first;
  }
  element.maps = found->second;
  return element;
}

}  // namespace rachford
