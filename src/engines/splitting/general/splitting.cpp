#include "engines/splitting/general/splitting.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/scaling.hpp"
#include "engines/splitting/general/metric.hpp"
#include "engines/splitting/general/piece_cuts.hpp"
#include "engines/splitting/general/stored_metric.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Summed over the pieces in each iteration: ∫ a² dt, and ∫ step² dt.
enum PieceSum { size_sum, step_sum, piece_sums };

std::span<const RowTile> tiles_of_row(const std::vector<RowTile>& tiles, Index row) {
  return {std::ranges::lower_bound(tiles, row, {}, &RowTile::row),
          std::ranges::upper_bound(tiles, row, {}, &RowTile::row)};
}

}  // namespace

std::unique_ptr<DividedGrid> DividedGrid::of(MPI_Comm comm, const QuadraticModel& model,
                                             const Grid& grid, Metric metric) {
  // A piece's share of the plant's solve takes about as long as a sweep over this many nodes.
  constexpr double nodes_per_solve = 2000;
  std::unique_ptr<DividedGrid> divided;
  together(comm, [&] {
    PiecedGrid pieced(model, grid, metric);
    Vector work(pieced.pieces.size());
    for (Index k = 0; k < work.size(); ++k)
      work[k] =
          nodes_per_solve + static_cast<double>(pieced.pieces[k].end() - pieced.pieces[k].first());
    StageTree stages = tree_over(model, pieced.elements, work, comm);
    divided = std::make_unique<DividedGrid>(DividedGrid{std::move(pieced), std::move(stages)});
  });
  std::vector<std::size_t> layout{divided->grid.pieces.size()};
  for (const Index node : divided->tree.handed()) layout.push_back(divided->tree.nodes()[node].end);
  require_agreement(comm, layout);
  return divided;
}

GridVector DividedGrid::make_iterate(MPI_Comm comm) const {
  const std::int64_t nodes = grid.pieces.back().end();
  const auto first_of = [&](Index stage) {
    return stage < std::ssize(grid.pieces) ? grid.pieces[stage].first() : nodes;
  };
  return {comm, nodes, grid.pieces[0].metric.size(), first_of(tree.first()), first_of(tree.end())};
}

DividedGrid DividedGrid::cut_at(const QuadraticModel& model,
                                const std::vector<std::int64_t>& cuts) const {
  PiecedGrid finer = grid.cut_at(model, cuts);
  std::vector<Index> firsts;
  for (const GridPiece& piece : grid.pieces)
    firsts.push_back(std::ssize(firsts) +
                     (std::ranges::lower_bound(cuts, piece.first()) - cuts.begin()));
  firsts.insert(firsts.end(), {std::ssize(finer.pieces), std::ssize(finer.pieces) + 1});
  return {std::move(finer), tree.subdivided(firsts)};
}

GeneralSplitting::GeneralSplitting(const QuadraticModel& model, DividedGrid& divided,
                                   GridVector& iterate, const Options& options)
    : model_(model),
      uncut_(divided),
      grid_(divided.grid),
      tree_(divided.tree),
      lambda_((1 - options.gamma) / options.gamma),
      iterate_(iterate),
      values_(iterate.values().data()),
      controls_(model.controls()),
      exchange_(comm(), [&] {
        together(comm(), [&] {
          scales_ = free_scales(model);
          map_.emplace(comm(), model, grid_, tree_, scales_, lambda_);
        });
        return message_size();
      }()) {
  shrinks_ = (1 + lambda_ * grid_.shares.array()).inverse();
  const Vector weights = map_->first_weights();
  for (PiecedGrid* grid : {&divided.grid, &grid_}) {
    for (GridPiece& piece : grid->pieces) piece.metric += weights;
  }
  if (options.projector == Projector::shooting) shooter_.emplace(grid_, *map_);
  set_metric({}, 0);
}

Index GeneralSplitting::message_size() const {
  return (3 * padded(map_->problem().transcription().qp().states()) + piece_sums) *
         std::ssize(tree_.handed());
}

Series GeneralSplitting::metric() const { return gather_metric(comm(), tiles_, cuts_); }

void GeneralSplitting::set_metric(const Series& metric, std::int64_t iterations) {
  iterations_ = iterations;
  together(comm(), [&] {
    const StoredMetric stored(metric, model_, grid_);
    if (stored.cuts() != cuts_) {
      DividedGrid finer = uncut_.cut_at(model_, stored.cuts());
      cuts_ = stored.cuts();
      grid_ = std::move(finer.grid);
      tree_ = std::move(finer.tree);
      map_.emplace(comm(), model_, grid_, tree_, scales_, lambda_);
    }
    tiles_.assign(grid_.pieces.size(), {});
    for (Index k = map_->problem().first(); k < map_->problem().end(); ++k) {
      for (Index r = 0; r < iterate_.controls(); ++r)
        append_tiles(grid_, k, r, stored.rungs(grid_.pieces[k], r), lambda_, tiles_[k]);
      map_->weigh(k, tiles_[k]);
    }
  });
  map_->problem().factor();
}

