#include "certificate/general/open_controls.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

/// The gains are inverted to ten digits, and a factor of 2 covers what that leaves.
constexpr double least_gain_pivot = 1e-6, inversion_margin = 2;

/// Per state, its size at t0 if a condition names it alone there.
Vector start_sizes(const Model& plant) {
  const Conditions& conditions = plant.conditions();
  const Conditions::Block& start = conditions.blocks.front();
  Vector sizes = Vector::Constant(plant.states(), infinity);
  for (const Index i : conditions.own_rows(0)) {
    Index state = 0;
    const double weight = start.weights.row(i).cwiseAbs().maxCoeff(&state);
    if ((start.weights.row(i).array() != 0).count() == 1)
      sizes[state] = std::abs(conditions.e[start.rows[i]]) / weight;
  }
  return sizes;
}

/// The μ of ‖exp(M t)‖ ≤ exp(μ t), or 0 if that is less.
double growth_rate(const Matrix& m) {
  double most = 0;
  for (const auto& lambda : eigenvalues((m + m.transpose()) / 2))
    most = std::max(most, lambda.real());
  return most;
}

}  // namespace

OpenControls bound_open_controls(Workspace& workspace) {
  const Model& plant = workspace.model.plant();
  const Index n = plant.states(), m = plant.controls();
  OpenControls found{Vector::Constant(m, infinity), Vector::Constant(m, infinity)};
  if (plant.is_time_varying() && plant.varying().front() < plant.constants().first_c())
    return found;
  const Matrix a = plant.constants().a(), b = plant.constants().b();
  Vector sizes = Vector::Zero(n + m), rest = Vector::Zero(n);  // In the plant's units.
  for (const Cell& cell : plant.cells()) {
    const ImpliedBounds& box = workspace.implied_bounds();
    sizes = sizes.cwiseMax(box.lower(cell).cwiseAbs()).cwiseMax(box.upper(cell).cwiseAbs());
    rest = rest.cwiseMax(plant.peaks_in(cell).c() + plant.misfit_in(cell).c());
  }
  Vector states = sizes.head(n).cwiseQuotient(workspace.scale);
  std::vector<Index> bounded, others, open;
  for (Index i = 0; i < n; ++i) (std::isfinite(states[i]) ? bounded : others).push_back(i);
  for (Index i = 0; i < m; ++i) {
    if (std::isfinite(sizes[n + i])) {
      rest += sizes[n + i] * b.col(i).cwiseAbs();
    } else if (peak(b.col(i)) > 0) {
      open.push_back(i);
    }
  }
  if (open.empty() || bounded.size() < open.size()) return found;
  const RankRevealingQr gains(b(bounded, open), least_gain_pivot * peak(b(Eigen::all, open)));
  if (gains.rank() < std::ssize(open)) return found;

  // v = L x, with L B = I.
  Matrix left = Matrix::Zero(std::ssize(open), n);
  left(Eigen::all, bounded) = gains.right_inverse() * gains.range().transpose();
  states(others).setZero();
  const Vector integrals = inversion_margin * magnitudes(left) * states;
  if (!others.empty()) {
    // No open control acts on z = x − B v, which follows the zero dynamics.
    const Matrix driven = b(others, open);
    const Matrix to_z = Matrix(Matrix::Identity(n, n))(others, Eigen::all) - driven * left;
    states(others) = magnitudes(driven) * integrals;
    const double start = (start_sizes(plant)(others) + states(others)).norm(),
                 forcing = (magnitudes(to_z) * (magnitudes(a) * states + rest)).norm();
    const double rate = growth_rate(to_z * a(Eigen::all, others));
    states(others).array() +=
        (start + plant.duration() * forcing) * std::exp(rate * plant.duration());
    if (!states.allFinite()) return found;
  }
  found.integrals(open) = integrals;
  found.drifts(open) = inversion_margin * magnitudes(left) * (magnitudes(a) * states + rest);
  return found;
}

}  // namespace rachford
