#include "solver/share.hpp"

#include "runtime/collective.hpp"

namespace rachford {
namespace {

template <typename... Fields>
void share_fields(MPI_Comm comm, Fields&... fields) {
  (broadcast(comm, fields), ...);
}

void share(MPI_Comm comm, Series& series) { share_fields(comm, series.columns, series.values); }

}  // namespace

void share(MPI_Comm comm, Certificate& certificate) {
  // Naming every member makes a new one a compile error here.
  auto& [passed, reason, tolerance, boundary, adjoint, gap, sample, error, fixed_point, separation,
         misses, state_error] = certificate;
  share_fields(comm, passed, reason, tolerance, boundary, adjoint, gap, sample, error, fixed_point,
               separation, misses, state_error);
}

void share(MPI_Comm comm, Solution& solution) {
  auto& [t, u, w, phi, lower, upper, x, p] = solution;
  broadcast(comm, t);
  for (Series* series : {&u, &w, &phi, &lower, &upper, &x, &p}) share(comm, *series);
}

void share_verdict(MPI_Comm comm, Result& result) {
  auto& [status, message, objective, dual_objective, grid_objective, energies, iterations,
         newton_iterations, switching_times, sensitivities, undetermined, certificate,
         infeasibility, solution, witness, history, grid, gamma, ranks, seconds, errors] = result;
  share_fields(comm, status, message, objective, dual_objective, grid_objective, energies,
               iterations, newton_iterations, switching_times, sensitivities, undetermined, grid,
               gamma, ranks, seconds, errors, witness.claim, witness.elapsed, witness.multipliers);
  share(comm, witness.x);
  share(comm, witness.p);
  share(comm, certificate);
  bool infeasible = infeasibility.has_value();
  broadcast(comm, infeasible);
  if (!infeasible) return;
  if (!infeasibility) infeasibility.emplace();
  auto& [kind, distance, least_distance, end_state, direction, miss] = *infeasibility;
  share_fields(comm, kind, distance, least_distance, end_state, direction, miss);
}

}  // namespace rachford
