#pragma once

#include <cstdint>
#include <limits>
#include <optional>

namespace rachford {

enum class Method { dr, newton };
enum class Projector { basis, shooting };
enum class Metric { adaptive, fixed };

struct Options {
  static constexpr std::int64_t all_samples = std::numeric_limits<std::int64_t>::max();

  Method method = Method::dr;
  /// N intervals, uniform between breaks. For Method::newton it only places the samples.
  std::int64_t grid = 10000;
  /// The step γ in (0, 1), taken in the inner product ∫ Σ r u v, so it is free of the scale of r.
  double gamma = 0.6;
  /// Stop when ‖u_{k+1} − u_k‖∞ ≤ tolerance. If unset, when the relative step is at most 1e-9.
  std::optional<double> tolerance;
  std::int64_t max_iterations = 10000;
  /// Seconds after which the iteration stops with Status::interrupted.
  std::optional<double> time_limit;
  /// Start from seeded normal noise, sized like the bounds. If unset, start from 0.
  std::optional<std::uint64_t> seed;
  Projector projector = Projector::basis;
  /// Finish with Newton's method on the dual, which removes the grid's error.
  bool polish = true;
  /// What Status::optimal promises: every deciding figure of the certificate is at most this.
  double certificate_tolerance = 1e-6;
  /// The most grid nodes kept in Result::solution. Both ends and every break are always kept. Above
  /// 2,000 states, solve() takes this default for 101.
  std::int64_t samples = 100001;
  /// With state costs or constraints, the polish refines until the relative duality gap is this, or
  /// stops falling.
  double gap = 1e-10;
  /// Seconds after which any phase stops, with Status::interrupted.
  std::optional<double> deadline = {};
  /// Whether DR's weights on bounded states and constraints follow the active set, or stay as they
  /// start. With fixed ones it converges sublinearly wherever such a row is active.
  Metric metric = Metric::adaptive;
};

}  // namespace rachford
