#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "algebra/product.hpp"
#include "model/model.hpp"
#include "model/terms/standard_form.hpp"

namespace rachford {

/// On each element of a general answer, the controls and the rows' multipliers have this many
/// coefficients, and the states this many.
inline constexpr int control_terms = 9;
inline constexpr int state_terms = 13;

/// The running cost and the rows at one time, in the user's units, for z = (x, u):
///
///     ½ (z − reference)ᵀ h (z − reference) + price · z + fuel · |u|,      lower ≤ weights z ≤
///     upper.
///
/// The first m rows are the controls' own bounds. A row that doesn't hold then has infinite ones.
/// A norm is a row with an upper bound, to which the length of the next rows adds, each less its
/// two equal bounds. The user's value of a row, and its bounds, are larger by its `offset`.
struct RunningTerms {
  Matrix h, weights;
  Vector reference, price, fuel, lower, upper, offset;
};

/// lower ≤ weights · x ≤ upper at one time.
struct PointRow {
  double elapsed = 0;
  Vector weights;
  double lower = 0, upper = 0, offset = 0;
  bool is_scalar = true;  ///< False for each of a norm's.
  Index part = 0;
};

/// ½ (x − reference)ᵀ h (x − reference) + price · x at tf.
struct TerminalCost {
  Matrix h;
  Vector reference, price;
};

/// Changes that leave the optimum as it is, and keep its digits.
struct Conditioning {
  /// Whether to measure the states from an origin near them, and to let token weights count as
  /// none.
  bool tuned = false;
  /// Per entry of (x, u), a factor on its cost, which must be the same throughout a part; or empty.
  Vector cost_factors = {};
};

/// A checked general problem in its StandardForm: the Model of its plant, with the cost and the
/// rows on the same cells. All of it speaks of the user's x less the plant's origin().
class QuadraticModel {
 public:
  /// Throws InputError. `problem` must have passed validate().
  explicit QuadraticModel(const Problem& problem, const Conditioning& conditioning = {});
  QuadraticModel(const QuadraticModel&) = delete;
  QuadraticModel& operator=(const QuadraticModel&) = delete;

  /// Sets the conditions' targets. The states keep the units that the first targets gave them.
  void retarget(const Vector& e) { plant_->retarget(conditions_.e = e); }

  [[nodiscard]] const Model& plant() const { return *plant_; }
  [[nodiscard]] Index states() const { return plant_->states(); }
  [[nodiscard]] Index controls() const { return plant_->controls(); }
  /// Of RunningTerms::weights.
  [[nodiscard]] Index rows() const { return constants_.weights.rows(); }
  [[nodiscard]] const std::vector<PointRow>& points() const { return points_; }
  [[nodiscard]] const TerminalCost& terminal() const { return terminal_; }
  /// The conditions in the user's units.
  [[nodiscard]] const Conditions& conditions() const { return conditions_; }

  /// A row's name, and its place among the RunningTerms' rows or the points(), in the order of a
  /// report.
  struct Label {
    std::string name;
    bool is_point = false;
    Index place = 0;
    Index entries = 0;  ///< Of a norm. They follow its place.
    Report report = Report::sides;
    bool is_sampled = false;
    /// The place and the number of the entries whose norm is in the user's value of this row.
    Index first_shown = 0, shown = 0;
  };
  [[nodiscard]] const std::vector<Label>& labels() const { return labels_; }
  /// Those of them that have entries.
  [[nodiscard]] const std::vector<Label>& norms() const { return norms_; }
  /// False for each of a norm's rows.
  [[nodiscard]] bool is_scalar(Index row) const { return scalars_[row]; }
  [[nodiscard]] const UserLayout& layout() const { return layout_; }
  [[nodiscard]] Role role(Index entry) const { return layout_.roles[entry]; }
  /// Whether any of the user's controls is a state here.
  [[nodiscard]] bool has_rates() const { return std::ranges::min(layout_.controls) < states(); }
  /// The row that holds the bounds of one of the user's controls, or −1.
  [[nodiscard]] Index box_of(Index control) const { return boxes_[control]; }
  [[nodiscard]] const std::vector<std::string>& control_names() const { return control_names_; }
  /// "" for one that is not the user's.
  [[nodiscard]] const std::vector<std::string>& condition_names() const { return condition_names_; }
  [[nodiscard]] const std::vector<std::string>& state_names() const { return state_names_; }
  /// Whether its Conditioning changed anything.
  [[nodiscard]] bool is_tuned() const { return has_token_weight() || peak(plant_->origin()) > 0; }

  /// How many parts no entry of the data links, and the one that an entry of (x, u), a row or a
  /// combination of states belongs to.
  [[nodiscard]] Index parts() const { return parts_; }
  [[nodiscard]] Index part_of(Index entry) const { return part_of_[entry]; }
  [[nodiscard]] Index part_of_row(Index row) const { return part_of_row_[row]; }
  [[nodiscard]] Index part_of(const Vector& weights) const;
  [[nodiscard]] Index part_of(const Label& label) const {
    return label.is_point ? points_[label.place].part : part_of_row(label.place);
  }

