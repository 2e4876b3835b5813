#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "rachford/result.hpp"
#include "solver/continuation.hpp"
#include "study/bisection.hpp"

namespace rachford {

struct Threshold {
  std::string parameter;
  Straddle bracket;
  double value = 0;  ///< The middle of the bracket.
  double relative_width = 0;
  bool sharp = false;  ///< The relative width is within certificate.tolerance, or what was asked.
  bool interrupted = false;
  std::string message;
  std::int64_t solves = 0;

  [[nodiscard]] const char* status() const {
    if (interrupted) return "interrupted";
    return sharp ? "completed" : "inaccurate";
  }
};

/// The continuous answer of a problem, as a function of a parameter. If `quickly` is set, it may
/// give up as Status::inaccurate where a certified optimum does not come at once.
using Family = std::function<Result(double value, bool quickly)>;

/// Solves the members of a Family. One with state costs or constraints starts from the last
/// optimum.
class FamilySolver {
 public:
  /// Collective. Only the status and the message are sure to be set. Throws Interrupted.
  Result operator()(MPI_Comm comm, const Problem& problem, Options options, bool quickly);

 private:
  Continuation continuation_{Options()};
};

const char* verdict_name(Verdict verdict);

/// Throws InputError unless one end is certified feasible and the other is proved infeasible.
Straddle decide_ends(const Family& family, const std::string& parameter, double one_end,
                     double other_end);

/// Bisects from decided ends to the relative width `asked`; by default less closely for a `general`
/// problem. If it is interrupted, it returns the bracket so far. `on_solve` gets each value's
/// number in the search, and its verdict.
Threshold find_threshold(const Family& family, const std::string& parameter, const Straddle& start,
                         bool general, double tolerance, std::optional<double> asked,
                         const std::function<void(std::int64_t, double, Verdict)>& on_solve);

}  // namespace rachford
