#pragma once

#include "io/invocation.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct Verification {
  /// What the recomputed certificate proves: optimal or infeasible, or else inaccurate.
  Status status = Status::inaccurate;
  Status stored_status = Status::inaccurate;
  double objective = 0;  ///< The recomputed one if it is proved optimal, and otherwise NaN.
  Certificate certificate;
};

/// Collective. `rachford verify`.
Verification verify_run(const Invocation& invocation);

}  // namespace rachford
