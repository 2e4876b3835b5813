#include "algebra/nodes.hpp"

#include <cmath>

namespace rachford {

NodeMatrix::NodeMatrix(const MatrixView& constants, const MatrixView& sources)
    : constants_((sources.array() == 0).select(constants, 0)) {
  // A product of matrices does some eight times the multiplications per second of the list.
  constexpr Index least_dense = 400, most_waste = 6;
  const Index count = (constants_.array() != 0).count();
  if (count >= least_dense && most_waste * count >= constants_.size()) dense_ = constants_;
  for (const bool sourced : {true, false}) {
    for (Index j = 0; j < constants_.cols(); ++j) {
      for (Index i = 0; i < constants_.rows(); ++i) {
        if (sourced ? sources(i, j) != 0 : constants_(i, j) != 0 && dense_.size() == 0)
          entries_.push_back(
              {i, j, static_cast<Index>(sources(i, j)) - 1, constants_(i, j), false});
      }
    }
    if (sourced) sourced_ = entries_.size();
  }
}

void NodeMatrix::update(const NodesView& values) {
  values_ = values.data();
  varies_ = false;
  for (std::size_t k = 0; k < sourced_; ++k) {
    Entry& entry = entries_[k];
    entry.varies = !is_level(values.col(entry.source));
    entry.value =
        entry.varies ? values.col(entry.source).cwiseAbs().maxCoeff() : values(0, entry.source);
    varies_ = varies_ || entry.varies;
  }
}

legendre::Polynomial NodeMatrix::entry(Index row, Index column) const {
  for (std::size_t k = 0; k < sourced_; ++k) {
    if (entries_[k].row == row && entries_[k].column == column)
      return legendre::Polynomial::Map(values_ + entries_[k].source * legendre::terms);
  }
  return legendre::Polynomial::Constant(constants_(row, column));
}

Matrix NodeMatrix::peaks() const {
  Matrix found = constants_.cwiseAbs();
  for (std::size_t k = 0; k < sourced_; ++k)
    found(entries_[k].row, entries_[k].column) = std::abs(entries_[k].value);
  return found;
}

void NodeMatrix::add_product(const NodesView& x, NodesRef y, Op op) const {
  const bool plain = op == Op::plain;
  if (dense_.size() > 0) {
    const auto from = Matrix::Map(x.data(), legendre::terms, x.cols());
    auto to = Matrix::Map(y.data(), legendre::terms, y.cols());
    if (plain) {
      to.noalias() += from * dense_.topLeftCorner(y.cols(), x.cols()).transpose();
    } else {
      to.noalias() += from * dense_.topLeftCorner(x.cols(), y.cols());
    }
  }
  for (const Entry& entry : entries_) {
    const Index from = plain ? entry.column : entry.row, to = plain ? entry.row : entry.column;
    if (from >= x.cols() || to >= y.cols()) continue;
    if (entry.varies) {
      y.col(to) += legendre::Polynomial::Map(values_ + entry.source * legendre::terms)
                       .cwiseProduct(x.col(from));
    } else {
      y.col(to) += entry.value * x.col(from);
    }
  }
}

void NodeMatrix::add_magnitudes(const double* x, double* y, Op op) const {
  const bool plain = op == Op::plain;
  for (Index j = 0; j < dense_.cols(); ++j) {
    if (plain) {
      Vector::Map(y, dense_.rows()) += x[j] * dense_.col(j).cwiseAbs();
    } else {
      y[j] += dense_.col(j).cwiseAbs().dot(Vector::Map(x, dense_.rows()));
    }
  }
  for (const Entry& entry : entries_) {
    if (entry.value != 0)
      y[plain ? entry.row : entry.column] +=
          std::abs(entry.value) * x[plain ? entry.column : entry.row];
  }
}

void NodeMatrix::add_errors(const Vector& errors, const double* x, double* y) const {
  for (std::size_t k = 0; k < sourced_; ++k)
    y[entries_[k].row] += errors[entries_[k].source] * x[entries_[k].column];
}

NodeVector::NodeVector(const Vector& constants, const Vector& sources)
    : values(legendre::terms, constants.size()), is_zero_(peak(constants) + peak(sources) == 0) {
  for (Index i = 0; i < constants.size(); ++i) {
    values.col(i).setConstant(constants[i]);
    sources_.push_back(static_cast<Index>(sources[i]) - 1);
    if (sources[i] != 0) sourced_.push_back(i);
  }
}

void NodeVector::update(const NodesView& varying) {
  for (const Index i : sourced_) values.col(i) = varying.col(sources_[i]);
}

}  // namespace rachford
