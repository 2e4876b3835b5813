#include "runtime/mpi_session.hpp"

#include <chrono>
#include <cstdlib>
#include <thread>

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

std::optional<int> launcher_rank() {
  const auto number = [](const char* text) {
    return static_cast<int>(std::strtol(text, nullptr, 10));
  };
  for (const char* variable : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PMI_ID",
                               "MV2_COMM_WORLD_RANK", "PALS_RANKID", "ALPS_APP_PE"}) {
    if (const char* rank = std::getenv(variable)) return number(rank);
  }
  // A batch script has SLURM_PROCID too, but only what srun starts is a step.
  const char* task = std::getenv("SLURM_PROCID");
  if (task != nullptr && std::getenv("SLURM_STEP_ID") != nullptr) return number(task);
  return std::nullopt;
}

MpiSession::MpiSession() {
  if (!launcher_rank()) prefer_lone_start();
  // This kind of shared file pointer takes a semaphore named after the file, which a killed job
  // would leave in the way of the next one.
  set_default("OMPI_MCA_sharedfp", "^sm");
  MPI_Init(nullptr, nullptr);
  MPI_Comm_dup(MPI_COMM_WORLD, &failures_);
}

MpiSession::~MpiSession() {
  MPI_Comm_free(&failures_);
  MPI_Finalize();
}

bool MpiSession::all_ranks_arrive(double seconds) const {
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(failures_, &barrier);
  for (const Stopwatch waited; waited.seconds() < seconds;) {
    int arrived = 0;
    MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
    if (arrived != 0) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

}  // namespace rachford
