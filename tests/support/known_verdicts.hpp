#pragma once

#include <random>

#include "rachford/problem.hpp"

// Random problems whose verdict is known without the solver, and changes that can't alter it.

namespace rachford::test {

/// A dense, triangular or chained plant on [0, tf] with a break at tf / 2, and some bounds
/// infinite. A feasible target is where a control well inside the bounds leads. An infeasible one
/// lies past the furthest that any control gets in one direction.
Problem with_known_verdict(std::mt19937_64& random, bool feasible);

/// One control's r times `factor`.
Problem with_weight_scaled(Problem problem, std::size_t control, double factor);
/// One control in units `factor` times smaller, with r left as it is.
Problem with_units_scaled(Problem problem, std::size_t control, double factor);
/// With `huge` for each infinite bound, from the time `from` on.
Problem with_huge_bounds(Problem problem, double huge, double from);
/// With a control that acts on nothing, and is at least `least`.
Problem with_idle_control(Problem problem, double least);
/// With a state that the others drive and no condition sees.
Problem with_unobserved_state(Problem problem, double rate, double start);
/// Both side by side on the first's horizon, with the second's states and controls times `size`.
Problem side_by_side(const Problem& first, const Problem& second, double size);

}  // namespace rachford::test
