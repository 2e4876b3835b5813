#pragma once

#include <optional>
#include <string>
#include <vector>

#include "certificate/energy/feasibility.hpp"
#include "certificate/general/cost.hpp"

namespace rachford {

/// Whether a control near the answer's, within its bounds, meets the conditions exactly.
struct ConditionCheck {
  double boundary_residual = 0, integration_error = 0;
  std::vector<double> sensitivities;
  std::string doubt;  ///< Why those figures can't be trusted, or "".
  std::string fault;  ///< Why there may be no such control, or "".
  /// Whether the controls can move every condition on its own.
  bool is_regular = true;
};

/// The norm that misses are measured against: that of u, but at least that of a control which costs
/// as much as all terms, unless `cancelling`, which would match the states' own terms, is smaller.
double reference_norm(double norm, double cancelling, const Cost& cost);

/// From the Gramian of the conditions. Nothing unless that is well conditioned and the room is
/// ample, as in most problems.
std::optional<ConditionCheck> check_by_gramian(const ElementTrajectory& trajectory,
                                               const Cost& cost, double tolerance);

/// From an orthonormal basis of the adjoints, as for minimum energy, which decides the rest. It
/// keeps that basis for as long as the knots stay the same.
class BasisCheck {
 public:
  /// Throws IntegrationError.
  ConditionCheck operator()(const ElementTrajectory& trajectory, const Cost& cost,
                            double tolerance);

 private:
  std::vector<double> knots_;
  std::optional<AdjointSpace> space_;
  std::optional<OpenRoom> room_;
};

}  // namespace rachford
