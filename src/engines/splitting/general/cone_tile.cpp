#include "engines/splitting/general/cone_tile.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

constexpr Index block_nodes = 128;
using BlockColumn = Eigen::Array<double, Eigen::Dynamic, 1, 0, block_nodes>;

BlockColumn horner(const double* coefficients, int terms, const BlockColumn& x) {
  BlockColumn sum = BlockColumn::Constant(x.size(), coefficients[terms - 1]);
  for (int k = terms - 1; k-- > 0;) sum = sum * x + coefficients[k];
  return sum;
}

void add_moments(BlockColumn values, const BlockColumn& x, int terms, double* moments) {
  for (int k = 0; k < terms; ++k) {
    moments[k] += values.sum();
    values *= x;
  }
}

}  // namespace

Index entries_after(const QuadraticModel& model, Index row) {
  for (const QuadraticModel::Label& norm : model.norms()) {
    if (!norm.is_point && norm.place == row) return norm.entries;
  }
  return 0;
}

/// As many nodes as stay in the first cache.
struct ConeTile::Block {
  BlockColumn x;
  std::vector<BlockColumn> values, bounds, projected;

  void project(double share) {
    projected = values;
    if (!std::isfinite(bounds[0][0])) return;
    const BlockColumn head = values[0] - bounds[0];
    BlockColumn length = BlockColumn::Zero(x.size());
    for (std::size_t r = 1; r < values.size(); ++r) length += (values[r] - bounds[r]).square();
    length = length.sqrt();
    const BlockColumn kept = projected_length(head, length, share);
    const BlockColumn lost = (length - kept) / length.max(std::numeric_limits<double>::min());
    projected[0] -= (head + kept).max(0);
    for (std::size_t r = 1; r < values.size(); ++r) projected[r] -= lost * (values[r] - bounds[r]);
  }
};

template <typename Visit>
void ConeTile::for_each_block(const Visit& visit) const {
  const std::vector<BlockColumn> columns(rows_.size());
  Block block{{}, columns, columns, columns};
  for (Index first = 0; first < rows_[0].count; first += block_nodes) {
    const Index count = std::min<Index>(block_nodes, rows_[0].count - first);
    const double first_x = rows_[0].first_x + static_cast<double>(first);
    block.x =
        BlockColumn::NullaryExpr(count, [&](Index j) { return first_x + static_cast<double>(j); });
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const Tile& row = rows_[r];
      block.values[r] = BlockColumn::Map(row.values + first, count);
      block.bounds[r] = horner(row.upper, row.bounds_vary ? row.terms : 1, block.x);
    }
    block.project(share_);
    visit(block, first);
  }
}

Vector ConeTile::sweep(const Matrix* mapped, Matrix& moments) const {
  const Index count = std::ssize(rows_);
  const int terms = rows_[0].terms;
  Vector largest = Vector::Zero(count);
  moments.setZero(control_terms, count);
  for_each_block([&](Block& block, Index first) {
    for (Index r = 0; r < count && mapped != nullptr; ++r) {
      const BlockColumn step = horner(mapped->col(r).data(), terms, block.x) - block.projected[r];
      largest[r] = std::max(largest[r], step.abs().maxCoeff());
      BlockColumn::Map(rows_[r].values + first, step.size()) = block.values[r] += step;
    }
    if (mapped != nullptr) block.project(share_);
    for (Index r = 0; r < count; ++r)
      add_moments(2 * block.projected[r] - block.values[r], block.x, terms, moments.col(r).data());
  });
  return largest;
}

Matrix ConeTile::clipped_parts(double centre) const {
  Matrix moments = Matrix::Zero(control_terms, std::ssize(rows_));
  for_each_block([&](const Block& block, Index /*first*/) {
    for (Index r = 0; r < moments.cols(); ++r)
      add_moments(block.projected[r] - block.values[r], block.x - centre, rows_[0].terms,
                  moments.col(r).data());
  });
  return moments;
}

}  // namespace rachford
