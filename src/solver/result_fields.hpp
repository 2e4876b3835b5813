#pragma once

#include <array>

#include "rachford/result.hpp"

namespace rachford {

template <typename Owner>
struct Figure {
  const char* name;
  double Owner::*member;
};

/// The names that the run file, the JSON and the log give to these numbers.
inline constexpr std::array<Figure<Certificate>, 8> certificate_figures = {{
    {"boundary_residual", &Certificate::boundary_residual},
    {"adjoint_residual", &Certificate::adjoint_residual},
    {"duality_gap", &Certificate::duality_gap},
    {"sample_residual", &Certificate::sample_residual},
    {"integration_error", &Certificate::integration_error},
    {"fixed_point_residual", &Certificate::fixed_point_residual},
    {"separation", &Certificate::separation},
    {"state_error", &Certificate::state_error},
}};

inline constexpr std::array<Figure<Seconds>, 6> seconds_figures = {{
    {"setup", &Seconds::setup},
    {"iterate", &Seconds::iterate},
    {"polish", &Seconds::polish},
    {"certify", &Seconds::certify},
    {"output", &Seconds::output},
    {"total", &Seconds::total},
}};

inline constexpr std::array<Figure<Result>, 4> result_figures = {{
    {"objective", &Result::objective},
    {"dual_objective", &Result::dual_objective},
    {"grid_objective", &Result::grid_objective},
    {"gamma", &Result::gamma},
}};

struct SolutionSeries {
  const char* name;
  Series Solution::*member;
  bool per_state;  ///< Otherwise it has one column per control.
};

inline constexpr std::array<SolutionSeries, 7> solution_series = {{
    {"u", &Solution::u, false},
    {"w", &Solution::w, false},
    {"phi", &Solution::phi, false},
    {"lower", &Solution::lower, false},
    {"upper", &Solution::upper, false},
    {"x", &Solution::x, true},
    {"p", &Solution::p, true},
}};

constexpr const char* claim_name(Claim claim) {
  if (claim == Claim::optimal) return "optimal";
  return claim == Claim::bounds ? "bounds" : "unreachable";
}

}  // namespace rachford