IterationRecord GeneralSplitting::apply(Requests local) {
  const IterationRecord record = pass(true, local);
  if (grid_.is_fitted && pieces_are_cut_at(iterations_)) cut_pieces();
  return record;
}

void GeneralSplitting::cut_pieces() {
  std::vector<std::int64_t> cuts = wanted_cuts(comm(), grid_, tree_, *map_);
  if (cuts.empty()) return;
  const Activity unstoppable("iteration", infinity);
  cuts.insert(cuts.end(), cuts_.begin(), cuts_.end());
  std::ranges::sort(cuts);
  Series table = gather_metric(comm(), tiles_, cuts);
  broadcast(comm(), table.values);
  set_metric(table, iterations_);
  prime();
}

ConeTile GeneralSplitting::cone_at(Index piece, std::size_t head, std::int64_t first,
                                   std::int64_t count) const {
  const std::vector<RowTile>& tiles = tiles_[piece];
  const Index row = tiles[head].row, rows = 1 + entries_after(model_, row);
  const std::size_t stride = tiles_of_row(tiles, row).size();
  std::vector<Tile> parts;
  for (Index r = 0; r < rows; ++r)
    parts.push_back(tiles[head + r * stride].part(values_of(row + r), first, count));
  return {std::move(parts), grid_.pieces[piece].metric.segment(row, rows)};
}

void GeneralSplitting::sweep_cone(Index piece, std::size_t head, bool advance) {
  std::vector<RowTile>& tiles = tiles_[piece];
  const RowTile& tile = tiles[head];
  Matrix mapped, moments;
  if (advance)
    mapped =
        tile.taylor.lazyProduct(series_.middleCols(tile.row, 1 + entries_after(model_, tile.row)));
  const Vector steps =
      cone_at(piece, head, tile.rung.first, tile.count).sweep(advance ? &mapped : nullptr, moments);
  const std::size_t stride = tiles_of_row(tiles, tile.row).size();
  for (Index r = 0; r < steps.size(); ++r) {
    tiles[head + r * stride].moments = moments.col(r);
    steps_[static_cast<Index>(head + r * stride)] = steps[r];
  }
}

const Vector& GeneralSplitting::sweep_piece(Index piece, bool advance) {
  std::vector<RowTile>& tiles = tiles_[piece];
  if (steps_.size() < std::ssize(tiles)) steps_.resize(std::ssize(tiles));
  for (Index j = 0; j < std::ssize(tiles); ++j) {
    RowTile& tile = tiles[j];
    if (model_.is_scalar(tile.row)) {
      RowTile::Coefficients correction;
      if (advance) correction = series_.col(tile.row);
      steps_[j] = sweep(tile, advance ? &correction : nullptr);
    } else if (entries_after(model_, tile.row) > 0) {
      sweep_cone(piece, j, advance);
    }
  }
  return steps_;
}

double GeneralSplitting::sweep(RowTile& tile, const RowTile::Coefficients* correction) const {
  if (shooter_) return step_by_node(tile, correction);
  RowTile::Coefficients powers;
  if (correction != nullptr) powers = -tile.taylor.lazyProduct(*correction);
  const double* const used = correction != nullptr ? powers.data() : nullptr;
  const Tile nodes = tile.whole(values_of(tile.row));
  return tile.row < controls_ ? sweep_tile(nodes, shrinks_[tile.row], used, tile.moments.data())
                              : sweep_output_tile(nodes, tile.rung.side, used, tile.moments.data());
}

double GeneralSplitting::step_by_node(RowTile& tile,
                                      const RowTile::Coefficients* correction) const {
  const Tile nodes = tile.whole(values_of(tile.row));
  const bool is_control = tile.row < controls_;
  double largest = 0;
  tile.moments.setZero();
  for (std::int64_t j = 0; j < tile.count; ++j) {
    const double x = nodes.first_x + static_cast<double>(j);
    RowTile::Coefficients powers = RowTile::Coefficients::Zero();
    for (int k = 0; k < tile.terms; ++k) powers[k] = k == 0 ? 1 : x * powers[k - 1];
    const double lower = powers.dot(tile.lower), upper = powers.dot(tile.upper),
                 threshold = powers.dot(tile.threshold);
    const auto pointwise = [&](double v) {
      v -= std::min(std::max(v, -threshold), threshold);
      return std::min(std::max(is_control ? shrinks_[tile.row] * v : v, lower), upper);
    };
    double& v = nodes.values[j];
    if (correction != nullptr) {
      const double mapped = legendre::basis_at(tile.centre + tile.spacing * x)
                                .head<control_terms>()
                                .dot(*correction) +
                            (is_control ? 2 * pointwise(v) - v : 0);
      const double step = mapped - pointwise(v);
      v += step;
      largest = std::max(largest, std::abs(step));
    }
    const double origin = tile.rung.side > 0 ? upper : tile.rung.side < 0 ? lower : 0;
    tile.moments += ((pointwise(v) - origin) + (pointwise(v) - v)) * powers;
  }
  return largest;
}

