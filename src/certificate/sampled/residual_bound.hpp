#pragma once

#include <memory>
#include <optional>

#include "model/sampled/sampled_witness.hpp"
#include "qp/riccati.hpp"

namespace rachford {

/// How far the Lagrangian can fall from an answer at which its gradient s is not quite 0: by
/// ½ sᵀ H⁻¹ s, for the cost's Hessian H along the dynamics. One Riccati sweep gives that.
///
/// Where H is singular, it is raised by ε / reach² on each control and free start. The bound then
/// holds, with ε / 2 more for each of those, among all answers within their reaches.
class ResidualBound {
 public:
  /// Per part. `gradient` has a column for each stage.
  const Vector& operator()(const std::shared_ptr<const SampledModel>& model,
                           const SampledWitness& witness, const Matrix& gradient,
                           const Vector& scales);

 private:
  struct Factors {
    explicit Factors(const SampledModel& model);

    OcpQp qp;  // Its rows are the controls.
    std::optional<Riccati> riccati;
    Riccati::Step step;
    QpResiduals residuals;
    Vector no_forces;
    bool is_raised = true;
  };

  void sweep(Vector& bounds);
  void bound_within_reach(const SampledWitness& witness, const Vector& scales);
  [[nodiscard]] Vector reaches(const SampledWitness& witness, const Vector& scales) const;

  std::shared_ptr<const SampledModel> model_;
  std::optional<Factors> factors_;
  Vector bounds_;
};

}  // namespace rachford
