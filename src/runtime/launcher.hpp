#pragma once

#include <optional>
#include <string>

namespace rachford {

/// This process as mpirun or srun announced it in the environment.
struct Launch {
  int rank = 0;
  int copies = 0;        ///< 0 if the launcher doesn't say.
  std::string identity;  ///< Shared by the copies of one launch.
  bool by_slurm = false;
  bool is_managed = false;  ///< Whether it offers a process manager, through which MPI joins them.

  [[nodiscard]] bool has_company() const { return rank > 0 || copies > 1; }
  /// How to make MPI join the copies.
  [[nodiscard]] const char* mend() const;
};

/// Nothing if no launcher started this process.
std::optional<Launch> find_launch();

/// Set where a launcher started several copies, and MPI left each on its own.
std::optional<Launch>& unjoined_launch();

}  // namespace rachford
