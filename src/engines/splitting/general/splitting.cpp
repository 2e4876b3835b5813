#include "engines/splitting/general/splitting.hpp"

#include <algorithm>
#include <cmath>

#include "engines/splitting/kernel.hpp"
#include "engines/splitting/tiling.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

Polynomial padded(const Vector& head) {
  Polynomial f = Polynomial::Zero();
  f.head(head.size()) = head;
  return f;
}

/// A bound as the sweep sees it.
Polynomial bound_on(const Matrix& bounds, Index row, int terms) {
  return padded(bounds.col(row).head(terms));
}

}  // namespace

GeneralSplitting::GeneralSplitting(const PiecedGrid& grid, PlantMap& map, GridVector& iterate,
                                   bool shooting)
    : grid_(grid),
      map_(map),
      iterate_(iterate),
      controls_(map.model().controls()),
      shrinks_((1 + map.lambda() * grid.shares.array()).inverse()),
      exchange_(iterate.comm(), grid.offset(grid.pieces.size())) {
  if (shooting) shooter_.emplace(grid, map);
}

Polynomial GeneralSplitting::threshold_on(std::size_t piece, Index row) const {
  const Matrix& fuel = grid_.elements[piece].fuel;
  if (row >= fuel.cols()) return Polynomial::Zero();
  const GridPiece& at = grid_.pieces[piece];
  return map_.lambda() / at.metric[row] * bound_on(fuel, row, at.terms);
}

template <typename Visit>
void GeneralSplitting::for_each_tile(const Visit& visit) const {
  double* const values = iterate_.values().data();
  for_each_run(
      grid_, iterate_,
      [&](std::size_t k, const NodeRun& run, std::int64_t first, std::int64_t end) {
        const int terms = grid_.pieces[k].terms;
        const Element& element = grid_.elements[k];
        for (std::int64_t start = first - (first - run.first) % longest_tile; start < end;
             start += longest_tile) {
          const double centre =
              static_cast<double>(start + std::min(start + longest_tile, run.end) - 1) / 2;
          const auto taylor = taylor_matrix<control_terms>(run.xi(centre), run.spacing);
          const std::int64_t from = std::max(start, first);
          for (Index r = 0; r < iterate_.controls(); ++r) {
            const Polynomial low = bound_on(element.lower, r, terms),
                             high = bound_on(element.upper, r, terms), dead = threshold_on(k, r);
            const auto lower = in_powers(taylor, low), upper = in_powers(taylor, high),
                       threshold = in_powers(taylor, dead);
            visit(k, run, r,
                  Tile{values + iterate_.at(r, from), std::min(start + longest_tile, end) - from,
                       static_cast<double>(from) - centre, terms,
                       !legendre::is_constant(low) || !legendre::is_constant(high) ||
                           !legendre::is_constant(dead),
                       lower.data(), upper.data(), dead[0] > 0 ? threshold.data() : nullptr},
                  taylor);
          }
        }
      });
}

void GeneralSplitting::sweep(bool advance, Tally& tally) const {
  using Powers = Eigen::Matrix<double, control_terms, 1>;
  Matrix series;
  std::size_t series_of = grid_.pieces.size();
  for_each_tile([&](std::size_t k, const NodeRun& run, Index r, const Tile& tile,
                    const TaylorMatrix<control_terms>& taylor) {
    Powers correction, moments = Powers::Zero();
    if (advance && std::exchange(series_of, k) != k) series = map_.polynomials(k);
    if (advance) correction = -taylor.lazyProduct(padded(series.col(r)));
    const double* const used = advance ? correction.data() : nullptr;
    const double step = r < controls_ ? sweep_tile(tile, shrinks_[r], used, moments.data())
                                      : sweep_output_tile(tile, used, moments.data());
    tally.moments.segment(grid_.offset(k, r), tile.terms) +=
        run.weight / grid_.elements[k].width() *
        taylor.transpose().lazyProduct(moments).head(tile.terms);
    tally.step_norm = std::max(tally.step_norm, step);
    tally.weighted_step =
        std::max(tally.weighted_step, step * std::sqrt(grid_.pieces[k].metric[r]));
  });
}

void GeneralSplitting::step_by_node(bool advance, Tally& tally) {
  const std::span<double> values = iterate_.values();
  Matrix series;
  std::size_t series_of = grid_.pieces.size();
  for_each_run(
      grid_, iterate_,
      [&](std::size_t k, const NodeRun& run, std::int64_t first, std::int64_t end) {
        const int terms = grid_.pieces[k].terms;
        const Element& element = grid_.elements[k];
        if (advance && std::exchange(series_of, k) != k) series = shooter_->polynomials(k);
        for (std::int64_t node = first; node < end; ++node) {
          const Vector basis = legendre::basis_at(run.xi(static_cast<double>(node))).head(terms);
          for (Index r = 0; r < iterate_.controls(); ++r) {
            const double lower = basis.dot(element.lower.col(r).head(terms)),
                         upper = basis.dot(element.upper.col(r).head(terms));
            const double threshold = basis.dot(threshold_on(k, r).head(terms));
            const auto pointwise = [&](double v) {
              v -= std::min(std::max(v, -threshold), threshold);
              return std::min(std::max(r < controls_ ? shrinks_[r] * v : v, lower), upper);
            };
            double& v = values[iterate_.at(r, node)];
            if (advance) {
              const double mapped =
                  basis.dot(series.col(r)) + (r < controls_ ? 2 * pointwise(v) - v : 0);
              const double step = mapped - pointwise(v);
              v += step;
              tally.step_norm = std::max(tally.step_norm, std::abs(step));
              tally.weighted_step = std::max(tally.weighted_step,
                                             std::abs(step) * std::sqrt(grid_.pieces[k].metric[r]));
            }
            tally.moments.segment(grid_.offset(k, r), terms) +=
                run.weight / element.width() * (2 * pointwise(v) - v) * basis;
          }
        }
      });
}

IterationRecord GeneralSplitting::pass(bool advance, Requests local) {
  Tally tally{Vector::Zero(grid_.offset(grid_.pieces.size())), 0, 0, local};
  if (shooter_) {
    together(iterate_.comm(), [&] { step_by_node(advance, tally); });
  } else {
    sweep(advance, tally);
  }
  exchange_.combine(tally);
  map_.solve(tally.moments);
  // The iterate's size is a root mean square, with a floor for one that tends to 0.
  double square = 1e-8 * map_.scales().cost;
  for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
    const auto moments =
        Matrix::Map(&tally.moments[grid_.offset(k)], control_terms, iterate_.controls());
    square +=
        grid_.elements[k].width() * grid_.pieces[k].metric.dot(moments.colwise().squaredNorm());
  }
  const double size = std::sqrt(square / grid_.elements.back().end);
  return {0, tally.step_norm, std::isfinite(size) ? tally.weighted_step / size : not_a_number,
          tally.requests};
}

double GeneralSplitting::objective() const {
  long double sum = 0;
  for_each_tile(
      [&](std::size_t k, const NodeRun& run, Index r, const Tile& tile, const auto& /*taylor*/) {
        if (r >= controls_) return;
        const double& metric = grid_.pieces[k].metric[r];
        sum += run.weight * (grid_.shares[r] / 2 * tile_energy(tile, shrinks_[r], &metric, 1) +
                             metric / map_.lambda() * tile_fuel(tile, shrinks_[r]));
      });
  auto total = static_cast<double>(sum);
  total = all_reduce(iterate_.comm(), total, Reduction::sum);
  return total + map_.cost();
}

}  // namespace rachford
