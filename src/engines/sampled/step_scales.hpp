#pragma once

#include <vector>

#include "model/sampled/sampled_witness.hpp"

namespace rachford {

/// The sizes that the methods work in. They steer the work, and no verdict rests on them.
class StepScales {
 public:
  /// Guesses them from the data.
  void start(const SampledCase& problem);
  /// Takes them from an answer and its cost per part. Returns the largest factor by which a size
  /// or the root of a cost has changed. Small changes are left out, and count as 1.
  double follow(const SampledWitness& witness, const Vector& incurred);

  /// Whether they are for such variables.
  [[nodiscard]] bool fits(const SampledForm& form) const {
    return form.part_of == part_of_ &&
           form.controls + std::ssize(form.free_start) == std::ssize(inputs_);
  }
  /// An excess of this much over a row with these weights is none.
  template <typename Weights>
  [[nodiscard]] double tolerance(const Weights& magnitudes, double bound) const {
    return magnitudes.dot(tolerances) + 2 * epsilon * (std::isfinite(bound) ? std::abs(bound) : 0);
  }

  Vector sizes;       ///< How far each entry of z is likely to move.
  Vector tolerances;  ///< A share of how far it has moved, and its rounding.
  Vector costs;       ///< Per part.
  int version = 0;    ///< It rises with each change.

 private:
  /// What a unit of each control does if it is held for some steps, and likewise a unit of each
  /// free start: a column or an entry for each of those.
  struct Response {
    Matrix gains;  ///< The most that it moves each entry of z.
    Vector curvature, price;

    [[nodiscard]] double cost_of(Index input, double amount) const {
      return (curvature[input] * amount / 2 + price[input]) * amount;
    }
  };

  void find_responses(const SampledModel& model, double growth);
  void read_demands(const SampledCase& problem, const Matrix& motion);
  /// How far each entry of z can move for the costs, with no input beyond its limit.
  [[nodiscard]] Vector reach(const Vector& part_costs, const Vector& limits) const;

  std::vector<Response> responses_;      // After 1, 2, 4, ... steps.
  std::vector<Index> inputs_, part_of_;  // The entry of z that each input is.
  Vector boxes_, demands_;               // Per input.
  Vector ranges_, magnitudes_;
};

}  // namespace rachford
