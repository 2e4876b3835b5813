#include "engines/hamiltonian/two_point.hpp"

#include <algorithm>
#include <cmath>

#include "ode/exponential.hpp"
#include "ode/galerkin_step.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// By the power method, which need not converge: it only sizes the elements.
double spectral_radius(const Matrix& a) {
  constexpr int steps = 20;
  Vector v = Vector::NullaryExpr(a.cols(), [](Index i) { return std::sin(1.0 + i * i); });
  double growth = 0;
  for (int step = 0; step < 2 * steps; ++step) {
    v = a * v.normalized();
    if (step >= steps) growth += std::log(v.norm());
  }
  return std::exp(growth / steps);
}

Matrix in_model_units(const Model& plant, const Matrix& weight) {
  const Vector scale = plant.to_user().diagonal();
  return scale.asDiagonal() * Matrix((weight + weight.transpose()) / 2) * scale.asDiagonal();
}

}  // namespace

Hamiltonian::Hamiltonian(const QuadraticModel& model) {
  const Index n = model.states(), m = model.controls();
  const Coefficients& data = model.plant().constants();
  const RunningTerms& cost = model.constants();
  const Vector scale = model.plant().to_user().diagonal();
  const Matrix q = in_model_units(model.plant(), cost.h.topLeftCorner(n, n));
  const Matrix g = Matrix(data.b() * data.r().cwiseInverse().asDiagonal()) * data.b().transpose();
  const double of_q = spectral_radius(q), of_g = spectral_radius(g),
               duration = model.plant().duration();
  if (of_g > 0) balance = std::max(std::sqrt(of_q / of_g), 1 / (of_g * duration));
  matrix.resize(2 * n, 2 * n);
  matrix << data.a(), balance * g, q / balance, -data.a().transpose();
  rate = spectral_radius(matrix);
  free_control = cost.reference.tail(m) - cost.price.tail(m).cwiseQuotient(data.r());
  forcing.resize(2 * n);
  forcing << data.c() + data.b() * free_control,
      (cost.price.head(n).cwiseProduct(scale) -
       q * Vector(cost.reference.head(n).cwiseQuotient(scale))) /
          balance;
}

TwoPointProblem::TwoPointProblem(const QuadraticModel& model, const Hamiltonian& hamiltonian,
                                 Index elements)
    : plant_(model.plant()),
      hamiltonian_(hamiltonian),
      n_(model.states()),
      elements_(elements),
      width_(plant_.duration() / static_cast<double>(elements)),
      increment_(Exponential(hamiltonian.matrix).increment(width_)) {
  constexpr double least_pivot = 1e-14;
  const Conditions& conditions = plant_.conditions();
  const Conditions::Block &first = conditions.blocks.front(), &last = conditions.blocks.back();
  // At t0, x is open where the rows are not, and p lies along them.
  const RankRevealingQr& rows = first_rows_.emplace(first.weights.transpose(), least_pivot);
  Matrix basis = Matrix::Zero(2 * n_, n_);
  basis.topLeftCorner(n_, n_ - rows.rank()) = rows.left_null_space();
  basis.bottomRightCorner(n_, rows.rank()) = rows.range();
  onto_start_ = rows.range() * rows.right_inverse().transpose();
  bases_.push_back(basis);
  for (Index k = 0; k < elements; ++k) {
    progress("the Hamiltonian", static_cast<double>(k) / static_cast<double>(elements));
    const Qr qr(basis + increment_ * basis);
    triangles_.push_back(qr.r());
    basis.setIdentity();
    qr.apply_q(basis);
    bases_.push_back(basis);
  }

  // At tf, E x = e and p + Qf (x − reference) + price = Eᵀν. The unknowns end with ν / balance.
  const Index count = last.weights.rows();
  const Vector scale = plant_.to_user().diagonal();
  const TerminalCost& terminal = model.terminal();
  const Matrix weight = in_model_units(plant_, terminal.h) / hamiltonian.balance;
  last_rows_.setZero(n_ + count, 2 * n_);
  last_rows_.topRows(n_) << weight, Matrix::Identity(n_, n_);
  last_rows_.bottomLeftCorner(count, n_) = last.weights;
  terminal_pull_ = weight * Vector(terminal.reference.cwiseQuotient(scale)) -
                   terminal.price.cwiseProduct(scale) / hamiltonian.balance;
  Matrix system = Matrix::Zero(n_ + count, n_ + count);
  system.leftCols(n_) = last_rows_ * basis;
  system.topRightCorner(n_, count) = -last.weights.transpose();
  last_system_.emplace(system, least_pivot);
}

