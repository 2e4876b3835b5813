#pragma once

#include <cstdint>
#include <string>

#include "input/problem_file/problem_file.hpp"
#include "rachford/result.hpp"
#include "report/log.hpp"
#include "solver/phased_solve.hpp"

namespace rachford {

/// "1 state", "2 states".
std::string counted(std::int64_t count, const std::string& noun);

/// The problem and the method. Sizes that only set-up finds are left out until they are known.
void log_sizes(const Log& log, const ProblemFile& file, const Sizes& sizes);

/// The status and why, in the problem's own names.
void log_verdict(const Log& log, const Problem& problem, const Result& result);

void log_certificate(const Log& log, const Certificate& certificate);

}  // namespace rachford
