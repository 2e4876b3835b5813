#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "certificate/sampled/certifier.hpp"
#include "engines/sampled/step_program.hpp"
#include "rachford/options.hpp"

namespace rachford {

/// The best answer that was found, with its verdict.
struct SampledOutcome {
  SampledCase problem;
  SampledWitness witness;
  SampledVerdict verdict;
  std::int64_t steps = 0;  ///< Factorisations.
  double certify_seconds = 0;
  bool is_interrupted = false;
};

/// The exact method for held controls and discrete plants. It tries the active-set method, with
/// Newton's method on the touches between the samples. Where that fails, the interior-point method
/// and the exchange method find a better start for it, or the answer itself. It keeps its factors
/// and its scales from one problem to the next.
class SampledSolver {
 public:
  explicit SampledSolver(const Options& options);

  /// Starts from `earlier`, if that is given and fits. Throws InputError if the cost is unbounded
  /// below, and Interrupted if it is stopped before it has any answer.
  SampledOutcome solve(const SampledCase& problem, const SampledOutcome* earlier = nullptr);

 private:
  class Run;

  double aim_;
  SampledCertifier certify_;
  StepScales scales_;
  std::unique_ptr<StepProgram> program_;
  std::unique_ptr<ActiveSetMethod> method_;  // On that program, once it is needed.
};

}  // namespace rachford
