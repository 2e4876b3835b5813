#pragma once

#include <optional>
#include <vector>

#include "engines/elements/limits.hpp"
#include "qp/cones/second_order_cones.hpp"

namespace rachford {

/// A program's norms, as second-order cones on rows.
class NormLimits {
 public:
  /// Adds the rows to the transcription. The model and the elements must outlive this.
  NormLimits(const ProgramTerms& terms, Transcription& transcription);
  /// Once the transcription is complete.
  void place(const Transcription& transcription);

  [[nodiscard]] SecondOrderCones& cones() { return *cones_; }
  [[nodiscard]] const SecondOrderCones& cones() const { return *cones_; }
  /// One for each cone. Its row is the norm's head.
  [[nodiscard]] const std::vector<LimitOrigin>& origins() const { return origins_; }
  /// For InteriorPoint::Settings.
  [[nodiscard]] bool has_open_side() const { return has_open_side_; }

  /// An unturned witness's multipliers, on the cones.
  [[nodiscard]] Vector multipliers_of(const Witness& witness) const;
  /// Sets the norms' multipliers and turns, but for the cones whose λ₀ is at most `trace`. Only for
  /// an outer program.
  void add_dual(double trace, Witness& witness) const;

 private:
  /// The cones of one norm on one element, but for those at its ends.
  struct Group {
    std::size_t first, norm;
    Index count;
    Matrix turn;  ///< The element's may change.
  };

  void hold_on(const ProgramTerms& terms, Transcription& transcription, Index element,
               std::size_t norm);
  void hold_at(const ProgramTerms& terms, Transcription& transcription, const Matrix& weights,
               const Vector& bounds, const LimitOrigin& origin);
  void add(const ProgramTerms& terms, Index row, const Eigen::Ref<const Vector>& bounds,
           const LimitOrigin& origin);

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  double cost_scale_;
  std::vector<ConeLimit> limits_;
  std::vector<LimitOrigin> origins_;
  std::vector<double> bounds_;
  std::vector<Group> groups_;
  bool has_open_side_ = false;
  std::optional<SecondOrderCones> cones_;
};

}  // namespace rachford
