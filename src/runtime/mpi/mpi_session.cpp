#include "runtime/mpi/mpi_session.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <map>
#include <string_view>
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

/// Under srun without a process manager, Open MPI 4 aborts with advice to rebuild it, unless it has
/// Slurm's own PMI library. Other MPIs start each copy alone.
bool would_abort([[maybe_unused]] const Launch& launch) {
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION < 5
  if (!launch.by_slurm || launch.is_managed) return false;
  int unused = 0;
  MPI_T_init_thread(MPI_THREAD_SINGLE, &unused);
  const bool has_pmi = MPI_T_cvar_get_index("pmix_s1_priority", &unused) == MPI_SUCCESS;
  MPI_T_finalize();  // Or MPI_Init would keep the settings that were read just now.
  return !has_pmi;
#else
  return false;
#endif
}

/// Hides the launcher from MPI. A process manager admits each rank once, so a second command in
/// the shell of `mpirun -n 1` couldn't start through it.
void start_alone() {
  prefer_lone_start();
  constexpr std::array prefixes{"SLURM_NODELIST=",
                                "SLURM_JOBID=",
                                "SLURM_STEP_ID=",
                                "PMI_",
                                "PMIX_",
                                "OMPI_MCA_ess=",
                                "OMPI_MCA_ess_base_",
                                "OMPI_MCA_pmix=",
                                "OMPI_MCA_orte_launch=",
                                "OMPI_MCA_orte_hnp_uri=",
                                "OMPI_MCA_orte_local_daemon_uri=",
                                "OMPI_MCA_orte_top_session_dir=",
                                "OMPI_MCA_orte_jobfam_session_dir="};
  std::map<std::string, std::string> hidden;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t sign = text.find('=');
    if (!text.starts_with("PMIX_MCA_") &&
        std::ranges::any_of(prefixes, [&](const char* prefix) { return text.starts_with(prefix); }))
      hidden.emplace(text.substr(0, sign), text.substr(sign + 1));
  }
  for (const auto& entry : hidden) unsetenv(entry.first.c_str());
  MPI_Init(nullptr, nullptr);
  for (const auto& [variable, value] : hidden) setenv(variable.c_str(), value.c_str(), 1);
}

}  // namespace

MpiSession::MpiSession() {
  const std::optional<Launch> launch = find_launch();
  // This kind of shared file pointer takes a semaphore named after the file, which a killed job
  // would leave in the way of the next one.
  set_default("OMPI_MCA_sharedfp", "^sm");
  if (!launch || launch->copies == 1 || would_abort(*launch)) {
    start_alone();
  } else {
    MPI_Init(nullptr, nullptr);
  }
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
