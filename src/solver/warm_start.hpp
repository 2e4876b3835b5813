#pragma once

#include "engines/splitting/start.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// Collective. primal × u + dual × w / r, from the samples of rank 0's `earlier`. Throws InputError
/// if they can't serve a problem with this many controls.
Sketch sketch_of(MPI_Comm comm, const Result& earlier, Index controls, double primal, double dual);

}  // namespace rachford
