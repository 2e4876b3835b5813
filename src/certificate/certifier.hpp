#pragma once

#include <span>

#include "adjoint/space.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// Judges answers on the continuous problem by its own integrations. It is given neither the
/// solver's basis nor its grid.
class Certifier {
 public:
  /// Collective. `knots` are those of the witnesses to come.
  Certifier(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance);

  /// Not collective. Everything in a Result that follows from the witness, with the solution at
  /// `times`. The status is `optimal` or `infeasible` if the claim is proved, else `inaccurate`.
  /// With `stored`, its samples and figures must agree as well.
  [[nodiscard]] Result judge(Witness witness, std::vector<double> times, double gamma,
                             const Result* stored = nullptr) const;

 private:
  AdjointSpace space_;
  double tolerance_;
};

/// For a proof that the bounds are too tight: whether its distance is the least one, to the
/// tolerance.
bool is_pinned_down(const Result& result);

/// A result in which nothing applies yet, whose certificate has failed for `reason`.
Result unjudged(const std::string& reason, double tolerance);

}  // namespace rachford
