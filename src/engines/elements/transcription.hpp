#pragma once

#include <set>
#include <vector>

#include "engines/elements/chain.hpp"
#include "engines/elements/element.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// The dynamics, the cost and the conditions on a mesh, as a Chain to which rows can be added.
class Transcription {
 public:
  /// A stage's row, before the chain is complete.
  struct Place {
    Index stage = 0, row = 0;
  };
  /// row = target, in units of `size`. `condition` is −1 for a row that only ties the two ends.
  struct Equation {
    Place place;
    double target = 0, size = 0;
    Index condition = -1;
  };

  /// The cost is multiplied by `factor`. `elements` must outlive this.
  Transcription(const QuadraticModel& model, const std::vector<Element>& elements, double factor,
                const Vector& state_sizes);

  /// `weights` are those of the element's free controls and of the state at its start.
  Place add_row(Index stage, Vector weights);
  Place add_state_row(Index knot, const Vector& weights);
  /// An element's affine map, with its held controls moved into the last column.
  [[nodiscard]] Matrix reduced(Index element, const MatrixView& map) const;
  /// Replaces the cost by a damping of the steps, with these sizes for the controls.
  void make_linear(const Vector& control_sizes);
  /// Makes the high terms of each control that may jump cost about as much as rounding. Where
  /// the cost itself can't tell, as on a short singular arc, they would ripple.
  void smooth();
  /// No rows may be added after this.
  void complete();

  [[nodiscard]] const Chain& chain() const { return chain_; }
  [[nodiscard]] Index row_at(Place place) const {
    return chain_.first_row[place.stage] + place.row;
  }
  [[nodiscard]] const std::vector<Equation>& equations() const { return equations_; }
  [[nodiscard]] Index knot_at(double elapsed) const;
  /// Whether conditions fix each state that a row weighs at a knot. Its multiplier there would be
  /// arbitrary.
  [[nodiscard]] bool is_fixed(Index knot, const Vector& weights) const;
  [[nodiscard]] double factor() const { return factor_; }

  /// (controls, state, 1) of an element, as its maps take it.
  [[nodiscard]] Vector variables(Index element, const Vector& z) const;
  [[nodiscard]] Vector state_at(Index knot, const Vector& z) const;
  /// The cost's quadratic part and its price, without the factor.
  [[nodiscard]] std::pair<double, double> cost(const Vector& z) const;

  /// The times, the states and the control, with all multipliers 0.
  [[nodiscard]] Witness primal(const Vector& z) const;
  /// The same on other knots, which include the elements' own.
  [[nodiscard]] Witness primal(const Vector& z, const std::vector<double>& knots) const;
  /// Sets the dual's state and control, p and ν. `multipliers` has one entry per equation.
  void add_dual(const ChainPoint& point, const Vector& gradient, const Vector& multipliers,
                Witness& witness) const;

 private:
  void add_stages();
  void add_conditions(const Vector& state_sizes);

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  double factor_;
  Index n_;
  Chain chain_;  // Its states are the plant's, and then each two-ended condition's share from t0.
  std::vector<std::vector<Vector>> rows_;
  std::vector<Equation> equations_;
  struct Fixed {
    Index state, condition;
    double weight;
  };
  std::vector<Fixed> fixed_;
  std::set<std::pair<Index, Index>> pinned_;  // The knots and states that a condition names alone.
};

}  // namespace rachford
