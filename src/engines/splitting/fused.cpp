#include "engines/splitting/fused.hpp"

#include <cmath>
#include <type_traits>
#include <utility>

#include "engines/splitting/kernel.hpp"

namespace rachford {

using legendre::Polynomial;

template <int Terms, typename Visit>
void FusedSplitting::visit_run(const TiledRun& run, double* values, std::size_t& cached,
                               const Visit& visit) const {
  const std::int64_t first = std::max(run.nodes.first, iterate_.first());
  const std::int64_t end = std::min(run.nodes.end, iterate_.end());
  const std::int64_t length = run.tile_length;
  for (std::int64_t start = first - (first - run.nodes.first) % length; start < end;
       start += length) {
    const double centre =
        static_cast<double>(start + std::min(start + length, run.nodes.end) - 1) / 2;
    const bool is_cached = cached < taylors_.size();
    TaylorMatrix<Terms> fresh;
    if (!is_cached) fresh = taylor_matrix<Terms>(run.nodes.xi(centre), run.nodes.spacing);
    const Eigen::Map<const TaylorMatrix<Terms>> taylor(is_cached ? &taylors_[cached]
                                                                 : fresh.data());
    cached += taylor.size();
    const std::int64_t from = std::max(start, first);
    for (Index i = 0; i < iterate_.controls(); ++i) {
      const Box& box = discretisation_.data(run.nodes.piece, i).box;
      Tile tile{values + iterate_.at(i, from),
                std::min(start + length, end) - from,
                static_cast<double>(from) - centre,
                Terms,
                !legendre::is_constant(box.lower) || !legendre::is_constant(box.upper),
                box.lower.data(),
                box.upper.data()};
      Eigen::Matrix<double, Terms, 1> lower, upper;
      if (tile.bounds_vary) {
        tile.lower = (lower = in_powers(taylor, box.lower)).data();
        tile.upper = (upper = in_powers(taylor, box.upper)).data();
      }
      visit(run.nodes, i, tile, taylor);
    }
  }
}

template <typename Visit>
void FusedSplitting::for_each_tile(const Visit& visit) const {
  double* const values = iterate_.values().data();
  std::size_t cached = 0;
  for (const TiledRun& run : runs_) {
    [&]<std::size_t... K>(std::index_sequence<K...>) {
      ((run.terms == kernel_terms[K] ? visit_run<kernel_terms[K]>(run, values, cached, visit)
                                     : void()),
       ...);
    }
    (std::make_index_sequence<kernel_terms.size()>());
  }
}

FusedSplitting::FusedSplitting(const Discretisation& discretisation, GridVector& iterate,
                               double gamma)
    : discretisation_(discretisation),
      iterate_(iterate),
      gamma_(gamma),
      runs_(plan_tiles(discretisation, iterate.first(), iterate.end())),
      exchange_(iterate.comm(), discretisation.space().dimension()) {
  if (runs_.empty()) return;
  first_row_ = discretisation.space().offset(runs_.front().nodes.piece);
  rows_ = discretisation.space().offset(runs_.back().nodes.piece + 1) - first_row_;

  // A matrix costs as much as a hundred nodes, but more than these would leave the cache.
  constexpr std::size_t most_cached = 1 << 15;
  std::vector<double> taylors;
  for_each_tile(
      [&](const NodeRun& /*run*/, Index control, const Tile& /*tile*/, const auto& taylor) {
        if (control == 0 && taylors.size() < most_cached)
          taylors.insert(taylors.end(), taylor.data(), taylor.data() + taylor.size());
      });
  taylors_ = std::move(taylors);
}

IterationRecord FusedSplitting::pass(bool advance, Requests local) {
  const AdjointSpace& space = discretisation_.space();
  correction_.resize(rows_);
  if (advance) discretisation_.combine(multipliers_, first_row_, correction_);
  sums_.setZero(rows_);
  Tally tally{{}, 0, 0, local};
  for_each_tile([&](const NodeRun& run, Index control, const Tile& tile, const auto& taylor) {
    const Index at = space.offset(run.piece, control) - first_row_;
    Eigen::Matrix<double, std::decay_t<decltype(taylor)>::RowsAtCompileTime, 1> correction, moments;
    if (advance) correction = taylor.lazyProduct(correction_.segment<legendre::terms>(at));
    const double step =
        sweep_tile(tile, gamma_, advance ? correction.data() : nullptr, moments.data());
    moments *= run.weight;
    sums_.segment<legendre::terms>(at) += taylor.transpose().lazyProduct(moments);
    tally.step_norm = std::max(tally.step_norm, step);
    tally.weighted_step = std::max(tally.weighted_step,
                                   step * std::sqrt(discretisation_.data(run.piece, control).r[0]));
  });
  tally.moments = discretisation_.moments(first_row_, sums_);
  exchange_.combine(tally);
  multipliers_ = discretisation_.multipliers(tally.moments);
  return {0, tally.step_norm, tally.weighted_step / discretisation_.iterate_size(multipliers_),
          tally.requests};
}

void FusedSplitting::prime() { pass(false, {}); }

IterationRecord FusedSplitting::apply(Requests local) { return pass(true, local); }

double FusedSplitting::objective() const {
  long double sum = 0;
  for_each_tile([&](const NodeRun& run, Index control, const Tile& tile, const auto& taylor) {
    const Polynomial& r = discretisation_.data(run.piece, control).r;
    sum += run.weight * tile_energy(tile, gamma_, in_powers(taylor, r).data(),
                                    legendre::is_constant(r) ? 1 : tile.terms);
  });
  auto total = static_cast<double>(sum / 2);
  total = all_reduce(iterate_.comm(), total, Reduction::sum);
  return total;
}

}  // namespace rachford
