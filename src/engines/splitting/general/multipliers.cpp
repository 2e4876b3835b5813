#include "engines/splitting/general/multipliers.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "engines/splitting/general/metric.hpp"
#include "engines/splitting/tiling.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

/// A piece with more changes of its active set holds only noise, and stays whole.
constexpr std::size_t max_cuts = 24;

class PieceMultipliers {
 public:
  PieceMultipliers(const GeneralSplitting& splitting, Index piece)
      : splitting_(splitting),
        model_(splitting.map().model()),
        piece_(piece),
        at_(splitting.grid().pieces[piece]),
        element_(splitting.grid().elements[piece]),
        controls_(splitting.grid().shares.size()) {}

  /// Appends the piece, the ends and the densities of each span.
  void append_to(std::vector<double>& records) const {
    Matrix densities = densities_on(at_.first(), at_.end());
    std::vector<std::int64_t> borders{at_.first(), at_.end()};
    if (!keep_signs(densities)) borders = active_borders();
    for (std::size_t j = 0; j + 1 < borders.size(); ++j) {
      if (borders.size() > 2) {
        densities = densities_on(borders[j], borders[j + 1]);
        keep_signs(densities);
      }
      keep_in_cones(densities);
      records.insert(records.end(), {static_cast<double>(piece_), xi_before(borders[j]),
                                     xi_before(borders[j + 1])});
      records.insert(records.end(), densities.data(), densities.data() + densities.size());
    }
  }

 private:
  /// Midway between a node and the one before it, or an end of the piece.
  [[nodiscard]] double xi_before(std::int64_t node) const {
    if (node == at_.first() || node == at_.end()) return node == at_.first() ? -1 : 1;
    const auto xi_at = [&](std::int64_t at) {
      return std::ranges::upper_bound(at_.runs, at, {}, &NodeRun::end)->xi(static_cast<double>(at));
    };
    return (xi_at(node - 1) + xi_at(node)) / 2;
  }

  /// As sum_clipped_parts(), about the centre of the part, which is at this ξ.
  [[nodiscard]] Matrix clipped_parts(const RowTile& tile, Tile part, double centre) const {
    const auto taylor = taylor_matrix<control_terms>(centre, tile.spacing);
    const auto bound = [&](const Matrix& series) {
      legendre::Polynomial f = legendre::Polynomial::Zero();
      f.head(tile.terms) = series.col(tile.row).head(tile.terms);
      return in_powers(taylor, f);
    };
    const RowTile::Coefficients lower = bound(element_.lower), upper = bound(element_.upper);
    part.first_x = -static_cast<double>(part.count - 1) / 2;
    part.lower = lower.data();
    part.upper = upper.data();
    Matrix moments = RowTile::Coefficients::Zero();
    sum_clipped_parts(part, moments.data());
    return moments;
  }

  /// Raises the head of each norm's density until its Bernstein coefficients lie in the cone.
  void keep_in_cones(Matrix& densities) const {
    for (const QuadraticModel::Label& norm : model_.norms()) {
      if (norm.is_point) continue;
      const Matrix curves = bernstein::from_legendre(control_terms) *
                            densities.middleCols(norm.place, 1 + norm.entries);
      const Vector head = curves.col(0).cwiseMax(curves.rightCols(norm.entries).rowwise().norm());
      // The margin is for the rounding of the way back and forth.
      densities.col(norm.place) =
          bernstein::to_legendre(control_terms) * Vector(head.array() + 1e-12 * peak(head));
    }
  }

