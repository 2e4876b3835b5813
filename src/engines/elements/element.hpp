#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "model/level.hpp"
#include "model/quadratic_model.hpp"

namespace rachford {

/// What a polynomial control does on one element, as linear maps of z = (the controls' Legendre
/// coefficients, the state at its start). All is in the user's units.
struct ElementMaps {
  int terms = control_terms;  ///< Of each control.
  Matrix states;              ///< The state_terms coefficients of each state in turn.
  Matrix end;                 ///< The state at the element's end.
  Matrix rows;                ///< The state_terms coefficients of each of the model's rows in turn.
  Matrix root;                ///< Of the cost's Hessian. It is upper triangular, or empty.
  Matrix weights;             ///< Each row's weights; where they vary, their largest magnitudes.
  bool varies = false;        ///< Whether they do.
};

/// What the drift and the references add to those maps, and the prices. The cost is
/// ½ |root z + misfit|² + rest + price · z + paid.
struct ElementVectors {
  Vector states, end, rows, misfit, price;
  double rest = 0, paid = 0;
};

struct Element {
  double begin = 0, end = 0;
  std::shared_ptr<const ElementMaps> maps;
  std::shared_ptr<const ElementVectors> vectors;
  Matrix lower, upper;  ///< Legendre coefficients, one column per row.
  Matrix fuel = {};     ///< Likewise per control; empty if the problem has none.
  /// Where the programs hold each control; empty if all are free.
  std::vector<Level> levels = {};
  /// Per norm, the Legendre coefficients of the v that turns its cone, as in norm_term.hpp, with a
  /// column for each entry. Either may be empty.
  std::vector<Matrix> turns = {};

  [[nodiscard]] double width() const { return end - begin; }
  [[nodiscard]] double elapsed_at(double xi) const {
    return xi == 1 ? end : begin + (1 + xi) / 2 * width();
  }
  [[nodiscard]] int terms() const { return maps->terms; }
  [[nodiscard]] const Matrix& turn(std::size_t norm) const {
    static const Matrix none;
    return turns.empty() ? none : turns[norm];
  }
  /// Whether any of `count` rows weighs a control.
  [[nodiscard]] bool sees_control(Index first, Index count) const {
    const Index controls = maps->weights.cols() - maps->end.rows();
    return peak(maps->weights.middleRows(first, count).rightCols(controls)) > 0;
  }
  [[nodiscard]] bool holds_all_controls() const {
    return !levels.empty() && std::ranges::count(levels, Level::free) == 0;
  }
  /// The Legendre coefficients of a control that is held at a level.
  [[nodiscard]] std::optional<legendre::Polynomial> held(Index control) const;
};

/// Per control, the mean over the horizon of its fuel's weight and its price in size.
Vector mean_prices(const QuadraticModel& model);

}  // namespace rachford
