#pragma once

#include "engines/splitting/driver.hpp"
#include "engines/splitting/tally.hpp"
#include "engines/splitting/tiling.hpp"

namespace rachford {

/// The DR operator with the `basis` projector: u_{k+1} = ũ_k − Σ g_i μ_i, as one in-place pass
/// over the iterate and one allreduce.
class FusedSplitting : public Splitting {
 public:
  /// Call prime() before the first apply(), and whenever something else has changed the iterate.
  FusedSplitting(const Discretisation& discretisation, GridVector& iterate, double gamma);

  /// Collective. Finds the multipliers for the iterate as it stands.
  void prime();
  IterationRecord apply(Requests local) override;

  /// The coordinates of w / r that the fixed-point theorem reads from the iterate.
  [[nodiscard]] Vector dual() const { return -gamma_ / (1 - gamma_) * multipliers_; }
  /// Collective. J(ũ_k) by the trapezoid rule.
  [[nodiscard]] double objective() const;

 private:
  IterationRecord pass(bool advance, Requests local);
  /// Calls visit(run, control, tile, taylor matrix) for each of this rank's tiles.
  template <typename Visit>
  void for_each_tile(const Visit& visit) const;
  template <int Terms, typename Visit>
  void visit_run(const TiledRun& run, double* values, std::size_t& cached,
                 const Visit& visit) const;

  const Discretisation& discretisation_;
  GridVector& iterate_;
  double gamma_;
  std::vector<TiledRun> runs_;
  Index first_row_ = 0, rows_ = 0;  // This rank's part of a piecewise vector.
  TallyExchange exchange_;
  std::vector<double> taylors_;  // The first tiles' Taylor matrices, one after another.
  Vector multipliers_, correction_, sums_;
};

}  // namespace rachford
