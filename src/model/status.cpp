#include "rachford/result.hpp"

namespace rachford {

const char* to_string(Status status) {
  switch (status) {
    case Status::optimal:
      return "optimal";
    case Status::infeasible:
      return "infeasible";
    case Status::inaccurate:
      return "inaccurate";
    case Status::iteration_limit:
      return "iteration_limit";
    case Status::interrupted:
      return "interrupted";
  }
  return "unknown";
}

}  // namespace rachford
