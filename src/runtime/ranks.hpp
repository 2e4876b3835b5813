#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

// All that the solver asks of MPI. Each function is collective, but for the first three. A failed
// call ends the job, whatever error handler the host has set. On MPI_COMM_SELF none calls MPI,
// which then need not be running. `mpi/` implements them, and `serial/` does for a build without
// MPI.

namespace rachford {

int rank_of(MPI_Comm comm);
int size_of(MPI_Comm comm);
/// Such as "Open MPI v4.1.4".
std::string mpi_version();

enum class Reduction { sum, minimum, maximum };

double all_reduce(MPI_Comm comm, double value, Reduction reduction);
void sum_over_ranks(MPI_Comm comm, std::span<double> values);
/// Modulo 2⁶⁴.
std::uint64_t sum_over_ranks(MPI_Comm comm, std::uint64_t value);
/// Only rank 0's `values` change.
void sum_on_root(MPI_Comm comm, std::span<double> values);
/// Over the ranks that share this one's memory.
double sum_on_node(MPI_Comm comm, double value);
bool is_same_on_all_ranks(MPI_Comm comm, std::uint64_t value);

/// Copies `root`'s bytes to every rank.
void broadcast_bytes(MPI_Comm comm, void* data, std::size_t bytes, int root = 0);
/// Rank 0 gets every rank's text, in order.
std::string gather_text(MPI_Comm comm, const std::string& text);

/// One allreduce of `size` numbers, which takes the largest of each of the first `maxima` and sums
/// the rest.
class MixedReduction {
 public:
  static constexpr int maxima = 4;

  MixedReduction(MPI_Comm comm, std::size_t size);
  void operator()(double* values) const;

 private:
  struct Handles;
  std::shared_ptr<const Handles> handles_;  // Null on MPI_COMM_SELF.
};

}  // namespace rachford
