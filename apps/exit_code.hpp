#pragma once

#include "rachford/result.hpp"

namespace rachford::cli {

inline constexpr int exit_success = 0;
inline constexpr int exit_failure = 1;
inline constexpr int exit_bad_input = 2;
inline constexpr int exit_infeasible = 3;
inline constexpr int exit_not_certified = 4;
inline constexpr int exit_interrupted = 5;

constexpr int exit_code(Status status) {
  switch (status) {
    case Status::optimal:
      return exit_success;
    case Status::infeasible:
      return exit_infeasible;
    case Status::interrupted:
      return exit_interrupted;
    case Status::inaccurate:
    case Status::iteration_limit:
      break;
  }
  return exit_not_certified;
}

}  // namespace rachford::cli
