#include "runtime/petsc_session.hpp"

#include <fmt/core.h>
#include <petscsys.h>

#include <stdexcept>
#include <utility>

namespace rachford {

PetscSession::PetscSession(MPI_Comm world, std::vector<std::string> arguments)
    : arguments_(std::move(arguments)) {
  PetscBool running = PETSC_FALSE;
  check_petsc(PetscInitialized(&running), "PetscInitialized");
  if (running == PETSC_TRUE) return;
  arguments_.insert(arguments_.begin(), {"rachford", "-no_signal_handler", "-skip_petscrc"});
  for (std::string& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  earlier_world_ = std::exchange(PETSC_COMM_WORLD, world);
  check_petsc(PetscInitialize(&count, &values, nullptr, nullptr), "PetscInitialize");
  owner_ = true;
}

PetscSession::~PetscSession() {
  if (!owner_) return;
  static_cast<void>(PetscFinalize());
  PETSC_COMM_WORLD = earlier_world_;
}

void check_petsc(int code, const char* call) {
  if (code != 0)
    throw std::runtime_error(fmt::format("PETSc's {} failed with code {}", call, code));
}

std::string petsc_version() {
  return fmt::format("{}.{}.{}", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR);
}

}  // namespace rachford
