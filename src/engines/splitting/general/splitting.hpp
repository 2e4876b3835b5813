#pragma once

#include <optional>

#include "engines/splitting/general/cone_tile.hpp"
#include "engines/splitting/general/plant_map.hpp"
#include "engines/splitting/general/shooting.hpp"
#include "engines/splitting/tally.hpp"

namespace rachford {

/// The pieces of a grid, and which of them are this rank's.
struct DividedGrid {
  /// Collective.
  static std::unique_ptr<DividedGrid> of(MPI_Comm comm, const QuadraticModel& model,
                                         const Grid& grid, Metric metric);
  /// Collective. An iterate in which each rank has the nodes of its pieces.
  [[nodiscard]] GridVector make_iterate(MPI_Comm comm) const;
  /// As PiecedGrid::cut_at(). Each rank keeps its nodes.
  [[nodiscard]] DividedGrid cut_at(const QuadraticModel& model,
                                   const std::vector<std::int64_t>& cuts) const;

  PiecedGrid grid;
  StageTree tree;
};

/// The DR operator for state costs and constraints. The iterate v has a row for each control and
/// each constrained output, and with λ = (1 − γ)/γ a step is
///
///     ṽ = the pointwise map of v,      v ← v − ṽ + PlantMap(2ṽ − v).
///
/// It is one pass over the iterate and one allreduce. No rounding depends on the number of ranks.
class GeneralSplitting : public Splitting {
 public:
  /// Collective. It sets the outputs' first weights in `divided`, which gave `iterate` and must
  /// outlive this. Call prime() before the first apply(), and whenever something else has changed
  /// the iterate.
  GeneralSplitting(const QuadraticModel& model, DividedGrid& divided, GridVector& iterate,
                   const Options& options);

  /// Collective. Solves the map for the iterate as it stands.
  void prime() { pass(false, {}); }
  IterationRecord apply(Requests local) override;
  /// Collective. J, with the pointwise part by the trapezoid rule.
  [[nodiscard]] double objective() const;

  /// Collective. As GridRun::metric(), and its counterpart.
  [[nodiscard]] Series metric() const;
  void set_metric(const Series& metric, std::int64_t iterations);

  [[nodiscard]] const PiecedGrid& grid() const { return grid_; }
  [[nodiscard]] const PlantMap& map() const { return *map_; }
  [[nodiscard]] MPI_Comm comm() const { return iterate_.comm(); }
  /// Of one of this rank's pieces, row after row.
  [[nodiscard]] const std::vector<RowTile>& tiles(Index piece) const { return tiles_[piece]; }
  /// A row's values, to be indexed by this rank's nodes.
  [[nodiscard]] double* values_of(Index row) const {
    return values_ + iterate_.at(row, iterate_.first()) - iterate_.first();
  }
  /// Some nodes of the tile of a norm's head that has the place `head` among a piece's tiles.
  [[nodiscard]] ConeTile cone_at(Index piece, std::size_t head, std::int64_t first,
                                 std::int64_t count) const;
  /// How many numbers an iteration's allreduce sums.
  [[nodiscard]] Index message_size() const;

 private:
  IterationRecord pass(bool advance, Requests local);
  /// Returns each tile's largest change. Unless it is to `advance`, it only sums the moments.
  const Vector& sweep_piece(Index piece, bool advance);
  void sweep_cone(Index piece, std::size_t head, bool advance);
  /// Likewise for one tile of a row that is no norm's.
  double sweep(RowTile& tile, const RowTile::Coefficients* correction) const;
  double step_by_node(RowTile& tile, const RowTile::Coefficients* correction) const;
  /// Returns ∫ step² dt in an adaptive metric. In a fixed one, the largest step is in the tally.
  double advance_piece(Index piece, Tally& tally);
  void adapt(Index piece);
  /// Collective.
  void cut_pieces();

  const QuadraticModel& model_;
  const DividedGrid& uncut_;
  std::vector<std::int64_t> cuts_;
  PiecedGrid grid_;
  StageTree tree_;
  Scales scales_;
  double lambda_;
  GridVector& iterate_;
  double* values_;
  Index controls_;
  std::optional<PlantMap> map_;
  Vector shrinks_;  // The pointwise map of a control is clip(shrink × the soft threshold of v).
  std::vector<std::vector<RowTile>> tiles_;
  std::int64_t iterations_ = 0;
  PlantMap::Polynomials series_;
  Vector steps_;
  TallyExchange exchange_;
  std::optional<PieceShooter> shooter_;
};

}  // namespace rachford
