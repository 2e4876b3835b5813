#include "algebra/staircase.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The rounding of an entry, of a product, and of a sum of n terms that err at random.
double sum_rounding(Index n) { return (16 + 8 * std::sqrt(static_cast<double>(n))) * epsilon; }

/// Cancellation magnifies the rounding in the basis. That is followed only up to here, since
/// stopping wrongly would claim a structure, while going on wrongly only costs a certificate.
constexpr double most_rounding = 1e-12;

}  // namespace

Staircase::Staircase(Index n)
    : basis_(n, n), least_rounding_(sum_rounding(n)), rounding_(least_rounding_) {}

std::vector<Index> Staircase::other_rows() const {
  std::vector<Index> rows;
  for (Index i = 0; i < basis_.rows(); ++i) {
    if (std::find(pivots_.begin(), pivots_.end(), i) == pivots_.end()) rows.push_back(i);
  }
  return rows;
}

Matrix Staircase::complement() const {
  const std::vector<Index> rows = other_rows();
  Matrix others = Matrix::Zero(basis_.rows(), std::ssize(rows));
  for (Index k = 0; k < others.cols(); ++k) {
    others(rows[k], k) = 1;
    for (Index j = 0; j < size(); ++j) others(pivots_[j], k) = -basis_(rows[k], j);
  }
  return others;
}

bool Staircase::offer(const MatrixView& vectors, const MatrixView& terms) {
  bool added = false;
  for (Index j = 0; j < vectors.cols() && !is_full(); ++j) {
    added = offer_one(vectors.col(j), terms.col(j)) || added;
  }
  return added;
}

bool Staircase::extend_by(const MatrixView& a, const MatrixView& terms) {
  bool added = false;
  for (Index j = 0; j < size() && !is_full(); ++j) {
    added = offer_one(a * basis_.col(j), terms * Vector(basis_.col(j).cwiseAbs())) || added;
  }
  return added && !is_full();
}

bool Staircase::offer_one(Vector v, Vector terms) {
  if (v.size() > 100) pulse();
  const auto without_rounding = [&](const Vector& values, const Vector& sizes) -> Vector {
    return (values.array().abs() > rounding_ * sizes.array()).select(values, 0);
  };
  const Vector given = v, given_terms = terms;
  for (Index j = 0; j < size(); ++j) {
    v -= given[pivots_[j]] * basis_.col(j);
    terms += given_terms[pivots_[j]] * basis_.col(j).cwiseAbs();
  }
  v = without_rounding(v, terms);
  Index pivot = 0;
  const double largest = v.cwiseAbs().maxCoeff(&pivot);
  if (!(largest > 0)) return false;

  for (Index i = 0; i < v.size(); ++i) {
    if (v[i] != 0) rounding_ = std::max(rounding_, least_rounding_ * terms[i] / std::abs(v[i]));
  }
  rounding_ = std::min(rounding_, most_rounding);
  v /= double{v[pivot]};
  for (Index j = 0; j < size(); ++j) {
    const Vector part = basis_(pivot, j) * v;
    basis_.col(j) = without_rounding(basis_.col(j) - part, part.cwiseAbs());
  }
  basis_.col(size()) = v;
  pivots_.push_back(pivot);
  return true;
}

}  // namespace rachford
