#pragma once

#include <vector>

#include "engines/elements/mesh.hpp"

namespace rachford {

/// Where to cut a mesh next.
class Marking {
 public:
  /// `mesh` must outlive this, and not change before cuts() is called.
  explicit Marking(const Mesh& mesh)
      : elements_(mesh.elements()),
        parts_(elements_.size(), 1),
        jumps_(elements_.size()),
        quantiles_(elements_.size()) {}

  /// Marks where an error is over `allowed`, and over a share of the largest.
  void mark(const Vector& errors, double allowed, double share = 0.01);
  void mark_tails(const Vector& tails, double allowed);
  /// Marks by both splits of the gap: the outer multipliers against the inner point, and the inner
  /// against the outer. It means to leave a hundredth of the gap, or `aim`.
  void mark_gaps(const QuadraticModel& model, const Vector& gaps, const Vector& gains, double aim);
  /// The cuts in an element that is marked so far go where its slack × density lies, as far as that
  /// explains its share of the gap.
  void aim_at_gaps(const QuadraticModel& model, const Expansion& inner, const Witness& dual,
                   const Vector& gaps);
  /// Marks the wide neighbours of narrow and of marked elements.
  void mark_coarse_neighbours();
  /// Halves the marked elements, or all.
  void halve(bool all);
  /// A marked element in which a control looks like a step is cut closely around that, since
  /// equal parts would gain only their square in the gap.
  void aim_at_jumps(const QuadraticModel& model, const Expansion& inner);

  /// Their elapsed times, ascending.
  [[nodiscard]] std::vector<double> cuts() const;

 private:
  const std::vector<Element>& elements_;
  std::vector<int> parts_;
  std::vector<std::vector<double>> jumps_;      // As shares of the element's width.
  std::vector<std::vector<double>> quantiles_;  // Likewise.
};

}  // namespace rachford
