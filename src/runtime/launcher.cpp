#include "runtime/launcher.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace rachford {
namespace {

std::optional<int> number_in(const char* variable) {
  const char* text = std::getenv(variable);
  if (text == nullptr) return std::nullopt;
  return static_cast<int>(std::strtol(text, nullptr, 10));
}

/// The launcher's own name for the launch. Failing that, copies on one host share their parent.
std::string launch_identity() {
  std::string identity;
  for (const char* variable :
       {"SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_RESTART_COUNT", "PMIX_NAMESPACE",
        "OMPI_MCA_orte_precondition_transports", "PALS_APID", "ALPS_APP_ID"}) {
    if (const char* value = std::getenv(variable)) identity.append(value).push_back(' ');
  }
  if (!identity.empty()) return identity;
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return host.data() + (' ' + std::to_string(getppid()));
}

}  // namespace

const char* Launch::mend() const {
  return by_slurm ? "use srun --mpi=pmix, or --mpi=pmi2 with MPICH"
                  : "use the mpirun of the MPI that Rachford was built with";
}

std::optional<Launch> find_launch() {
  // A batch script has SLURM_PROCID too, but only what srun starts is a step.
  const bool step = std::getenv("SLURM_STEP_ID") != nullptr;
  const bool managed = std::ranges::any_of(
      std::array{"PMIX_RANK", "PMI_RANK", "PMI_ID", "OMPI_COMM_WORLD_RANK", "ALPS_APP_PE"},
      [](const char* variable) { return std::getenv(variable) != nullptr; });
  for (const auto& [rank, copies] : {std::pair{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
                                     {"PMI_RANK", "PMI_SIZE"},
                                     {"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"},
                                     {step ? "SLURM_PROCID" : "", "SLURM_STEP_NUM_TASKS"},
                                     {"PMIX_RANK", ""},
                                     {"PMI_ID", ""},
                                     {"PALS_RANKID", ""},
                                     {"ALPS_APP_PE", ""}}) {
    if (const auto own = number_in(rank))
      return Launch{*own, number_in(copies).value_or(0), launch_identity(), step, managed};
  }
  return std::nullopt;
}

std::optional<Launch>& unjoined_launch() {
  static std::optional<Launch> launch;
  return launch;
}

}  // namespace rachford
