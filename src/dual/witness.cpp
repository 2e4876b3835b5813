#include "dual/witness.hpp"

#include "adjoint/control.hpp"

namespace rachford {
namespace {

/// One row for each column of `columns`.
Series to_series(const Matrix& columns) {
  return {static_cast<std::size_t>(columns.rows()),
          {columns.data(), columns.data() + columns.size()}};
}

/// Least squares spreads an infeasible problem's miss over all conditions, but the nearest control
/// should set out from where it was told to.
void restore_start(const Conditions& conditions, Matrix& x) {
  const Conditions::Block& first = conditions.blocks.front();
  const std::vector<Index> positions = conditions.own_rows(0);
  const Matrix weights = first.weights(positions, Eigen::all);
  const Vector targets = conditions.e(first.rows)(positions);
  const RankRevealingQr qr(weights, 1e-13);
  const Matrix open = qr.null_space();
  x.col(0) = qr.solve(targets) + open * (open.transpose() * x.col(0));
}

}  // namespace

Witness make_witness(const AdjointSpace& space, const Vector& adjoint, Claim claim) {
  const Model& model = space.model();
  const Conditions& conditions = model.conditions();
  Vector dual = space.duals_of(adjoint);
  if (claim == Claim::unreachable) dual.setZero();
  const ClippedControl control(space, dual);
  Matrix x = space.coupling().states(space.responses_to(control.moments()), conditions.e);
  restore_start(conditions, x);

  const auto p = Matrix::Map(adjoint.data(), model.states(), space.flow().segment_count());
  const Vector multipliers = conditions.user_multipliers(adjoint.tail(conditions.count()));
  return {claim,
          space.flow().knots(),
          to_series(model.to_user() * x),
          to_series(model.from_user().transpose() * p),
          {multipliers.begin(), multipliers.end()}};
}

}  // namespace rachford
