#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "model/implied_bounds.hpp"
#include "model/term_nodes.hpp"
#include "ode/span_solver.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// What the certificates of one model share. It serves one thread at a time.
class Workspace {
 public:
  /// `problem` must outlive this.
  explicit Workspace(const QuadraticModel& problem);

  /// These are found when they are first asked for.
  const ImpliedBounds& implied_bounds();
  /// n × m: about how far a control of size 1 moves each state, in the user's units.
  const Matrix& gains();

  const QuadraticModel& model;
  const Vector
      scale;  ///< The user's x is this times the plant's, and the plant's p this times the user's.
  TermNodes terms;
  SpanSolver solver;

 private:
  std::optional<ImpliedBounds> implied_bounds_;
  Matrix gains_;
};

/// Part of an element on which every function is smooth, with their values at its Gauss nodes.
struct Span {
  using Values = Eigen::Map<Nodes>;

  Index element = 0;
  Stride stride;
  double from = 0, to = 0;    ///< In the element's ξ.
  double begin = 0, end = 0;  ///< Elapsed.
  Values varying;             ///< See sample_varying().
  Values z, dual;             ///< x and then u: the answer's, and the dual's ẑ.
  Values rows, lower, upper;  ///< The rows' values and bounds. A norm's is in its head.
  Values densities;           ///< Of the rows' multipliers; 0 for the controls' own bounds.
  Values p, w;
  Values unclipped;  ///< Where each control would be without its bounds and its fuel.

  [[nodiscard]] const Cell& cell() const { return *stride.cell; }
  [[nodiscard]] double width() const { return stride.width; }
  [[nodiscard]] double elapsed_at(double xi) const { return begin + (1 + xi) / 2 * (end - begin); }
  [[nodiscard]] double xi_at(double elapsed) const {
    return end > begin ? std::clamp(2 * (elapsed - begin) / (end - begin) - 1, -1.0, 1.0) : 0;
  }
  [[nodiscard]] double time_at(Index node) const {
    return elapsed_at(legendre::tables().nodes[node]);
  }
  [[nodiscard]] double weight(Index node) const {
    return width() * legendre::tables().weights[node];
  }
};

/// Why `witness` can't be an answer to `model` at all, or "".
std::string shape_fault(const QuadraticModel& model, const Witness& witness);

/// The trajectory that a general witness's control really leads to, element by element from the
/// witness's states. Nothing of the solver's discretisation is used. Like the model, it is in the
/// user's units, and measures x from the plant's origin.
class ElementTrajectory {
 public:
  /// `workspace` must outlive this, and `witness` have no shape_fault().
  ElementTrajectory(Workspace& workspace, Witness witness);
  ElementTrajectory(const ElementTrajectory&) = delete;
  ElementTrajectory& operator=(const ElementTrajectory&) = delete;

  /// Sets all but the spans' p, w and unclipped. Throws IntegrationError.
  void integrate();

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] const QuadraticModel& model() const { return workspace_.model; }
  [[nodiscard]] const Witness& witness() const { return witness_; }
  [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }
  [[nodiscard]] std::vector<Span>& spans() { return spans_; }
  [[nodiscard]] Index elements() const { return std::ssize(witness_.elapsed) - 1; }
  [[nodiscard]] Index knot_at(double elapsed) const;
  /// The span that holds an elapsed time; the later one at a border.
  [[nodiscard]] const Span& span_at(double elapsed) const;
  /// An element's first span (side 0) or its last (side 1).
  [[nodiscard]] const Span& span_of(Index element, Index side) const {
    return spans_[first_span_[element + side] - side];
  }
  [[nodiscard]] Index index_of(const Span& span) const { return &span - spans_.data(); }

  /// Valid until the next call, for any trajectory of the workspace.
  const TermNodes& terms_on(const Span& span) const;
  /// Valid until the next call.
  const RunningTerms& terms_at(const Cell& cell, double elapsed) const;

  /// An element's Legendre coefficients of one control.
  [[nodiscard]] legendre::Polynomial control_on(Index element, Index control) const;
  /// The dual's x̂(tf).
  [[nodiscard]] Vector dual_end() const;
  /// The density of a row's multiplier towards its upper bound (sign 1) or its lower one (−1).
  [[nodiscard]] legendre::Polynomial density_on(const Span& span, Index row, double sign) const;

  /// n × (K + 1): the state that each element sets out from, and the last one; and where the
  /// element before arrives.
  Matrix starts, arrivals;
  /// n × K: the largest terms of each state on each element, and what the defects of its
  /// polynomials and the fit of the data may add to it.
  Matrix extents, errors, misfits;
  Matrix peaks;              ///< (n + m) × spans
  Vector highest;            ///< The largest of those.
  Vector misses;             ///< Of the conditions, by the `starts`.
  double repeatability = 0;  ///< See Judgement.

 private:
  void cut_spans();
  void append_clips(Index element, const Stride& whole, double from, double to,
                    std::vector<double>& cuts) const;
  void fill_polynomials(Span& span) const;

  Workspace& workspace_;
  Witness witness_;
  Nodes store_;  // Of all the spans' values.
  std::vector<Span> spans_;
  std::vector<Index> first_span_;
  mutable std::optional<Coefficients> plant_;
  mutable RunningTerms running_;
};

}  // namespace rachford
