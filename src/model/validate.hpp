#pragma once

#include <string>
#include <vector>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// Throws InputError, with its key, for wrong shapes and for bad times and conditions. The values
/// of A, B, c, r and the bounds are checked where Model samples them.
void validate(const Problem& problem);
void validate(const Options& options);
/// Only t0, tf and the breaks.
void validate_horizon(const Problem& problem);
/// Only the shapes of A and B, and of what has one entry per state or control.
void validate_dynamics(const Problem& problem);

/// How many entries a norm has.
std::size_t norm_size(const Norm& norm);

/// Whether a control has a bound or a weight on its rate; and whether any has.
bool has_rate(const Problem& problem, std::size_t control);
bool has_rates(const Problem& problem);

/// The given names, or x1, x2, ... and u1, u2, ...
std::vector<std::string> state_names(const Problem& problem);
std::vector<std::string> control_names(const Problem& problem);

/// One label per condition, such as "xf: velocity", in the order x0, xf, e, waypoints, u0, uf.
std::vector<std::string> condition_names(const Problem& problem);

}  // namespace rachford
