#pragma once

#include <vector>

#include "certificate/judge.hpp"
#include "problem/quadratic_model.hpp"

namespace rachford {

/// Not collective. Judges a witness of Claim::optimal or Claim::constraints on the continuous
/// problem, as a Judge does. The result holds the solution at `times`.
Judgement judge_general(const QuadraticModel& model, Witness witness, std::vector<double> times,
                        double gamma, double tolerance);

}  // namespace rachford
