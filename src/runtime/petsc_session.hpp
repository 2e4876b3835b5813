#pragma once

#include <mpi.h>

#include <string>
#include <vector>

namespace rachford {

/// Keeps PETSc running while it lives, and does nothing if PETSc is running already. PETSc gets no
/// signal handlers and reads no .petscrc. MPI must be running.
class PetscSession {
 public:
  /// Collective on `world`, which becomes PETSC_COMM_WORLD. Vectors may live on any communicator.
  explicit PetscSession(MPI_Comm world, std::vector<std::string> arguments = {});
  ~PetscSession();
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;

 private:
  bool owner_ = false;
  MPI_Comm earlier_world_ = MPI_COMM_NULL;
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these two.
  std::vector<char*> pointers_;
};

/// Throws std::runtime_error if `code`, which the PETSc function `call` returned, is an error.
void check_petsc(int code, const char* call);

/// Such as "3.18.5".
std::string petsc_version();

}  // namespace rachford
