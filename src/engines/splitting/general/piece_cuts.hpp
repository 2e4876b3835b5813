#pragma once

#include <vector>

#include "engines/splitting/general/plant_map.hpp"

namespace rachford {

/// Collective. The nodes before which to cut pieces in half, ascending, for the map's last solve.
///
/// Where a row becomes active or free, the adjoint has a kink that no polynomial follows, and that
/// costs J the cube of the piece's width. It shows as a jump of w / r between
/// pieces. Both pieces are cut while that jump is more than the grid's own step in u.
std::vector<std::int64_t> wanted_cuts(MPI_Comm comm, const PiecedGrid& grid, const StageTree& tree,
                                      const PlantMap& map);

}  // namespace rachford