  [[nodiscard]] bool has_state_reference() const { return has_state_reference_; }
  [[nodiscard]] bool has_control_reference() const { return has_control_reference_; }
  /// Whether anything but a bound varies with time.
  [[nodiscard]] bool shape_varies() const { return shape_varies_; }
  [[nodiscard]] bool has_fuel() const { return has_fuel_; }
  /// Whether N is ever other than 0, and whether R is ever other than diagonal.
  [[nodiscard]] bool has_cross_term() const { return has_cross_term_; }
  [[nodiscard]] bool couples_controls() const { return couples_controls_; }
  /// Whether either ties a control's cost to another entry of (x, u).
  [[nodiscard]] bool is_coupled(Index control) const { return coupled_[states() + control]; }
  /// Whether a state has a constant positive weight, which ties it to nothing else.
  [[nodiscard]] bool has_lone_weight(Index state) const {
    return constants_.h(state, state) > 0 && !coupled_[state];
  }
  /// The cost curves by at least this share of R's diagonal, whatever the states do.
  [[nodiscard]] double convexity() const { return convexity_; }
  [[nodiscard]] bool has_token_weight(Index control) const { return tokens_[control]; }
  [[nodiscard]] bool has_token_weight() const { return std::ranges::count(tokens_, true) > 0; }
  /// Whether R is singular at any time, and whether that leaves a control free to jump.
  [[nodiscard]] bool is_singular() const { return peak(jump_sizes_) > 0; }
  [[nodiscard]] bool may_jump(Index control) const { return jump_sizes_[control] > 0; }
  /// The likely size of each control that may jump, and 0 for the rest.
  [[nodiscard]] const Vector& jump_sizes() const { return jump_sizes_; }
  /// The cell that holds an elapsed time; the later one at a border.
  [[nodiscard]] const Cell& cell_at(double elapsed) const;
  /// The entries that never vary, to be completed by evaluate().
  [[nodiscard]] const RunningTerms& constants() const { return constants_; }
  /// Sets the varying entries of both to their values at an elapsed time in `cell`.
  void evaluate(const Cell& cell, double elapsed, Coefficients& plant, RunningTerms& terms) const;
  /// `h` with its varying entries taken from the user's own functions at the time t.
  [[nodiscard]] Matrix unfitted(Matrix h, double t) const;
  /// Where RunningTerms::h and ::weights are ever other than 0.
  [[nodiscard]] const Product& times_h() const { return times_h_; }
  [[nodiscard]] const Product& times_weights() const { return times_weights_; }
  /// Whether a row holds in a cell.
  [[nodiscard]] bool holds(Index row, const Cell& cell) const;
  /// Whether one of the plant's varying() entries multiplies x or u.
  [[nodiscard]] bool is_factor(Index entry) const;
  [[nodiscard]] RunningTerms zero_terms() const;
  /// `running` with the entries that the plant's model holds taken from `plant`.
  [[nodiscard]] RunningTerms completed(RunningTerms running, const Coefficients& plant) const;
  /// What the fit may miss of each entry in a cell.
  [[nodiscard]] RunningTerms misfit_in(const Cell& cell) const;

 private:
  /// Where an extra's value goes.
  struct Slot {
    Matrix RunningTerms::*matrix = nullptr;
    Vector RunningTerms::*vector = nullptr;
    Index index = 0;

    [[nodiscard]] double& in(RunningTerms& running) const {
      return matrix != nullptr ? (running.*matrix)(index) : (running.*vector)(index);
    }
  };

  QuadraticModel(const Problem& given, const StandardForm& form, const Conditioning& conditioning);

  void place(Extra entry, Slot slot, double factor = 1);
  void build_plant(const StandardForm& form, const Vector& offsets);
  void shift_terms();
  void find_parts(const RunningTerms& pattern);
  void read_cost(const Problem& problem);
  void read_weights(const Problem& problem);
  void read_terminal_cost(const Problem& problem);
  void read_rows(const Problem& problem, const std::vector<Inequality>& rows);
  void read_row(const Problem& problem, const Inequality& row, bool is_scalar);
  void label_rows(const std::vector<Inequality>& rows);
  void copy_extras(const Coefficients& plant, RunningTerms& terms) const;

  std::vector<Extra> extras_;
  std::vector<Slot> slots_;
  RunningTerms constants_;
  Product times_h_{Matrix()}, times_weights_{Matrix()};
  Vector cost_factors_;
  std::vector<bool> tokens_, coupled_;
  std::vector<bool> weightless_;  // The plant's r is then only a metric.
  double convexity_ = 1;
  Index parts_ = 0;
  std::vector<Index> part_of_, part_of_row_;
  Vector jump_sizes_;
  std::vector<std::pair<double, double>> spans_;  // Per row, the elapsed times at which it holds.
  std::vector<PointRow> points_;
  TerminalCost terminal_;
  Conditions conditions_;
  std::vector<Label> labels_, norms_;
  std::vector<bool> scalars_;
  UserLayout layout_;
  std::vector<Index> boxes_;
  std::vector<std::string> state_names_, control_names_, condition_names_;
  std::unique_ptr<Model> plant_;
  bool has_state_reference_, has_control_reference_, has_fuel_ = false, shape_varies_ = false;
  bool has_cross_term_ = false, couples_controls_ = false;
};

/// The Model of energy_problem(). Errors name cost.R if that is what
/// the user gave.
Model energy_model(const Problem& problem);

}  // namespace rachford
