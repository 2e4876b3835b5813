#pragma once

#include <vector>

#include "certificate/common/comparison.hpp"
#include "certificate/sampled/certifier.hpp"

// What the answer of a sampled problem tells the user. None of it decides anything.

namespace rachford {

/// The solution at `times`. With `lists_breaks`, the first of two equal times is on the left of a
/// jump; any other time is on the right.
Solution sample_steps(const SampledCase& problem, const SampledWitness& witness,
                      const std::vector<double>& times, double gamma, bool lists_breaks);

/// Each side's report, and the size of its row.
std::vector<ConstraintReport> step_reports(const SampledCase& problem,
                                           const SampledWitness& witness,
                                           const SampledVerdict& verdict,
                                           std::vector<double>& sizes);
/// The terms and the starting conditions that a proof of infeasibility uses.
std::vector<ConstraintReport> step_conflict(const SampledCase& problem,
                                            const SampledWitness& witness,
                                            const SampledVerdict& verdict);

/// The whole result, with the solution at `times`, which ascend.
Judgement describe(const SampledCase& problem, const SampledWitness& witness,
                   const SampledVerdict& verdict, const std::vector<double>& times, double gamma,
                   double tolerance);

/// For compare(). `judgement` is that of describe().
Units units_of(const SampledCase& problem, const Judgement& judgement);

}  // namespace rachford
