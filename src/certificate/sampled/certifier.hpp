#pragma once

#include <memory>
#include <string>
#include <vector>

#include "model/sampled/sampled_witness.hpp"

namespace rachford {

/// About what a stretch of a soft term adds to the gap.
struct SoftGap {
  PathPlace place;
  double from = -1, to = 1, gap = 0;
  Index part = 0;
  std::vector<double> kinks = {};  ///< Where its cost has one.
  /// Whether its density had to be changed much, since it swings beyond the penalty or below 0.
  bool is_rough = false;
};

/// The figures are those of docs/method.md.
struct SampledVerdict {
  std::string fault;  ///< "" for a proof.
  bool is_feasible = false;
  double objective = not_a_number, gap = not_a_number, rounding = 0;
  double fuel = 0, penalty = 0;  ///< Of the objective.
  Vector scales;                 ///< Per part, its cost_scale.
  /// The largest relative gap of any part; and that without what rounding explains.
  double duality_gap = not_a_number, open_gap = not_a_number;
  double adjoint_residual = not_a_number, boundary_residual = 0, sample_residual = 0;
  double constraint_violation = 0, separation = not_a_number;
  Vector start_gradient;  ///< Of the Lagrangian, in the first state.
  std::vector<SoftGap> soft_gaps;

  [[nodiscard]] bool passed() const { return fault.empty(); }
};

class SampledExaminer;

/// Judges answers of sampled problems. It keeps its factors while the models' matrices stay.
class SampledCertifier {
 public:
  explicit SampledCertifier(double tolerance);
  ~SampledCertifier();

  SampledVerdict operator()(const SampledCase& problem, const SampledWitness& witness);

 private:
  std::unique_ptr<SampledExaminer> examiner_;
};

}  // namespace rachford
