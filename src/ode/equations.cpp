#include "ode/equations.hpp"

#include <utility>

namespace rachford {

ModelOde::ModelOde(const Model& model, double direction)
    : model_(model),
      direction_(direction),

      data_(model.constants()) {}

void ModelOde::place(const Cell& cell, double back) {
  cell_ = &cell;
  varies_ = Model::varies_in(cell);
  back_ = back;
  evaluated_at_ = 0;
  model_.evaluate(cell, back, data_);
}

const Coefficients& ModelOde::data_at(double t) {
  if (varies_ && t != evaluated_at_) {
    model_.evaluate(*cell_, back_ - direction_ * t, data_);
    evaluated_at_ = t;
  }
  return data_;
}

void AdjointOde::derivative(double t, const double* y, double* slope) {
  times_a().from_right(data_at(t).a().data(), y, slope, count_);
}

void ForcedAdjointOde::derivative(double t, const double* y, double* slope) {
  AdjointOde::derivative(t, y, slope);
  const legendre::Polynomial basis = legendre::basis_at(1 - 2 * t / length_);
  for (Index i = 0; i < series_.cols(); ++i)
    slope[i] -= basis.dot(series_.col(i).head<legendre::terms>());
}

Matrix ForcedAdjointOde::cross(Leg leg, const Matrix& forcing, Vector& p) {
  const legendre::Tables& gauss = legendre::tables();
  series_ = Matrix(gauss.to_coefficients) * forcing;
  length_ = leg.length;
  // The nodes are symmetric, so the j-th stop going back is the j-th node from the end.
  const legendre::Polynomial stops = leg.length / 2 * (1 + gauss.nodes.array());
  leg.stops = {stops.data(), legendre::terms};
  Matrix values(legendre::terms, p.size());
  integrator_.advance(*this, leg, p.data(), [&](std::size_t j, const double* y) {
    values.row(legendre::terms - 1 - static_cast<Index>(j)) = Vector::Map(y, values.cols());
  });
  return values;
}

StateOde::StateOde(const Model& model, Control control, Drift drift)
    : ModelOde(model, 1),
      drift_(drift == Drift::included ? 1 : 0),
      control_(std::move(control)),
      times_b_(model.times_b()),
      u_(model.controls()) {}

void StateOde::derivative(double t, const double* x, double* slope) {
  const Coefficients& data = data_at(t);
  control_(t, data, u_);
  Vector::Map(slope, data.states()) = drift_ * data.c();
  times_b_.add(data.b().data(), u_.data(), slope);
  times_a().add(data.a().data(), x, slope);
}

}  // namespace rachford
