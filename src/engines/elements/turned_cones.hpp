#pragma once

#include <vector>

#include "engines/elements/functionals.hpp"
#include "engines/elements/scales.hpp"
#include "rachford/result.hpp"

namespace rachford {

// Bernstein coefficients inside a cone keep their whole curve inside. But a curve that slides along
// the cone sags from it, by the square of the element's width. So the programs hold a norm's rows
// in a frame that turns with the last answer's direction, where that curve is nearly a ray. It is
// the same constraint in any frame, and the sag is of second order in the direction's error.

/// bernstein::mean_products(), between a turned row's polynomials and a density's.
const Matrix& product_means(Index terms, Index density_terms);

/// The cones that a program holds for one of the model's norms() on an element.
class TurnedCone {
 public:
  /// The model and the element must outlive this.
  TurnedCone(const QuadraticModel& model, const Element& element, std::size_t norm, Hold hold);

  /// Without any at the element's ends.
  [[nodiscard]] Index count() const { return count_; }
  /// The averages of an outer program, and whether it holds the ends; null for an inner one.
  [[nodiscard]] const Functionals* averages() const { return averages_; }

  /// Takes the state_terms coefficients of each of the norm's rows in turn to the entries of each
  /// cone in turn, in each column.
  [[nodiscard]] Matrix operator()(const MatrixView& series) const;
  /// Those coefficients of its bounds.
  [[nodiscard]] Vector bounds() const;

 private:
  const Element& element_;
  const QuadraticModel::Label& norm_;
  const Functionals* averages_ = nullptr;
  int terms_ = 1;  // Of the rows.
  Index count_ = 0;
  Matrix v_;  // Bernstein coefficients.
};

/// The size of a norm's rows on an element, which they must share.
double size_of_norm(const Scales& scales, const Element& element,
                    const QuadraticModel::Label& norm);

/// The least s₀ − ‖s₁‖ of those cones, for rows with the coefficients `rows`.
double least_slack(const QuadraticModel& model, const Element& element, std::size_t norm, Hold hold,
                   const Eigen::Ref<const Vector>& rows);

/// Takes a witness's multipliers out of their frames, and cuts them to their degree. That is good
/// enough to start from.
void unturn(const QuadraticModel& model, Witness& witness);

/// Element::turns for the k-th element of an unturned witness, whose relative error is `doubt`.
std::vector<Matrix> turns_for(const QuadraticModel& model, const Element& element, Index k,
                              const Witness& guide, const Scales& scales, double doubt);

/// The Bernstein coefficients of a norm's density on the k-th element of an unturned witness, in a
/// frame: a column for each row.
Matrix density_in(const Matrix& turn, const Witness& witness, Index k,
                  const QuadraticModel::Label& norm);

}  // namespace rachford
