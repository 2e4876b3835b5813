#pragma once

#include <optional>

#include "engines/splitting/general/plant_map.hpp"
#include "engines/splitting/general/shooting.hpp"
#include "engines/splitting/tally.hpp"

namespace rachford {

/// The DR operator for state costs and constraints. The iterate v has a row for each control and
/// each constrained output, and with λ = (1 − γ)/γ a step is
///
///     ṽ = the pointwise map of v,      v ← v − ṽ + PlantMap(2ṽ − v).
///
/// It is one pass over the iterate and one allreduce.
class GeneralSplitting : public Splitting {
 public:
  /// With `shooting` the nodes are taken one by one, and CVODES supplies the polynomials. Call
  /// prime() before the first apply(), and whenever something else has changed the iterate.
  GeneralSplitting(const PiecedGrid& grid, PlantMap& map, GridVector& iterate, bool shooting);

  /// Collective. Solves the map for the iterate as it stands.
  void prime() { pass(false, {}); }
  IterationRecord apply(Requests local) override { return pass(true, local); }
  /// Collective. J, with the pointwise part by the trapezoid rule.
  [[nodiscard]] double objective() const;

 private:
  IterationRecord pass(bool advance, Requests local);
  void sweep(bool advance, Tally& tally) const;
  void step_by_node(bool advance, Tally& tally);
  /// The soft threshold of a row on a piece.
  [[nodiscard]] legendre::Polynomial threshold_on(std::size_t piece, Index row) const;
  /// Calls visit(piece, run, row, tile, taylor matrix) for each of this rank's tiles.
  template <typename Visit>
  void for_each_tile(const Visit& visit) const;

  const PiecedGrid& grid_;
  PlantMap& map_;
  GridVector& iterate_;
  Index controls_;
  Vector shrinks_;  // The pointwise map of a control is clip(shrink × the soft threshold of v).
  TallyExchange exchange_;
  std::optional<PieceShooter> shooter_;
};

}  // namespace rachford
