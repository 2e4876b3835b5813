#pragma once

#include <random>
#include <vector>

#include "rachford/problem.hpp"

// The same problem in other coordinates.

namespace rachford::test {

/// Each of the new quantities is the old one times its factor.
struct Units {
  std::vector<double> states, controls;
  double time = 1;
  double cost = 1;
};

/// Factors spread evenly in the exponent from 1e-9 to 1e9.
Units random_units(const Problem& problem, std::mt19937_64& random);
Problem in_units(const Problem& problem, const Units& units);

/// With x replaced by Q x for a random rotation Q. Waypoints are not supported.
Problem rotated(const Problem& problem, std::mt19937_64& random);

/// Uniform, and the same with every standard library.
double uniform(std::mt19937_64& random, double from, double to);

}  // namespace rachford::test
