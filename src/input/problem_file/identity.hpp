#pragma once

#include <string>
#include <vector>

#include "input/problem_file/evaluator.hpp"
#include "rachford/options.hpp"
#include "rachford/problem.hpp"

namespace rachford::input {

/// ProblemFile::identity of a valid problem: a hash of its values, not of their spelling.
std::string identity_of(const Problem& problem, const std::vector<VaryingEntry>& varying,
                        const Options& options);

}  // namespace rachford::input
