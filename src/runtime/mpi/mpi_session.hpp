#pragma once

#include <mpi.h>

namespace rachford {

/// Keeps MPI running while it lives. A lone process starts MPI the quickest way. Variables
/// that the user has set are left alone. It sets unjoined_launch().
class MpiSession {
 public:
  MpiSession();
  ~MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  /// For a rank that has caught an exception: whether all the others get here too within
  /// `seconds`. If not, they are waiting in a collective call, and the job must be aborted.
  [[nodiscard]] bool all_ranks_arrive(double seconds) const;

 private:
  MPI_Comm failures_ = MPI_COMM_NULL;
};

}  // namespace rachford
