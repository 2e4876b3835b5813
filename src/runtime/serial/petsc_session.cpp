#include "runtime/petsc_session.hpp"

#include <utility>

#include "rachford/error.hpp"

namespace rachford {

PetscSession::PetscSession(MPI_Comm /*world*/, std::vector<std::string> arguments)
    : arguments_(std::move(arguments)) {
  if (!arguments_.empty())
    throw InputError("this build has no PETSc; leave out the arguments after --");
}

PetscSession::~PetscSession() = default;

bool PetscSession::is_open() { return false; }

std::string petsc_version() { return "none"; }

}  // namespace rachford
