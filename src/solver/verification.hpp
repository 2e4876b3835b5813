#pragma once

#include <mpi.h>

#include <span>

#include "rachford/problem.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct Verification {
  /// What the recomputed certificate proves: optimal or infeasible, or else inaccurate.
  Status status = Status::inaccurate;
  Status stored_status = Status::inaccurate;
  double objective = 0;  ///< The recomputed one if it is proved optimal, and otherwise NaN.
  Certificate certificate;
};

/// Collective. What the witness of rank 0's `stored` leads to, on every rank but for its samples.
/// It is certified only if `stored`, and each of its `earlier` iterates, agrees with what its own
/// witness gives.
Result recompute(MPI_Comm comm, const Problem& problem, const Result& stored, double tolerance,
                 std::span<const Result> earlier = {});

/// Not collective. What the witness of `answer` leads to at `times`, which ascend from t0 to tf and
/// list each break twice. Nothing else of `answer` but its gamma and tolerance is read.
Result rejudge(const Problem& problem, const Result& answer, std::vector<double> times);

}  // namespace rachford
