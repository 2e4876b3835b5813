#pragma once

#include <memory>
#include <vector>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"
#include "solver/continuation.hpp"

namespace rachford {

class SharedPlant;

/// One case's answer. Its solution has only the ends and the breaks.
struct BatchCase {
  Result result;
  /// Null unless the case was solved on the plant that it shares with others. Its witness then has
  /// the general form, whatever the cost.
  std::shared_ptr<SharedPlant> plant;
  std::vector<double> targets;  ///< Of a case that was solved on it.

  /// With a `plant`: the solution at `times`, which ascend from t0 to tf. Any thread may call it.
  [[nodiscard]] Solution sample(const std::vector<double>& times) const;
};

/// Solves one problem for many ends, in one process. Each case gets its own certificate. Where the
/// Hamiltonian method suits and no bound binds, the cases share its factors and the certificate's
/// transition matrices. Otherwise the exact method starts from the last case's answer.
class Batch {
 public:
  Batch(Problem problem, const Options& options);

  /// Throws InputError and Interrupted.
  BatchCase solve(PartialState x0, PartialState xf);

 private:
  bool solve_on_shared_plant(BatchCase& answer);

  Problem problem_;
  Options options_;
  std::shared_ptr<SharedPlant> plant_;
  Continuation continuation_;
  /// A plant that fails again and again is not worth building or trying.
  int chances_ = 3;
};

/// A BatchCase's witness as one solve of `problem` would have left it.
Witness standard_witness(const Problem& problem, Witness witness);

}  // namespace rachford
