#include "engines/splitting/general/piece_cuts.hpp"

#include <algorithm>
#include <numeric>

#include "engines/elements/row_series.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

/// A control that changes by this many times its size over the horizon steps by that over N. With
/// 10, a piece's kink still shows in J at N = 1,000.
constexpr double control_swing = 2;

/// PlantMap::pulls(), which is w / r, at the ends of this rank's pieces and of their two
/// neighbours.
class PieceEnds {
 public:
  /// Collective.
  PieceEnds(MPI_Comm comm, const PiecedGrid& grid, const StageTree& tree, const PlantMap& map)
      : m_(grid.shares.size()), values_(Matrix::Zero(2 * m_, std::ssize(grid.pieces) + 1)) {
    Matrix squares = Matrix::Zero(1, tree.end() - tree.first());
    for (Index k = map.problem().first(); k < map.problem().end(); ++k) {
      const GridPiece& piece = grid.pieces[k];
      const Matrix pulls = map.pulls(k);
      for (const bool is_end : {false, true}) {
        values_.col(k).segment(is_end ? m_ : 0, m_) =
            pulls.transpose() * at_knot(is_end).head(piece.terms);
      }
      const auto controls = Matrix::Map(map.problem().variables(k).data(), piece.terms, m_);
      squares(k - tree.first()) =
          grid.elements[k].width() * controls.colwise().squaredNorm().dot(piece.metric.head(m_));
    }
    const std::vector<Index>& handed = tree.handed();
    Matrix message(2 * m_ + 1, handed.size());
    message.bottomRows(1) = tree.partial_sums(squares);
    const auto each_end = [&](const auto& visit) {
      for (Index j = 0; j < message.cols(); ++j) {
        const StageTree::Node& node = tree.nodes()[handed[j]];
        visit(message.col(j).head(m_), values_.col(node.first).head(m_));
        visit(message.col(j).segment(m_, m_), values_.col(node.end - 1).tail(m_));
      }
    };
    each_end([](auto sent, auto own) { sent = own; });
    sum_over_ranks(comm, std::span(message.data(), message.size()));
    each_end([](auto received, auto kept) { kept = received; });
    mean_square_ = tree.total(message.bottomRows(1))[0] / grid.elements.back().end;
  }

  /// From the piece before to this one.
  [[nodiscard]] Vector jump_at(Index piece) const {
    return values_.col(piece).head(m_) - values_.col(piece - 1).tail(m_);
  }
  /// Of the control, in the metric.
  [[nodiscard]] double mean_square() const { return mean_square_; }

 private:
  Index m_;
  Matrix values_;
  double mean_square_;
};

}  // namespace

std::vector<std::int64_t> wanted_cuts(MPI_Comm comm, const PiecedGrid& grid, const StageTree& tree,
                                      const PlantMap& map) {
  const PieceEnds ends(comm, grid, tree, map);
  const double step = control_swing / static_cast<double>(grid.pieces.back().end());
  const double allowed = step * step * ends.mean_square();
  std::vector<double> own;  // The node and the jump's square, for each cut.
  for (Index k = map.problem().first(); k < map.problem().end(); ++k) {
    const GridPiece& piece = grid.pieces[k];
    double square = 0;
    for (const Index after : {k, k + 1}) {
      if (after == 0 || after == std::ssize(grid.pieces) ||
          grid.pieces[after - 1].stretch.first != grid.pieces[after].stretch.first)
        continue;
      square = std::max(square,
                        ends.jump_at(after).cwiseAbs2().dot(piece.metric.head(grid.shares.size())));
    }
    if (square > allowed && piece.end() - piece.first() >= 2 * least_cut_nodes)
      own.insert(own.end(), {static_cast<double>(std::midpoint(piece.first(), piece.end())),
                             square * grid.elements[k].width()});
  }

  const std::vector<double> all = gather_values(comm, own);
  std::vector<std::pair<double, std::int64_t>> by_loss;
  for (std::size_t j = 0; j < all.size(); j += 2)
    by_loss.emplace_back(-all[j + 1], static_cast<std::int64_t>(all[j]));
  std::ranges::sort(by_loss);
  by_loss.resize(std::min(by_loss.size(), grid.most_pieces - grid.pieces.size()));
  std::vector<std::int64_t> cuts;
  for (const auto& [loss, node] : by_loss) cuts.push_back(node);
  std::ranges::sort(cuts);
  broadcast(comm, cuts);
  return cuts;
}

}  // namespace rachford
