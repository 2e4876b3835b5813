#pragma once

#include <functional>

#include "algebra/product.hpp"
#include "model/model.hpp"
#include "ode/integrator.hpp"

namespace rachford {

/// The model's data along an interval of one cell, in the interval's local time.
class ModelOde : public LinearOde {
 public:
  /// Local time 0 lies `back` before the cell's end.
  void place(const Cell& cell, double back);

 protected:
  ModelOde(const Model& model, double direction);
  const Coefficients& data_at(double t);
  [[nodiscard]] const Product& times_a() const { return model_.times_a(); }

 private:
  const Model& model_;
  double direction_;

  Coefficients data_;
  const Cell* cell_ = nullptr;
  bool varies_ = false;
  double back_ = 0;
  double evaluated_at_ = 0;
};

/// The adjoint equation backward in time, for `count` row vectors at once: (pᵀ)' = pᵀ A. From the
/// identity it gives the transition matrix Φ(end, t).
class AdjointOde : public ModelOde {
 public:
  AdjointOde(const Model& model, Index count) : ModelOde(model, -1), count_(count) {}
  void derivative(double t, const double* y, double* slope) override;
  Matrix jacobian(double t) override { return data_at(t).a().transpose(); }

 private:
  Index count_;
};

/// p' = −Aᵀp + q(t), backward in time over an interval on which q is one polynomial.
class ForcedAdjointOde : public AdjointOde {
 public:
  explicit ForcedAdjointOde(const Model& model)
      : AdjointOde(model, 1), integrator_(1, model.states()) {}
  void derivative(double t, const double* y, double* slope) override;

  /// Takes p from the interval's end, where the equation has been placed, to its beginning.
  /// `forcing` is q at the Gauss nodes, one row each, and p there is returned alike.
  Matrix cross(Leg leg, const Matrix& forcing, Vector& p);

 private:
  Integrator integrator_;
  Matrix series_;
  double length_ = 0;
};

enum class Drift { included, left_out };

/// x' = A x + B u + c, forward in time.
class StateOde : public ModelOde {
 public:
  /// Sets u at a local time. It must not throw.
  using Control = std::function<void(double t, const Coefficients& data, Vector& u)>;

  StateOde(const Model& model, Control control, Drift drift = Drift::included);
  void derivative(double t, const double* x, double* slope) override;
  Matrix jacobian(double t) override { return data_at(t).a(); }

 private:
  double drift_;
  Control control_;
  const Product& times_b_;
  Vector u_;
};

}  // namespace rachford
