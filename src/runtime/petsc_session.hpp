#pragma once

#include <mpi.h>

#include <string>
#include <vector>

namespace rachford {

/// Keeps PETSc running while it lives, or uses it as it is if the host has started it. PETSc gets
/// no signal handlers and reads no .petscrc, and MPI's error handlers stay as they were. MPI must
/// be running. In a build without PETSc it does nothing.
class PetscSession {
 public:
  /// Collective on `world`, which becomes PETSC_COMM_WORLD. Vectors may live on any communicator.
  /// Throws InputError if PETSc won't start, perhaps on some ranks only.
  explicit PetscSession(MPI_Comm world, std::vector<std::string> arguments = {});
  ~PetscSession();
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;

  /// Whether this thread has a session, and so may call PETSc.
  static bool is_open();

 private:
  void start(MPI_Comm world);

  [[maybe_unused]] bool owner_ = false;
  [[maybe_unused]] MPI_Comm earlier_world_ = MPI_COMM_NULL;
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these two.
  std::vector<char*> pointers_;
};

/// Throws std::runtime_error if `code`, which the PETSc function `call` returned, is an error. If
/// MPI caused that, it ends the job.
void check_petsc(int code, const char* call);

/// Such as "3.18.5", or "none".
std::string petsc_version();

}  // namespace rachford
