#include "engines/elements/element_cost.hpp"

#include <cmath>

namespace rachford {

ElementSquares::ElementSquares(std::vector<Matrix> roots, double width, const Matrix& states,
                               int terms)
    : roots_(std::move(roots)),
      width_(width),
      samples_(roots_.size() == 1 ? state_terms : legendre::terms) {
  for (const Matrix& root : roots_) rank_ = std::max(rank_, root.rows());
  if (rank_ == 0) return;
  const Index n = states.rows() / state_terms, height = rank_ * samples_;
  storage_.setZero(StackedQr::size(height, states.cols()));
  qr_ = StackedQr::at(storage_.data(), height, states.cols());
  auto samples = qr_.below.top(height);
  for (Index i = 0; i < n; ++i)
    add_samples(i, states.middleRows(i * state_terms, state_terms), samples);
  const Matrix own = Matrix::Identity(terms, terms);
  for (Index i = n; i < roots_[0].cols(); ++i)
    add_samples(i, own, samples.middleCols((i - n) * terms, terms));
  // Cholesky's factor is a digit or two less exact than a QR's, at worst, above this share.
  constexpr double least_pivot_share = 1e-2;
  StackedQr sparse = qr_;
  std::vector<Tiles> tiles(qr_.triangle.height / panel_lanes);
  if (qr_.below.height <= max_tiled_height && find_tiles(qr_.below, tiles.data()))
    sparse.below.tiles = tiles.data();
  has_reflections_ = !sparse.factor_by_cholesky({}, least_pivot_share);
  for (Index j = 0; j < qr_.triangle.columns; ++j) {
    has_reflections_ = has_reflections_ || qr_.triangle.column(j)[j] == 0;
    std::fill_n(qr_.triangle.column(j), j, 0.0);
  }
  if (!has_reflections_) return;
  std::fill_n(qr_.triangle.data, qr_.triangle.size(), 0.0);
  qr_.factor();
}

void ElementSquares::add_samples(Index entry, const MatrixView& series,
                                 Eigen::Ref<Matrix> samples) const {
  if (roots_.size() == 1) {
    for (Index i = 0; i < rank_; ++i) {
      if (roots_[0](i, entry) != 0)
        samples.middleRows(i * samples_, series.rows()) +=
            std::sqrt(width_) * roots_[0](i, entry) * series;
    }
    return;
  }
  const legendre::Tables& gauss = legendre::tables();
  const Matrix values = Matrix(gauss.to_values.leftCols(series.rows())) * series;
  for (int j = 0; j < legendre::terms; ++j) {
    for (Index i = 0; i < roots_[j].rows(); ++i) {
      if (roots_[j](i, entry) != 0)
        samples.row(i * samples_ + j) +=
            std::sqrt(width_ * gauss.weights[j]) * roots_[j](i, entry) * values.row(j);
    }
  }
}

Matrix ElementSquares::triangle() const {
  return qr_.triangle.top(qr_.triangle.columns).transpose();
}

std::pair<Vector, double> ElementSquares::offsets(const Matrix& apart) const {
  if (rank_ == 0 || peak(apart) == 0) return {Vector::Zero(qr_.triangle.columns), 0};
  Vector side = Vector::Zero(qr_.below.height), top = Vector::Zero(qr_.triangle.height);
  for (Index i = 0; i < apart.cols(); ++i) add_samples(i, apart.col(i).head(samples_), side);
  if (has_reflections_) {
    qr_.reflect(side.data(), top.data());
  } else {
    add_transposed_product(qr_.below, side.data(), top.data());
    qr_.solve_transposed(qr_.triangle.columns, top.data());
    Vector fit = top;
    qr_.solve(qr_.triangle.columns, fit.data());
    add_product(qr_.below, fit.data(), side.data(), -1);
  }
  const double beyond =
      (apart.bottomRows(legendre::terms - samples_) * roots_[0].transpose()).squaredNorm();
  return {top.head(qr_.triangle.columns), (side.squaredNorm() + width_ * beyond) / 2};
}

}  // namespace rachford
