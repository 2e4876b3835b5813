#pragma once

#include <memory>

#include "certificate/common/judgement.hpp"
#include "certificate/general/adjoint.hpp"
#include "certificate/general/conditions.hpp"
#include "certificate/general/violation.hpp"

namespace rachford {

/// A verdict on a general witness, with what the engines and the reports go on from.
struct Examination {
  /// Its result lacks the witness, the samples, the switching times and the constraints' reports.
  Judgement judgement;
  /// It holds the witness. Its spans are complete only if `is_integrated`.
  std::unique_ptr<ElementTrajectory> trajectory;
  bool is_integrated = false;
  Adjoint adjoint = {};
  bool is_regular = true;  ///< See ConditionCheck.

  // For a claim of an optimum. The rows are the model's parts.
  Matrix indicators = {};    ///< parts × K: each element's share of the gap, in the units of J.
  Vector gaps = {};          ///< All of it, which includes errors that no finer mesh would lower.
  Vector adjoint_gaps = {};  ///< The indicators' share from the defects of p.
  /// Like the certificate's cost_scale, but without the constant that the states' origin adds.
  Vector scales = {};
  Violation violation = {};
  bool has_impulse = false;

  [[nodiscard]] const Certificate& certificate() const { return judgement.result.certificate; }
};

/// Judges witnesses of Claim::optimal or Claim::constraints on the continuous problem. It is not
/// collective, and serves one thread at a time.
class GeneralCertifier {
 public:
  /// `model` must outlive this, and this its Examinations. The model may be retargeted between
  /// calls.
  GeneralCertifier(const QuadraticModel& model, double tolerance)
      : workspace_(model), tolerance_(tolerance) {}

  /// The witness is in the user's own terms, whatever the model's origin. See cost_of() for the
  /// `resolution`.
  Examination operator()(Witness witness, double resolution = transition_error);

 private:
  std::string judge_optimum(Examination& examination, double resolution);

  Workspace workspace_;
  double tolerance_;
  BasisCheck basis_check_;
};

}  // namespace rachford
