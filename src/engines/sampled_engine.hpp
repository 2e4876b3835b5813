#pragma once

#include <memory>
#include <vector>

#include "engines/engine.hpp"
#include "engines/sampled/sampled_solver.hpp"

namespace rachford {

/// For held controls and discrete plants. It has no DR.
std::unique_ptr<Engine> make_sampled_engine(const Task& task);

/// The times of a solution: each step of a discrete plant, or else at most `samples` nodes of a
/// grid beside the sample times and the breaks.
std::vector<double> solution_times(const SampledCase& problem, std::int64_t grid,
                                   std::int64_t samples);

/// An outcome's result, with the solution at `times`.
Result result_of(const SampledOutcome& outcome, const std::vector<double>& times,
                 const Options& options);

}  // namespace rachford
