#include "engines/splitting/stepwise.hpp"

#include <cmath>
#include <utility>

#include "runtime/petsc_session.hpp"

#if RACHFORD_WITH_PETSC
#include <petscvec.h>
#endif

namespace rachford {

StepwiseSplitting::StepwiseSplitting(const Discretisation& discretisation, const Grid& grid,
                                     GridVector& iterate, double gamma,
                                     std::unique_ptr<AffineProjector> projector)
    : discretisation_(discretisation),
      iterate_(iterate),
      gamma_(gamma),
      projector_(std::move(projector)),
      lower_(iterate.comm(), grid.nodes(), iterate.controls()),
      upper_(iterate.comm(), grid.nodes(), iterate.controls()),
      root_r_(iterate.comm(), grid.nodes(), iterate.controls()),
      in_box_(iterate.comm(), grid.nodes(), iterate.controls()),
      in_affine_(iterate.comm(), grid.nodes(), iterate.controls()),
      exchange_(iterate.comm(), 0) {
  const std::span lower = lower_.values(), upper = upper_.values(), root_r = root_r_.values();
  discretisation.for_each_node(iterate,
                               [&](const NodeRun& run, std::int64_t node, const auto& basis) {
                                 for (Index i = 0; i < iterate.controls(); ++i) {
                                   const ControlData& data = discretisation.data(run.piece, i);
                                   lower[iterate.at(i, node)] = basis.dot(data.box.lower);
                                   upper[iterate.at(i, node)] = basis.dot(data.box.upper);
                                   root_r[iterate.at(i, node)] = std::sqrt(data.r[0]);
                                 }
                               });
}

IterationRecord StepwiseSplitting::apply(Requests local) {
  Tally tally{{}, 0, 0, local};
#if RACHFORD_WITH_PETSC
  const Vector multipliers = iterate_.petsc() != nullptr ? step_by_petsc(tally) : step(tally);
#else
  const Vector multipliers = step(tally);
#endif
  exchange_.combine(tally);
  return {0, tally.step_norm, tally.weighted_step / discretisation_.iterate_size(multipliers),
          tally.requests};
}

Vector StepwiseSplitting::step(Tally& tally) {
  const auto array_of = [](const GridVector& vector) {
    return Eigen::ArrayXd::Map(vector.values().data(), std::ssize(vector.values()));
  };
  auto u = array_of(iterate_), tilde = array_of(in_box_), hat = array_of(in_affine_);
  tilde = (gamma_ * u).max(array_of(lower_)).min(array_of(upper_));
  hat = 2 * tilde - u;
  Vector multipliers = projector_->project(in_affine_);
  hat -= tilde;
  u += hat;
  tally.step_norm = peak(hat.matrix());
  tally.weighted_step = peak((hat * array_of(root_r_)).matrix());
  return multipliers;
}

#if RACHFORD_WITH_PETSC
Vector StepwiseSplitting::step_by_petsc(Tally& tally) {
  Vec u = iterate_.petsc();
  Vec tilde = in_box_.petsc();
  Vec hat = in_affine_.petsc();
  // Step 2: ũ = P_ℬ(γ u).
  check_petsc(VecAXPBY(tilde, gamma_, 0, u), "VecAXPBY");
  check_petsc(VecPointwiseMax(tilde, tilde, lower_.petsc()), "VecPointwiseMax");
  check_petsc(VecPointwiseMin(tilde, tilde, upper_.petsc()), "VecPointwiseMin");
  // Step 3: û = P_𝒜(2ũ − u).
  check_petsc(VecAXPBYPCZ(hat, 2, -1, 0, tilde, u), "VecAXPBYPCZ");
  Vector multipliers = projector_->project(in_affine_);
  // Steps 4 and 5: w = u − ũ, and the next u is w + û, so the step is û − ũ.
  check_petsc(VecAXPY(hat, -1, tilde), "VecAXPY");
  check_petsc(VecAXPY(u, 1, hat), "VecAXPY");

  check_petsc(VecNorm(hat, NORM_INFINITY, &tally.step_norm), "VecNorm");
  check_petsc(VecPointwiseMult(hat, hat, root_r_.petsc()), "VecPointwiseMult");
  check_petsc(VecNorm(hat, NORM_INFINITY, &tally.weighted_step), "VecNorm");
  return multipliers;
}
#endif

}  // namespace rachford
