#pragma once

#include <mpi.h>

#include "algebra/matrix.hpp"
#include "engines/splitting/driver.hpp"
#include "runtime/ranks.hpp"

namespace rachford {

/// What the ranks tell each other in an iteration.
struct Tally {
  Vector moments;            ///< Summed.
  double step_norm = 0;      ///< The largest of each of the rest is taken.
  double weighted_step = 0;  ///< ‖√r (u_{k+1} − u_k)‖∞, with r at its mean on each piece.
  Requests requests;
};

/// Sums and maxima in a single allreduce.
class TallyExchange {
 public:
  TallyExchange(MPI_Comm comm, Index moments);

  /// Collective.
  void combine(Tally& tally);

 private:
  Vector message_;
  MixedReduction reduce_;
};

}  // namespace rachford
