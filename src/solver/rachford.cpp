#include "rachford/rachford.hpp"

#include <optional>
#include <stdexcept>

#include "model/limits.hpp"
#include "runtime/collective.hpp"
#include "runtime/petsc_session.hpp"
#include "solver/phased_solve.hpp"
#include "solver/share.hpp"
#include "solver/verification.hpp"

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

}  // namespace

Result solve(MPI_Comm comm, const Problem& problem, const Options& options) {
  require_mpi();
  // The host's other ranks may never call, so PETSc can't start on MPI_COMM_WORLD.
  std::optional<PetscSession> petsc;
  if (options.method == Method::dr) petsc.emplace(MPI_COMM_SELF);
  Options own = options;
  if (problem.B.size() > limits::states && own.samples == Options().samples)
    own.samples = limits::few_samples;
  Observer nobody;
  Result result = solve_in_one(comm, problem, own, nobody);
  if (size_of(comm) > 1) share(comm, result.solution);
  return result;
}

Certificate verify(MPI_Comm comm, const Problem& problem, const Result& result, double tolerance) {
  require_mpi();
  return recompute(comm, problem, result, tolerance).certificate;
}

}  // namespace rachford
