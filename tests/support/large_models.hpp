#pragma once

#include "algebra/matrix.hpp"
#include "rachford/rachford.hpp"

namespace rachford::test {

/// A rod of n cells with cold ends, heated over its second fifth for unit time, from 0 until the
/// mean of its fourth fifth is 1. A is sparse.
Problem heated_rod(int cells);
/// Its optimum, by the sine transform.
double heated_rod_optimum(int cells);

/// Lightly damped modes from 1 rad/s to `fastest`, with two forces, and two outputs to bring to 1
/// and −1 in 5 s.
Problem structure(int modes, double fastest);
/// Its optimum, from the modes' Gramian.
double structure_optimum(int modes, double fastest);

/// The same problem in states that a reflection has mixed, so that A is dense.
Problem mixed(const Problem& problem);

/// By the dense method, whatever the problem's size. Not collective.
Result solve_densely(const Problem& problem);

/// solve_exactly(), whose certificate must come out the same when it is recomputed.
Result solved_and_verified(const Problem& problem);

}  // namespace rachford::test
