#pragma once

#include <optional>
#include <vector>

#include "adjoint/space.hpp"
#include "certificate/energy/judge.hpp"
#include "engines/effort.hpp"

namespace rachford {

/// Turns a dual estimate for one part of a problem into a judged result. Not collective.
class Conclusion {
 public:
  /// The result holds the solution at `times`.
  Conclusion(const AdjointSpace& space, const Judge& judge, const std::vector<double>& times,
             double gamma, Effort& effort);

  /// Judges w / r = Σ y_i g_i as it stands.
  Judgement as_it_stands(const Vector& y);
  /// Goes from y to the continuous optimum, or to a proof that there is none.
  Judgement exact(const Vector& y);

 private:
  Judgement ascend_from(const Vector& y);
  Judgement judged(const Vector& adjoint, Claim claim);
  std::optional<Judgement> prove_whatever_the_cost();
  Judgement nearest(const std::vector<Vector>& path);

  const AdjointSpace& space_;
  const Judge& judge_;
  const std::vector<double>& times_;
  double gamma_;
  Effort& effort_;
};

}  // namespace rachford
