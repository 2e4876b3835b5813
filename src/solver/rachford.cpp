#include "rachford/rachford.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "certificate/answer.hpp"
#include "certificate/certifier.hpp"
#include "runtime/collective.hpp"
#include "runtime/petsc_session.hpp"
#include "solver/share.hpp"
#include "solver/sizes.hpp"

namespace rachford {
namespace {

void require_mpi() {
  int started = 0;
  int finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started == 0 || finished != 0) {
    throw std::runtime_error("MPI is not running; call MPI_Init before using Rachford");
  }
}

/// Why a result can't be judged at all, or "".
std::string form_fault(const Problem& problem, const Model& model, const Result& result) {
  const std::vector<double>& t = result.solution.t;
  const bool spans = t.size() >= 2 && t.front() == problem.t0 && t.back() == problem.tf &&
                     std::adjacent_find(t.begin(), t.end(),
                                        [](double a, double b) { return !(a <= b); }) == t.end();
  std::string fault = shape_fault(model, result.witness);
  if (fault.empty() && !spans) fault = "the sample times don't ascend from t0 to tf";
  if (fault.empty() && !(result.gamma > 0 && result.gamma < 1)) fault = "gamma is not in (0, 1)";
  return fault;
}

}  // namespace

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

Result solve(MPI_Comm comm, const Problem& problem, const Options& options) {
  require_mpi();
  // The host's other ranks may never call, so PETSc can't start on MPI_COMM_WORLD.
  std::optional<PetscSession> petsc;
  if (options.method == Method::dr) petsc.emplace(MPI_COMM_SELF);
  Solver solver(comm, problem, options);
  Observer nobody;
  Result result = solver.finish(solver.iterate(nobody));
  if (size_of(comm) > 1) share(comm, result.solution);
  return result;
}

Certificate verify(MPI_Comm comm, const Problem& problem, const Result& result, double tolerance) {
  require_mpi();
  Options options;
  options.certificate_tolerance = tolerance;
  std::optional<Model> model;
  together(comm, [&] { model.emplace(checked_model(problem, options)); });

  std::string fault = rank_of(comm) == 0 ? form_fault(problem, *model, result) : "";
  broadcast(comm, fault);
  if (!fault.empty()) return unjudged(fault, tolerance).certificate;

  std::vector<double> knots = result.witness.elapsed;
  broadcast(comm, knots);
  const Certifier certifier(comm, *model, knots, tolerance);
  Certificate certificate;
  on_root(comm, [&] {
    certificate =
        certifier.judge(result.witness, result.solution.t, result.gamma, &result).certificate;
  });
  share(comm, certificate);
  return certificate;
}

}  // namespace rachford
