// Solves the double integrator on all ranks but the first, before and after starting PETSc itself.

#include <petscsys.h>

#include <array>
#include <cstdio>
#include <rachford/rachford.hpp>

namespace {

void solve_and_report(MPI_Comm comm) {
  if (comm == MPI_COMM_NULL) return;
  rachford::Problem problem;
  problem.tf = 1;
  problem.A = {{0, 1}, {0, 0}};
  problem.B = {{0}, {1}};
  problem.r = {1.0 / 3};
  problem.lower = {-2.5};
  problem.upper = {2.5};
  problem.x0 = {0, 1};
  problem.xf = {0, 0};
  const auto handlers = [&] {
    std::array<MPI_Errhandler, 3> held{};
    std::size_t k = 0;
    for (MPI_Comm each : {MPI_COMM_WORLD, MPI_COMM_SELF, comm})
      MPI_Comm_get_errhandler(each, &held.at(k++));
    return held;
  };
  const auto before = handlers();
  const rachford::Result result = rachford::solve(comm, problem);
  if (handlers() != before) std::puts("an error handler has changed");
  const bool verified = rachford::verify(comm, problem, result).passed;
  std::string refused;
  try {
    problem.r = {-1};
    rachford::solve(comm, problem);
  } catch (const rachford::InputError& error) {
    refused = error.key();
  }
  PetscBool running = PETSC_FALSE;
  PetscInitialized(&running);
  std::printf("%s %.12f ranks=%d verified=%d refused=%s petsc=%d\n", to_string(result.status),
              result.objective, result.ranks, verified ? 1 : 0, refused.c_str(),
              running == PETSC_TRUE ? 1 : 0);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm workers = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank > 0 ? 0 : MPI_UNDEFINED, rank, &workers);
  solve_and_report(workers);
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  solve_and_report(workers);
  if (workers != MPI_COMM_NULL) MPI_Comm_free(&workers);
  if (PetscFinalize() != 0) return 1;
  return MPI_Finalize();
}
