#pragma once

#include <vector>

#include "adjoint/space.hpp"
#include "certificate/certifier.hpp"

namespace rachford {

/// Turns a dual estimate into a judged result. Not collective.
class Conclusion {
 public:
  /// The result holds the solution at `times`.
  Conclusion(const AdjointSpace& space, const Certifier& certifier, std::vector<double> times,
             double gamma);

  /// Judges w / r = Σ y_i g_i as it stands.
  Result as_it_stands(const Vector& y);
  /// Goes from y to the continuous optimum, or to a proof that there is none.
  Result exact(const Vector& y);
  Result unreachable();

 private:
  Result judge(const Vector& adjoint, Claim claim);
  Result nearest(const std::vector<Vector>& path);
  Result stamped(Result result) const;

  const AdjointSpace& space_;
  const Certifier& certifier_;
  std::vector<double> times_;
  double gamma_;
  std::int64_t newton_steps_ = 0;
  double certify_seconds_ = 0;
};

}  // namespace rachford
