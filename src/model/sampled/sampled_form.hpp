#pragma once

#include <string>
#include <vector>

#include "model/coefficients.hpp"
#include "model/rows.hpp"
#include "model/sampled/sample_times.hpp"

namespace rachford {

/// lower ≤ head + ‖entries‖₂ ≤ upper, for neighbouring rows of a SampledForm. A soft term has only
/// an upper bound, and an excess e costs penalty e + ½ squared e².
struct StepTerm {
  enum class Kind { row, box, rate, condition, price };

  Kind kind = Kind::row;
  std::string name;
  Index source = 0;  ///< Its control, its condition, or else its place among the inequalities().
  double from = 0, to = 0;  ///< Elapsed, and equal for a term that holds at one time.
  Report report = Report::nothing;
  bool is_soft = false;
  double sign = 1;  ///< −1 for a soft lower side, whose row is negated.
  /// The state that integrates the excess, which then costs nothing; or −1.
  Index feeds = -1;
  /// For a bound on an integral, where that ends. The term itself holds at tf.
  double reported_at = not_a_number;

  Index row = 0, entries = 0;
  bool sees_controls = false;
  bool is_flat = true;  ///< Whether one row stands for it on a whole step.
  Index part = 0;

  [[nodiscard]] bool is_point() const { return from == to; }
  [[nodiscard]] Index rows() const { return 1 + entries; }
};

/// A checked problem with samples, in the variables z = (u, x, added states). The added states are
/// constant within a step: the last control of each one with a rate, the integrals, the peaks, and
/// the share from t0 of each condition on both ends.
///
/// All data lie in one list of values, the matrices by columns and before the vectors.
class SampledForm {
 public:
  /// Throws InputError. `problem` must have passed validate(), and have a dense A and no mass.
  explicit SampledForm(const Problem& problem);

  /// Where a matrix or a vector lies among the values.
  struct Block {
    Index first = 0, rows = 0, columns = 1;

    [[nodiscard]] Index at(Index i, Index j = 0) const { return first + j * rows + i; }
    [[nodiscard]] Index end() const { return first + rows * columns; }
    [[nodiscard]] auto of(const Vector& values) const {
      return Matrix::Map(values.data() + first, rows, columns);
    }
  };
  /// An added state that gains the integral of a row.
  struct Sum {
    Index state, row;
    double from, to;
  };
  /// A column of Solution::y. Its rows are as the user gave them.
  struct Shown {
    Index row, entries, source;
    double from, to;
    bool sees_controls = false;
  };

  /// Sets the varying values to the user's own at the time t.
  void evaluate(double t, Vector& values) const;
  /// The row that a value belongs to, or −1.
  [[nodiscard]] Index row_of(Index slot) const;
  /// Whether a span covers the piece from `begin` to `end` of a held step, or a discrete step at
  /// `begin`. A discrete sum leaves out the span's end.
  [[nodiscard]] bool covers(double from, double to, double begin, double end,
                            bool is_sum = false) const;
  /// The first state, with 0 where it is free.
  [[nodiscard]] Vector start_of(const Problem& problem) const;
  [[nodiscard]] bool shape_varies() const { return !slots.empty() && slots.front() < drift.first; }
  /// Whether steps of the same widths have the same matrices in both.
  [[nodiscard]] bool has_shape_of(const SampledForm& other) const;

  SampleTimes times;
  bool is_discrete;
  double t0;
  Index controls, plant_states, states = 0;  ///< `states` counts the added ones too.
  [[nodiscard]] Index width() const { return controls + states; }
  [[nodiscard]] Index plant_width() const { return controls + plant_states; }

  Block plant, cost, rate, weights;  ///< [B A]; the weight on (u, x); that on du/dt; the rows'.
  Block drift, reference, price, offset, lower, upper, penalty, squared;
  Vector constants;            ///< With 0 for those that vary.
  std::vector<Extra> varying;  ///< Of absolute time.
  std::vector<Index> slots;    ///< Where those go, ascending.
  std::vector<double> breaks;  ///< Absolute times at which anything may jump.

  std::vector<StepTerm> terms;
  std::vector<Sum> sums;
  std::vector<Shown> shown;
  std::vector<Index> previous;    ///< Per control, the state that holds its last value, or −1.
  std::vector<bool> starts_held;  ///< Per control, whether u0 gives that for the first step.
  /// After the first step, each of these states holds its row times x(t0).
  std::vector<std::pair<Index, Vector>> carriers;
  std::vector<Index> free_start;
  /// For each condition that fixes a state at the start: its place, and that state.
  std::vector<std::pair<Index, Index>> start_conditions;
  std::vector<std::string> condition_labels;

  Matrix terminal_cost;       ///< On x.
  Vector terminal_reference;  ///< Likewise.
  Vector terminal_price;      ///< On all states.

  /// No entry of the data links two parts.
  Index parts = 0;
  std::vector<Index> part_of;  ///< Per entry of z.
  bool has_state_reference, has_control_reference;
  std::vector<std::string> names;  ///< Of the states and then the controls.

 private:
  class Reader;
};

}  // namespace rachford
