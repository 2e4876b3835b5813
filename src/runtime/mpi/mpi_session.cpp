#include "runtime/mpi/mpi_session.hpp"

#include <chrono>
#include <cstdlib>
#include <thread>

#include "runtime/launcher.hpp"
#include "runtime/mpi/mpi_check.hpp"
#include "runtime/ranks.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {
namespace {

void set_default(const char* variable, const char* value) { setenv(variable, value, 0); }

void prefer_lone_start() {
  set_default("OMPI_MCA_ess_singleton_isolated", "1");
  set_default("OMPI_MCA_pml", "ob1");
  set_default("OMPI_MCA_btl", "self");
  // Concurrent runs race to create and remove the parent of their session directories, and a lone
  // process needs none.
  set_default("OMPI_MCA_orte_create_session_dirs", "0");
  // Nor does it need to know the machine's devices.
  set_default("HWLOC_COMPONENTS", "-gl,-opencl,-pci,-cuda,-nvml,-rsmi,-levelzero");
}

}  // namespace

MpiSession::MpiSession() {
  const std::optional<Launch> launch = find_launch();
  if (!launch) prefer_lone_start();
  // This kind of shared file pointer takes a semaphore named after the file, which a killed job
  // would leave in the way of the next one.
  set_default("OMPI_MCA_sharedfp", "^sm");
  MPI_Init(nullptr, nullptr);
  check_mpi(MPI_Comm_dup(MPI_COMM_WORLD, &failures_), "MPI_Comm_dup");
  if (launch && launch->has_company() && size_of(MPI_COMM_WORLD) == 1) unjoined_launch() = launch;
}

MpiSession::~MpiSession() {
  MPI_Comm_free(&failures_);
  MPI_Finalize();
}

bool MpiSession::all_ranks_arrive(double seconds) const {
  MPI_Request barrier = MPI_REQUEST_NULL;
  check_mpi(MPI_Ibarrier(failures_, &barrier), "MPI_Ibarrier");
  for (const Stopwatch waited; waited.seconds() < seconds;) {
    int arrived = 0;
    check_mpi(MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE), "MPI_Test");
    if (arrived != 0) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

}  // namespace rachford