/// Sums Picard's iteration, which converges like the exponential's series.
Matrix TwoPointProblem::series_from(Matrix sides) const {
  Matrix term = sides, slopes(2 * n_, elements_ * legendre::terms);
  while (peak(term) > epsilon / 8 * peak(sides)) {
    pulse();
    slopes.noalias() = hamiltonian_.matrix * Matrix::Map(term.data(), 2 * n_, slopes.cols());
    term.noalias() = width_ * (Matrix::Map(slopes.data(), term.rows(), legendre::terms) *
                               galerkin_integration());
    sides += term;
  }
  return sides;
}

Matrix TwoPointProblem::series_from(Matrix sizes, Vector shape) const {
  std::vector<std::pair<Matrix, Vector>> powers;
  const double least = epsilon / 8 * peak(sizes) * peak(shape);
  while (peak(sizes) * peak(shape) > least) {
    pulse();
    powers.emplace_back(sizes, shape);
    sizes = width_ * (hamiltonian_.matrix * powers.back().first);
    shape = galerkin_integration().transpose() * powers.back().second;
  }
  Matrix left(sizes.size(), powers.size()), right(powers.size(), legendre::terms);
  for (Index k = 0; k < left.cols(); ++k) {
    left.col(k) = powers[k].first.reshaped();
    right.row(k) = powers[k].second;
  }
  return left * right;
}

TwoPointProblem::Trajectory TwoPointProblem::solve(const Matrix& extra) const {
  const Index size = 2 * n_, m = plant_.controls();
  Matrix from_rest = series_from(hamiltonian_.forcing, width_ * galerkin_integration().row(0))
                         .replicate(elements_, 1);
  if (peak(extra) > 0) {
    Matrix forcing = Matrix::Zero(size, elements_ * legendre::terms);
    forcing.topRows(n_) = plant_.constants().b() * Matrix::Map(extra.data(), m, forcing.cols());
    from_rest +=
        series_from(width_ * (Matrix::Map(forcing.data(), size * elements_, legendre::terms) *
                              galerkin_integration()));
  }
  const Vector forced = from_rest * Vector(legendre::basis_at(1));

  // y_k = knots_k + bases_k a_k, with a_{k+1} = triangles_k a_k + shifts_k.
  Trajectory path{Matrix(size, elements_ + 1), {}, Vector(plant_.conditions().count())};
  Matrix shifts(n_, elements_);
  const Conditions& conditions = plant_.conditions();
  path.knots.col(0) << onto_start_ * Vector(conditions.e(conditions.blocks.front().rows)),
      Vector::Zero(n_);
  for (Index k = 0; k < elements_; ++k) {
    const Vector next =
        path.knots.col(k) + increment_ * path.knots.col(k) + forced.segment(k * size, size);
    shifts.col(k) = bases_[k + 1].transpose() * next;
    path.knots.col(k + 1) = next - bases_[k + 1] * shifts.col(k);
  }
  if (!first_rows_ || !last_system_) return path;
  Vector last_targets(last_rows_.rows());
  last_targets << terminal_pull_, conditions.e(conditions.blocks.back().rows);
  const Vector unknowns =
      last_system_->solve(last_targets - last_rows_ * path.knots.col(elements_));
  Vector a = unknowns.head(n_);
  for (Index k = elements_; k >= 0; --k) {
    path.knots.col(k) += bases_[k] * a;
    if (k > 0) a = solve_upper(triangles_[k - 1], a - shifts.col(k - 1));
  }
  path.multipliers.setZero();
  path.multipliers(conditions.blocks.back().rows) = unknowns.tail(unknowns.size() - n_);
  path.multipliers(conditions.blocks.front().rows) =
      first_rows_->solve(-path.knots.col(0).tail(n_));
  path.multipliers *= hamiltonian_.balance;
  path.series =
      from_rest + series_from(path.knots.leftCols(elements_), Vector::Unit(legendre::terms, 0));
  return path;
}

}  // namespace rachford