double GeneralSplitting::advance_piece(Index piece, Tally& tally) {
  if (shooter_) {
    series_ = shooter_->polynomials(piece, map_->densities(piece, tiles_[piece]));
  } else {
    map_->polynomials(piece, series_);
  }
  double square = 0;
  const double* steps = sweep_piece(piece, true).data();
  for (const RowTile& tile : tiles_[piece]) {
    const double step = *steps++;
    const double weighted =
        std::ldexp(step, tile.rung.level) * std::sqrt(grid_.pieces[piece].metric[tile.row]);
    tally.step_norm = std::max(tally.step_norm, step);
    if (grid_.is_fitted) {
      square += tile.weight * static_cast<double>(tile.count) * weighted * weighted;
    } else {
      tally.weighted_step = std::max(tally.weighted_step, weighted);
    }
  }
  return square;
}

void GeneralSplitting::adapt(Index piece) {
  std::vector<RowTile> next;
  next.reserve(tiles_[piece].size());
  bool has_changed = false;
  for (Index r = 0; r < iterate_.controls(); ++r) {
    const std::span<const RowTile> old = tiles_of_row(tiles_[piece], r);
    const auto rungs = r < controls_ || !model_.is_scalar(r)
                           ? std::nullopt
                           : adapt_metric(old, values_of(r), scales_.rows[r]);
    if (!rungs) {
      next.insert(next.end(), old.begin(), old.end());
      continue;
    }
    has_changed = true;
    const std::size_t first = next.size();
    append_tiles(grid_, piece, r, *rungs, lambda_, next);
    for (RowTile& tile : std::span(next).subspan(first)) sweep(tile, nullptr);
  }
  if (!has_changed) return;
  tiles_[piece] = std::move(next);
  map_->weigh(piece, tiles_[piece]);
}

IterationRecord GeneralSplitting::pass(bool advance, Requests local) {
  PlantProblem& problem = map_->problem();
  const bool adapts = advance && metric_adapts_at(++iterations_) && grid_.is_fitted;
  values_ = iterate_.values().data();
  Tally tally{{}, 0, 0, local};
  Matrix sums = Matrix::Zero(piece_sums, tree_.end() - tree_.first());
  const auto sweep_all = [&] {
    for (Index k = problem.first(); k < problem.end(); ++k) {
      if (advance) {
        sums(step_sum, k - tree_.first()) = advance_piece(k, tally);
      } else {
        sweep_piece(k, false);
      }
      if (adapts) adapt(k);
      sums(size_sum, k - tree_.first()) = map_->load(k, tiles_[k]);
    }
  };
  if (shooter_) {
    together(comm(), sweep_all);
  } else {
    sweep_all();
  }
  if (adapts) problem.factor();

  Matrix partial = tree_.partial_sums(sums);
  problem.solve(shooter_.has_value(), [&](Matrix& message) {
    tally.moments.resize(message.size() + partial.size());
    tally.moments << message.reshaped(), partial.reshaped();
    exchange_.combine(tally);
    message.reshaped() = tally.moments.head(message.size());
    partial.reshaped() = tally.moments.tail(partial.size());
  });
  const Vector totals = tree_.total(partial) / grid_.elements.back().end;
  // The iterate's size is a root mean square, with a floor for one that tends to 0.
  const double size = std::sqrt(totals[size_sum] + 1e-8 * scales_.cost / grid_.elements.back().end);
  const double step = std::max(tally.weighted_step, std::sqrt(totals[step_sum]));
  return {0, tally.step_norm, std::isfinite(size) ? step / size : not_a_number, tally.requests};
}

double GeneralSplitting::objective() const {
  const PlantProblem& problem = map_->problem();
  Vector sums = Vector::Zero(std::ssize(grid_.pieces));
  for (Index k = problem.first(); k < problem.end(); ++k) {
    for (const RowTile& tile : tiles_[k]) {
      const Index r = tile.row;
      if (r >= controls_) break;
      const Tile nodes = tile.whole(values_of(r));
      const double& metric = grid_.pieces[k].metric[r];
      sums[k] += tile.weight * (grid_.shares[r] / 2 * tile_energy(nodes, shrinks_[r], &metric, 1) +
                                metric / lambda_ * tile_fuel(nodes, shrinks_[r]));
    }
  }
  sum_over_ranks(comm(), std::span(sums.data(), sums.size()));
  const auto [quadratic, price] = problem.transcription().cost(problem.all_variables());
  return static_cast<double>(sums.cast<long double>().sum()) + quadratic + price;
}

}  // namespace rachford
