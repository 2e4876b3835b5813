#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <stdexcept>

#include "algebra/matrix.hpp"

namespace rachford {

/// y' = M(t) y + f(t) for several y at once, which are the rows of a matrix Y.
class LinearOde {
 public:
  virtual ~LinearOde() = default;
  /// Must throw nothing but Interrupted.
  virtual void derivative(double t, const double* y, double* slope) = 0;
  /// M(t)
  virtual Matrix jacobian(double t) = 0;
};

/// One run of CVODES over 0 ≤ t ≤ length. Local time keeps its precision wherever the interval is.
struct Leg {
  double length = 0;
  double rate = 0;                     ///< The spectral radius of M, which picks the method.
  double tolerance = 0;                ///< Each step errs by at most tolerance × (|y| + size).
  const double* sizes = nullptr;       ///< One per entry of Y.
  std::span<const double> stops = {};  ///< Ascending times at which Y is wanted.
  bool rings = false;  ///< M is constant, and has a fast mode that BDF is unstable on.
};

class IntegrationError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Whether BDF takes over on an interval this many time constants long.
bool is_stiff(double depth);

/// CVODES: Adams, and BDF once fast modes have had time to die out. One solution of an equation
/// that rings goes to Galerkin instead.
class Integrator {
 public:
  using Visitor = std::function<void(std::size_t stop, const double* y)>;

  /// For `rows` solutions of `columns` unknowns each.
  Integrator(Index rows, Index columns);
  ~Integrator();
  Integrator(const Integrator&) = delete;
  Integrator& operator=(const Integrator&) = delete;

  /// Advances `y`, of rows × columns numbers. Throws IntegrationError if CVODES gives up.
  void advance(LinearOde& ode, const Leg& leg, double* y, const Visitor& visit = {});

 private:
  class Stepper;
  Stepper& stepper(bool stiff);

  Index rows_, columns_;
  std::array<std::unique_ptr<Stepper>, 2> steppers_;
};

}  // namespace rachford
