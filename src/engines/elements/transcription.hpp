#pragma once

#include <map>
#include <vector>

#include "engines/elements/element.hpp"
#include "qp/ocp_qp.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// The Legendre coefficients of a trajectory, with a column for each element.
struct Expansion {
  Matrix controls, states, rows;  ///< control_terms of each control, and state_terms of the rest.
  Matrix knots;                   ///< The state at each knot.
};

/// The dynamics, the cost and the conditions on a mesh, as an OcpQp to which rows can be added.
class Transcription {
 public:
  /// A stage's row, before the program is complete.
  struct Place {
    Index stage = 0, row = 0;
  };
  /// row = target, in units of `size`. `condition` is −1 for a row that only ties the two ends.
  struct Equation {
    Place place;
    double target = 0, size = 0;
    Index condition = -1;
  };
  enum class Objective {
    cost,
    none,  ///< Only a damping of the steps.
  };

  /// The cost is multiplied by `factor`. `elements` must outlive this.
  Transcription(const QuadraticModel& model, const std::vector<Element>& elements, double factor,
                const Vector& state_sizes);

  /// Adds rows in an element's variables, and returns the first. What held controls give to them is
  /// added to `constants`.
  Place add_rows(Index element, Matrix weights, Eigen::Ref<Vector> constants);
  Place add_state_row(Index knot, const Vector& weights);
  /// No rows may be added after this.
  void complete(const Vector& control_sizes, Objective objective = Objective::cost);

  /// Then adds ∫ price × control dt on an element that holds no control.
  void add_price(Index element, Index control, const Eigen::Ref<const Vector>& series) {
    qp_->of(element, qp_->linear).segment(control * series.size(), series.size()) +=
        factor_ * elements_[element].width() * series;
  }

  [[nodiscard]] const OcpQp& qp() const { return *qp_; }
  /// The likely size of each of its variables.
  [[nodiscard]] const Vector& sizes() const { return sizes_; }
  [[nodiscard]] Index row_at(Place place) const {
    return qp_->stage(place.stage).first_row + place.row;
  }
  [[nodiscard]] const std::vector<Equation>& equations() const { return equations_; }
  [[nodiscard]] Index knot_at(double elapsed) const;
  /// Whether conditions fix each state that a row weighs at a knot. Its multiplier there would be
  /// arbitrary.
  [[nodiscard]] bool is_fixed(Index knot, const Vector& weights) const;
  /// Moves an atom's jump of p at a knot into the multipliers of the conditions that fix those
  /// states there, if any do.
  void absorb(Index knot, const Vector& jump, Witness& witness) const;
  [[nodiscard]] double factor() const { return factor_; }

  /// Sets `values` to the variables of an element, as its maps take them.
  void variables(Index element, const Vector& z, Vector& values) const;
  [[nodiscard]] auto state_at(Index knot, const Vector& z) const {
    return z.segment(qp_->stage(knot).first_variable + qp_->stage(knot).controls, n_);
  }
  [[nodiscard]] Expansion expand(const Vector& z) const;
  /// The cost's quadratic part and its price, without the factor.
  [[nodiscard]] std::pair<double, double> cost(const Vector& z) const;
  /// The point with the control and the states of a witness on this mesh.
  [[nodiscard]] QpPoint point_of(const Witness& witness) const;

  /// The times, the states and the control, with all multipliers 0.
  [[nodiscard]] Witness primal(const Expansion& expansion) const;
  /// The same on other knots, which include the elements' own.
  [[nodiscard]] Witness primal(const Expansion& expansion, const std::vector<double>& knots) const;
  /// Sets the dual's state and control, p and ν. `multipliers` has one entry per equation.
  void add_dual(const Expansion& expansion, const QpPoint& point, const Vector& gradient,
                const Vector& multipliers, Witness& witness) const;

  /// Sets those of the held controls' bounds and fuel, so that the rest of the dual is stationary.
  void add_held_multipliers(const Vector& z, Witness& witness) const;

 private:
  struct Block {
    Place place;
    Index column;
    Matrix weights;
  };
  struct Fixed {
    Index state, condition;
    double weight;
  };

  void add_conditions(const Vector& state_sizes);
  /// Drops the columns of an element's held controls, and adds what those give to `constants`.
  void drop_held(Index element, Matrix& map, Eigen::Ref<Vector> constants) const;
  void fill_stage(Index element, const Vector& control_sizes, Objective objective);

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  double factor_;
  Index n_;
  /// The program's states are the plant's, and then each two-ended condition's share from t0, which
  /// is a row of this times the plant's.
  Matrix carriers_;
  Vector state_sizes_, sizes_;
  std::vector<OcpQp::StageSize> stages_;
  std::vector<Block> blocks_;
  std::optional<OcpQp> qp_;
  std::vector<Equation> equations_;
  std::vector<Fixed> fixed_;
  std::map<std::pair<Index, Index>, Fixed>
      pinned_;  // By the knot and the state that they name alone.
};

}  // namespace rachford
