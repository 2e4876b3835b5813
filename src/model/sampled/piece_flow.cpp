#include "model/sampled/piece_flow.hpp"

#include <cmath>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

/// From a function's values at the nodes to those of its integral, over a unit width.
const Matrix& integrals_at_nodes() {
  static const Matrix instance = [] {
    Matrix once = Matrix::Zero(legendre::terms, legendre::terms);
    once(0, 0) = 0.5;
    for (int j = 0; j < legendre::terms; ++j) {
      // P_20 is 0 at the nodes.
      if (j + 1 < legendre::terms) once(j + 1, j) = 0.5 / std::sqrt((2.0 * j + 1) * (2 * j + 3));
      if (j > 0) once(j - 1, j) = -once(j, j - 1);
    }
    const legendre::Tables& tables = legendre::tables();
    return Matrix(Matrix(tables.to_values) * once * Matrix(tables.to_coefficients));
  }();
  return instance;
}

}  // namespace

Matrix MatrixAtNodes::peaks() const {
  Matrix found = magnitudes(constant);
  for (const auto& [i, j, values] : varying) found(i, j) = peak(values);
  return found;
}

PieceFlow::PieceFlow(MatrixAtNodes a, double width, double rate) : a_(std::move(a)), width_(width) {
  if (rate * width <= short_piece * (1 + 1e-9)) return;
  constexpr int nodes = legendre::terms;
  const Index n = a_.constant.rows();
  const Matrix integrals = width * integrals_at_nodes();
  Matrix system = Matrix::Identity(n * nodes, n * nodes);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i)
      system.block(i * nodes, j * nodes, nodes, nodes) -= a_.constant(i, j) * integrals;
  }
  for (const auto& [i, j, values] : a_.varying)
    system.block(i * nodes, j * nodes, nodes, nodes) -= integrals * values.asDiagonal();
  solve_ = factor_square(system);
}

void PieceFlow::add_slopes(const Nodes& x, Nodes& slopes) const {
  const Index n = a_.constant.rows();
  for (Index first = 0; first < x.cols(); first += n) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        if (a_.constant(i, j) != 0) slopes.col(first + i) += a_.constant(i, j) * x.col(first + j);
      }
    }
    for (const auto& [i, j, values] : a_.varying)
      slopes.col(first + i) += values.cwiseProduct(x.col(first + j));
  }
}

Nodes PieceFlow::cross(Matrix& state, const Nodes& forcing) const {
  // 3^k / k! is below rounding from k = 29 on. A chain of states takes one more for each link.
  const Index max_iterations = 32 + a_.constant.rows();
  const legendre::Tables& tables = legendre::tables();
  auto ends = Vector::Map(state.data(), state.size());
  Nodes x = ends.transpose().replicate(legendre::terms, 1), slopes = forcing, term(x);
  const auto integrate = [&] {
    Matrix::Map(term.data(), legendre::terms, term.cols()).noalias() =
        width_ * integrals_at_nodes() * Matrix::Map(slopes.data(), legendre::terms, slopes.cols());
  };
  if (solve_) {
    integrate();
    x += term;
    solve_(Matrix::Map(x.data(), legendre::terms * state.rows(), state.cols()));
    // The slopes are what is left of far larger terms, so the end comes from the polynomial.
    for (Index j = 0; j < x.cols(); ++j)
      ends[j] = legendre::evaluate(legendre::interpolate(x.col(j)), 1);
    return x;
  }
  add_slopes(x, slopes);
  Vector gains = Vector::Zero(ends.size());
  for (Index k = 0; k < max_iterations; ++k) {
    integrate();
    gains += width_ * slopes.transpose().lazyProduct(tables.weights);
    x += term;
    if ((term.bottomRows<1>().array().abs() + term.row(legendre::terms / 2).array().abs() <=
         epsilon / 16 * x.array().abs().colwise().maxCoeff())
            .all())
      break;
    slopes.setZero();
    add_slopes(term, slopes);
  }
  ends += gains;
  return x;
}

double fastest_rate(const Matrix& magnitudes, double width) {
  // The bound of Collatz and Wielandt, on the power iteration's vector. The shift keeps that
  // positive, and stops an oscillator's from swinging.
  Vector v = Vector::Ones(magnitudes.rows());
  double bound = infinity;
  for (Index k = 0; k < 24 + 2 * v.size(); ++k) {
    const Vector image = magnitudes * v;
    bound = std::fmin(bound, peak(image.cwiseQuotient(v)));
    if (bound * width <= 1) break;
    v = (image + std::max(1 / width, 1e-3 * bound) * v).cwiseProduct(v).cwiseSqrt();
    v = (v / peak(v)).cwiseMax(1e-200);
  }
  return bound;
}

}  // namespace rachford
