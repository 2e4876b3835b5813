#pragma once

#include "engines/splitting/general/plant_map.hpp"
#include "ode/equations.hpp"

namespace rachford {

/// Finds PlantMap::polynomials() again with CVODES, from the map's states and adjoints at the ends
/// of a piece: the outputs from the state equation, and the controls' from the adjoint's.
class PieceShooter {
 public:
  PieceShooter(const PiecedGrid& grid, const PlantMap& map);

  /// `densities` are the outputs' multipliers. Throws IntegrationError.
  PlantMap::Polynomials polynomials(Index piece, const Matrix& densities);

 private:
  /// Part of a piece within one cell of the data, with z = (x, u) at its Gauss nodes.
  struct Section {
    const Cell* cell;
    double begin, end;
    Matrix z;

    [[nodiscard]] double time_at(Index node) const {
      return begin + (1 + legendre::tables().nodes[node]) / 2 * (end - begin);
    }
  };

  std::vector<Section> shoot_state(Index piece);

  const PiecedGrid& grid_;
  const PlantMap& map_;
  const QuadraticModel& model_;
  Vector scale_;               // The user's states over the model's.
  std::vector<double> rates_;  // Of the fastest mode in each cell.
  Integrator integrator_;
  ForcedAdjointOde adjoint_ode_;
};

}  // namespace rachford
