#include "runtime/petsc_session.hpp"

#include <fmt/format.h>
#include <petscsys.h>
#include <unistd.h>

#include <stdexcept>
#include <utility>

#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/mpi/mpi_check.hpp"

namespace rachford {
namespace {

thread_local int open_sessions = 0;

/// PetscInitialize leaves MPI_ERRORS_RETURN on its communicator, where a failed collective would
/// then go unnoticed.
class KeptErrorHandler {
 public:
  explicit KeptErrorHandler(MPI_Comm comm) : comm_(comm) {
    check_mpi(MPI_Comm_get_errhandler(comm, &handler_), "MPI_Comm_get_errhandler");
  }
  ~KeptErrorHandler() {
    check_mpi(MPI_Comm_set_errhandler(comm_, handler_), "MPI_Comm_set_errhandler");
    check_mpi(MPI_Errhandler_free(&handler_), "MPI_Errhandler_free");
  }
  KeptErrorHandler(const KeptErrorHandler&) = delete;
  KeptErrorHandler& operator=(const KeptErrorHandler&) = delete;

 private:
  MPI_Comm comm_;
  MPI_Errhandler handler_ = MPI_ERRHANDLER_NULL;
};

/// Rank 0 alone reads these, and would fail while the others wait for it.
void require_option_files(const std::vector<std::string>& arguments) {
  for (std::size_t i = 0; i + 1 < arguments.size(); ++i) {
    if (!arguments[i].starts_with("-options_file") || access(arguments[i + 1].c_str(), R_OK) == 0)
      continue;
    throw InputError(fmt::format("PETSc's {} {}: can't be read; check its name and permissions",
                                 arguments[i], arguments[i + 1]));
  }
}

}  // namespace

PetscSession::PetscSession(MPI_Comm world, std::vector<std::string> arguments)
    : arguments_(std::move(arguments)) {
  PetscBool running = PETSC_FALSE;
  check_petsc(PetscInitialized(&running), "PetscInitialized");
  if (running != PETSC_TRUE) start(world);
  ++open_sessions;
}

void PetscSession::start(MPI_Comm world) {
  on_root(world, [&] { require_option_files(arguments_); });
  arguments_.insert(arguments_.begin(), {"rachford", "-no_signal_handler", "-skip_petscrc"});
  for (std::string& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  const KeptErrorHandler kept(world);
  earlier_world_ = std::exchange(PETSC_COMM_WORLD, world);
  if (const int code = PetscInitialize(&count, &values, nullptr, nullptr); code != 0) {
    PETSC_COMM_WORLD = earlier_world_;
    throw InputError(fmt::format(
        "PETSc failed to start, with code {}; check the arguments after --, and PETSC_OPTIONS",
        code));
  }
  owner_ = true;
}

PetscSession::~PetscSession() {
  --open_sessions;
  if (!owner_) return;
  const KeptErrorHandler kept(PETSC_COMM_WORLD);
  static_cast<void>(PetscFinalize());
  PETSC_COMM_WORLD = earlier_world_;
}

bool PetscSession::is_open() { return open_sessions > 0; }

void check_petsc(int code, const char* call) {
  if (code == PETSC_ERR_MPI) check_mpi(MPI_ERR_OTHER, call);
  if (code != 0)
    throw std::runtime_error(fmt::format("PETSc's {} failed with code {}", call, code));
}

std::string petsc_version() {
  return fmt::format("{}.{}.{}", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR);
}

}  // namespace rachford