  [[nodiscard]] Matrix densities_on(std::int64_t first, std::int64_t end) const {
    const double from = xi_before(first), half = (xi_before(end) - from) / 2;
    Matrix densities = Matrix::Zero(control_terms, at_.metric.size());
    const std::vector<RowTile>& tiles = splitting_.tiles(piece_);
    for (std::size_t j = 0; j < tiles.size(); ++j) {
      const RowTile& tile = tiles[j];
      const std::int64_t start = std::max(first, tile.rung.first),
                         count = std::min(end, tile.rung.first + tile.count) - start;
      const Index entries = entries_after(model_, tile.row);
      if (tile.row < controls_ || count <= 0 || (!model_.is_scalar(tile.row) && entries == 0))
        continue;
      // About the part's own centre, its moments keep their digits.
      const Tile part = tile.part(splitting_.values_of(tile.row), start, count);
      const double middle = part.first_x + static_cast<double>(count - 1) / 2,
                   centre = tile.centre + tile.spacing * middle;
      const Matrix moments = entries > 0
                                 ? splitting_.cone_at(piece_, j, start, count).clipped_parts(middle)
                                 : clipped_parts(tile, part, centre);
      const Vector weights = at_.metric.segment(tile.row, 1 + entries) *
                             std::ldexp(tile.weight, 2 * tile.rung.level) /
                             (splitting_.map().lambda() * half * element_.width());
      densities.block(0, tile.row, tile.terms, 1 + entries) -=
          taylor_matrix<control_terms>((centre - from) / half - 1, tile.spacing / half)
              .leftCols(tile.terms)
              .transpose()
              .lazyProduct(moments) *
          weights.asDiagonal();
    }
    return densities;
  }

  /// Drops each density's last terms until it has the sign of its mean throughout. True if none had
  /// to go.
  bool keep_signs(Matrix& densities) const {
    bool is_whole = true;
    for (Index r = controls_; r < densities.cols(); ++r) {
      auto density = densities.col(r);
      if (element_.lower.col(r) == element_.upper.col(r) || !model_.is_scalar(r)) continue;
      for (Index last = control_terms - 1; last > 0 && peak(density) > 0; --last) {
        if ((density[0] * bernstein::from_legendre(control_terms) * density).minCoeff() > 0) break;
        is_whole = is_whole && density[last] == 0;
        density[last] = 0;
      }
    }
    return is_whole;
  }

  /// The nodes before which some output becomes active or free, and the piece's ends.
  [[nodiscard]] std::vector<std::int64_t> active_borders() const {
    std::vector<std::int64_t> borders{at_.first(), at_.end()};
    int last = 0;
    for (const RowTile& tile : splitting_.tiles(piece_)) {
      double* const values = splitting_.values_of(tile.row);
      const std::int64_t end = tile.rung.first + tile.count;
      if (tile.row < controls_ || !model_.is_scalar(tile.row)) continue;
      for (std::int64_t node = tile.rung.first; node < end;) {
        const auto [excess, side] = excess_at(tile, values, node);
        const int active = excess > 0 ? side : 0;
        if (std::exchange(last, active) != active && node > at_.first()) borders.push_back(node);
        if (borders.size() > max_cuts + 2) return {at_.first(), at_.end()};
        ++node;
        node += first_outside(tile.part(values, node, end - node),
                              excess > 0 ? std::numeric_limits<double>::min() : -infinity,
                              excess > 0 ? infinity : 0);
      }
    }
    std::ranges::sort(borders);
    borders.erase(std::unique(borders.begin(), borders.end()), borders.end());
    return borders;
  }

  const GeneralSplitting& splitting_;
  const QuadraticModel& model_;
  Index piece_;
  const GridPiece& at_;
  const Element& element_;
  Index controls_;
};

}  // namespace

std::vector<DensitySpan> gather_multipliers(const GeneralSplitting& splitting) {
  const PlantProblem& problem = splitting.map().problem();
  std::vector<double> own;
  for (Index k = problem.first(); k < problem.end(); ++k)
    PieceMultipliers(splitting, k).append_to(own);
  const std::vector<double> all = gather_values(splitting.comm(), own);
  const Index rows = splitting.map().model().rows();
  std::vector<DensitySpan> spans;
  for (std::size_t j = 0; j < all.size(); j += 3 + control_terms * rows)
    spans.push_back({static_cast<Index>(all[j]), all[j + 1], all[j + 2],
                     Matrix::Map(&all[j + 3], control_terms, rows)});
  return spans;
}

}  // namespace rachford
