#pragma once

#include "engines/splitting/discretisation.hpp"
#include "engines/splitting/driver.hpp"
#include "engines/splitting/tally.hpp"

namespace rachford {

/// P_𝒜, however it is computed.
class AffineProjector {
 public:
  virtual ~AffineProjector() = default;
  /// Collective. Replaces v by v − Σ g_i μ_i, and returns μ.
  virtual Vector project(GridVector& v) = 0;
};

/// Algorithm 1 as printed, one PETSc operation after another, for any affine projector.
class StepwiseSplitting : public Splitting {
 public:
  /// How many vectors it keeps besides the iterate.
  static constexpr int vectors = 5;

  /// Collective.
  StepwiseSplitting(const Discretisation& discretisation, const Grid& grid, GridVector& iterate,
                    double gamma, std::unique_ptr<AffineProjector> projector);
  IterationRecord apply(Requests local) override;

 private:
  /// The same step, on plain arrays and on PETSc's vectors. Each returns the multipliers.
  Vector step(Tally& tally);
  Vector step_by_petsc(Tally& tally);

  const Discretisation& discretisation_;
  GridVector& iterate_;
  double gamma_;
  std::unique_ptr<AffineProjector> projector_;
  GridVector lower_, upper_, root_r_, in_box_, in_affine_;
  TallyExchange exchange_;
};

}  // namespace rachford
