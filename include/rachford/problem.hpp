#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace rachford {

/// One entry of the data: a number, or any callable of t.
class Signal {
 public:
  Signal(double value = 0) : value_(value) {}

  template <std::invocable<double> Function>
  requires(!std::same_as<Function, Signal>) Signal(Function function)
      : function_(std::move(function)) {}

  [[nodiscard]] bool is_constant() const { return !function_; }
  double operator()(double t) const { return function_ ? function_(t) : value_; }

 private:
  double value_ = 0;
  std::function<double(double)> function_;
};

/// A state with some entries fixed; std::nullopt leaves an entry free.
using PartialState = std::vector<std::optional<double>>;

struct Waypoint {
  double t = 0;  ///< Strictly between t0 and tf.
  PartialState x;
};

/// minimise    1/2 ∫ Σ r_i(t) u_i(t)² dt   over [t0, tf]
/// subject to  x' = A(t) x + B(t) u + c(t),   lower(t) ≤ u(t) ≤ upper(t),
///             x0, xf, E0 x(t0) + Ef x(tf) = e and the waypoints.
///
/// Matrices are lists of rows. Only tf, A and B are required.
struct Problem {
  std::string name;
  double t0 = 0;
  double tf = 0;
  /// Times at which the data jump or kink.
  std::vector<double> breaks;
  /// Times inside smooth features narrower than a thousandth of the horizon, which sampling a
  /// callable could miss. The problem-file reader finds its own.
  std::vector<double> probes;

  std::vector<std::vector<Signal>> A;  ///< n × n
  std::vector<std::vector<Signal>> B;  ///< n × m
  std::vector<Signal> c;               ///< n entries; empty means 0.
  std::vector<Signal> r;               ///< 1 or m entries; empty means 1.
  std::vector<Signal> lower;           ///< 1 or m entries; empty means −∞.
  std::vector<Signal> upper;           ///< 1 or m entries; empty means +∞.

  PartialState x0;  ///< n entries; empty means all free.
  PartialState xf;
  std::vector<std::vector<double>> E0;  ///< One row per entry of e; empty means 0.
  std::vector<std::vector<double>> Ef;
  std::vector<double> e;
  std::vector<Waypoint> waypoints;

  std::vector<std::string> states;    ///< Names for output; empty means x1, x2, ...
  std::vector<std::string> controls;  ///< Empty means u1, u2, ...
};

}  // namespace rachford
