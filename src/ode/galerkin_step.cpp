#include "ode/galerkin_step.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "algebra/legendre.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::terms;

/// The eigenvalues of the integration come in complex pairs, since it has an even size.
constexpr Index pairs = terms / 2;
static_assert(terms % 2 == 0);

constexpr double most_kept_bytes = 6e8;
constexpr double most_kept_widths = 40;

/// With Z = Y × into, the system is Z = sides × into + width × A Z × triangle. Each diagonal block
/// of `triangle` multiplies a pair of columns, taken as one complex column, by its shift.
struct Decoupling {
  Matrix into, back, triangle;
  std::vector<std::complex<double>> shifts;
};

Decoupling make_decoupling() {
  const auto [vectors, s] = schur_form(galerkin_integration().transpose());
  Matrix blocks = Matrix::Zero(terms, terms), inverses = blocks;
  Decoupling found;
  for (Index k = 0; k < terms; k += 2) {
    const double half = (s(k + 1, k + 1) - s(k, k)) / 2, below = s(k + 1, k);
    const double imaginary = std::sqrt(-half * half - s(k, k + 1) * below);
    found.shifts.emplace_back(s(k, k) + half, imaginary);
    // The two parts of the block's left eigenvector.
    blocks.block<2, 2>(k, k) << below, 0, half, imaginary;
    inverses.block<2, 2>(k, k) << 1 / below, 0, -half / (below * imaginary), 1 / imaginary;
  }
  found.into = vectors * blocks;
  found.back = inverses * vectors.transpose();
  found.triangle = inverses * Matrix(s.transpose() * blocks);
  return found;
}

const Decoupling& decoupling() {
  static const Decoupling made = make_decoupling();
  return made;
}

}  // namespace

const Matrix& galerkin_integration() {
  static const Matrix made = [] {
    Matrix matrix = Matrix::Zero(terms, terms);
    matrix(0, 0) = 0.5;
    for (int k = 1; k < terms; ++k) {
      matrix(k - 1, k) = 0.5 / std::sqrt(4.0 * k * k - 1);
      matrix(k, k - 1) = -matrix(k - 1, k);
    }
    matrix(terms - 1, terms - 1) = 1.0 / (4 * terms - 2);
    return matrix;
  }();
  return made;
}

GalerkinSystem::GalerkinSystem(MPI_Comm comm, const Pencil& pencil)
    : comm_(comm),
      pencil_(pencil),
      sharers_(pencil.is_costly() ? std::min<int>(size_of(comm), pairs) : 1) {}

int GalerkinSystem::owner_of(Index shift) const {
  return sharers_ > 1 ? static_cast<int>(shift % sharers_) : rank_of(comm_);
}

const GalerkinSystem::Factors& GalerkinSystem::factors_for(double width) {
  const auto found = std::ranges::find(kept_, width, &Factors::width);
  if (found != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, found);
    return kept_.front();
  }
  const double room =
      std::min(most_kept_widths, most_kept_bytes * sharers_ / (pairs * pencil_.bytes()));
  while (!kept_.empty() && static_cast<double>(kept_.size()) + 1 > room) kept_.pop_back();
  Factors factors{width, std::vector<Pencil::Solver>(pairs)};
  together(comm_, [&] {
    for (Index k = 0; k < pairs; ++k) {
      pulse();
      if (owner_of(k) == rank_of(comm_))
        factors.solvers[k] = pencil_.factor(width * decoupling().shifts[k]);
    }
  });
  return kept_.emplace_front(std::move(factors));
}

Matrix GalerkinSystem::solve(double width, bool transposed, Matrix sides) {
  const Factors& factors = factors_for(width);
  const Decoupling& form = decoupling();
  const Index n = pencil_.size(), count = sides.rows() / n;
  // Without an f, only the first coefficient has a side.
  Index live = terms;
  while (live > 1 && sides.col(live - 1).isZero(0)) --live;
  pencil_.turn(Matrix::Map(sides.data(), n, count * live), transposed, false);
  Matrix z = sides.leftCols(live) * form.into.topRows(live);
  Eigen::MatrixXcd given(n, count), solved;
  Matrix slopes = std::move(sides);  // width × A Z, from the last column back.
  for (Index k = pairs; k-- > 0;) {
    const Index first = 2 * k, later = terms - first - 2;
    z.middleCols(first, 2).noalias() +=
        slopes.rightCols(later) * form.triangle.block(first + 2, first, later, 2);
    auto stacked = Eigen::VectorXcd::Map(given.data(), given.size());
    stacked.real() = z.col(first);
    stacked.imag() = z.col(first + 1);
    solved = given;
    if (factors.solvers[k]) factors.solvers[k](solved, transposed);
    if (sharers_ > 1)
      broadcast_bytes(comm_, solved.data(), sizeof(*solved.data()) * solved.size(), owner_of(k));
    const auto answer = Eigen::VectorXcd::Map(solved.data(), solved.size());
    z.col(first) = answer.real();
    z.col(first + 1) = answer.imag();
    stacked = (answer - stacked) * (1.0 / form.shifts[k]);
    slopes.col(first) = stacked.real();
    slopes.col(first + 1) = stacked.imag();
  }
  pencil_.turn(Matrix::Map(z.data(), n, count * terms), transposed, true);
  return z * form.back;
}

Matrix GalerkinSystem::residual(double width, bool transposed, const Matrix& sides,
                                const Matrix& series) const {
  const Index n = pencil_.size();
  const Matrix slopes = pencil_.times(Matrix::Map(series.data(), n, series.size() / n), transposed);
  Matrix missed = sides - series;
  missed.noalias() +=
      width * (Matrix::Map(slopes.data(), series.rows(), terms) * galerkin_integration());
  return missed;
}

}  // namespace rachford
