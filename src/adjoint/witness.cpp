#include "adjoint/witness.hpp"

#include "adjoint/control.hpp"

namespace rachford {
namespace {

/// One row for each column of `columns`.
Series to_series(const Matrix& columns) {
  return {static_cast<std::size_t>(columns.rows()),
          {columns.data(), columns.data() + columns.size()}};
}

}  // namespace

Witness make_witness(const AdjointSpace& space, const Vector& adjoint, Claim claim) {
  const Model& model = space.model();
  const Conditions& conditions = model.conditions();
  Vector dual = space.duals_of(adjoint);
  if (claim == Claim::unreachable) dual.setZero();
  const ClippedControl control(space, dual);
  const Matrix forced =
      space.responses_to(control.moments()) -
      Matrix::Map(space.right_side().data(), model.states(), space.flow().segment_count());
  return witness_of(space.flow(), adjoint, space.states(forced, conditions.e), claim);
}

Witness witness_of(const Flow& flow, const Vector& adjoint, const Matrix& states, Claim claim) {
  const Model& model = flow.model();
  const Conditions& conditions = model.conditions();
  const Matrix x = model.to_user() * states;
  const auto p = Matrix::Map(adjoint.data(), model.states(), flow.segment_count());
  const Vector multipliers = conditions.user_multipliers(adjoint.tail(conditions.count()));
  return {claim,
          flow.knots(),
          to_series(x.colwise() + model.origin()),
          to_series(model.from_user().transpose() * p),
          {multipliers.begin(), multipliers.end()}};
}

}  // namespace rachford
