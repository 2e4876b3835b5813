#pragma once

#include <optional>
#include <string>
#include <vector>

#include "certificate/energy/trajectory.hpp"
#include "model/quadratic_model.hpp"
#include "runtime/watch.hpp"

namespace rachford {

/// Part of an element on which every function is smooth, with their values at its Gauss nodes: one
/// row per node, in the user's units.
struct Span {
  Index element = 0;
  std::size_t piece = 0;
  double from = 0, to = 0;    ///< In the piece's ξ.
  double begin = 0, end = 0;  ///< Elapsed.
  const Segment* segment = nullptr;
  Matrix z;                   ///< x and then u.
  Matrix rows, lower, upper;  ///< The rows' values and bounds.
  Matrix densities;           ///< Of the rows' multipliers.
  Matrix p, w;
  Matrix unclipped;  ///< Where each control would be without its bounds and its fuel.

  [[nodiscard]] double width() const { return end - begin; }
  [[nodiscard]] double elapsed_at(double xi) const { return begin + (1 + xi) / 2 * width(); }
  [[nodiscard]] double time_at(Index node) const {
    return elapsed_at(legendre::tables().nodes[node]);
  }
  [[nodiscard]] double weight(Index node) const {
    return width() * legendre::tables().weights[node];
  }
};

/// Why `witness` can't be an answer to `model` at all, or "".
std::string shape_fault(const QuadraticModel& model, const Witness& witness);

/// The trajectory that a general witness's control really leads to, from CVODES, element by element
/// from the witness's states. Nothing of the solver's discretisation is used.
class Course {
 public:
  /// All must outlive this. `space` is the model's, on the witness's knots. Throws
  /// IntegrationError.
  Course(const QuadraticModel& model, const AdjointSpace& space, const Witness& witness);

  [[nodiscard]] const QuadraticModel& model() const { return model_; }
  [[nodiscard]] const Witness& witness() const { return witness_; }
  [[nodiscard]] const AdjointSpace& space() const { return space_; }
  [[nodiscard]] const Answer& answer() const { return *answer_; }
  [[nodiscard]] const Trajectory& path() const { return path_; }
  [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }
  [[nodiscard]] std::vector<Span>& spans() { return spans_; }

  [[nodiscard]] Index elements() const { return std::ssize(witness_.elapsed) - 1; }
  [[nodiscard]] Index knot_at(double elapsed) const;
  [[nodiscard]] Vector state_at(Index knot) const;
  /// The cell at an element's start (side 0) or end (side 1).
  [[nodiscard]] const Cell& cell_of(Index element, Index side) const;
  /// An element's row of one of the witness's series, with `terms` Legendre coefficients for each
  /// function, at an elapsed time.
  [[nodiscard]] Vector polynomials_at(const Series& series, int terms, Index element,
                                      double elapsed) const;
  /// Per row, the density of its multiplier towards the lower bound and towards the upper one.
  [[nodiscard]] Matrix densities_at(Index element, double elapsed) const;

  /// Calls visit(node, plant, terms) at each node of a span.
  template <typename Visit>
  void for_each_node(const Span& span, const Visit& visit) const {
    progress("the certificate");
    for (Index j = 0; j < legendre::terms; ++j) {
      if (j == 0 || model_.plant().is_time_varying())
        model_.evaluate(*span.segment->cell, span.time_at(j), plant_, terms_);
      visit(j, plant_, terms_);
    }
  }
  /// Valid until the next call of either.
  const RunningTerms& terms_at(const Cell& cell, double elapsed) const;

 private:
  [[nodiscard]] Index element_of(const Piece& piece) const;
  [[nodiscard]] Vector spectral_control() const;
  SamplePlaces cut_spans();
  void fill(Span& span, std::size_t first_sample) const;

  const QuadraticModel& model_;
  const Witness& witness_;
  const AdjointSpace& space_;
  std::optional<Answer> answer_;
  Trajectory path_;
  std::vector<Span> spans_;
  mutable Coefficients plant_;
  mutable RunningTerms terms_;
};

}  // namespace rachford
