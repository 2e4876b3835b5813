#pragma once

#include <vector>

#include "certificate/energy/feasibility.hpp"
#include "certificate/energy/judge.hpp"
#include "model/quadratic_model.hpp"

namespace rachford {

/// What the certificates of one plant share, on one set of knots, whatever the targets.
struct SharedChecks {
  std::vector<double> knots;
  std::optional<AdjointSpace> space;
  std::optional<OpenRoom> room;
};

/// Not collective. Judges a witness of Claim::optimal or Claim::constraints on the continuous
/// problem, as a Judge does. The result holds the solution at `times`. `shared` serves one
/// model, which may be retargeted between calls.
Judgement judge_general(const QuadraticModel& model, Witness witness, std::vector<double> times,
                        double gamma, double tolerance, SharedChecks* shared = nullptr);

}  // namespace rachford
