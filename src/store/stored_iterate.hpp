#pragma once

#include <mpi.h>

#include <cstdint>
#include <optional>
#include <string>

#include "solver/phased_solve.hpp"
#include "store/hdf5/group.hpp"

/// /checkpoint/iterate: controls × nodes, contiguous, with a checksum beside it.
namespace rachford {

/// The DR iterate as one rank sees it.
struct Iterate {
  std::int64_t controls = 0;
  std::int64_t nodes = 0;
  IterateSlice slice;

  [[nodiscard]] std::uint64_t bytes() const { return sizeof(double) * controls * nodes; }
};

inline std::optional<Iterate> iterate_of(const PhasedSolve& solver) {
  if (!solver.has_iterate()) return std::nullopt;
  return Iterate{solver.sizes().iterate_rows, solver.sizes().nodes, solver.slice()};
}

/// Collective.
std::uint64_t checksum(MPI_Comm comm, const Iterate& iterate);

/// Makes room for the iterate in a file that one rank is creating, and returns its byte offset.
std::uint64_t allocate_iterate(const hdf5::Group& root, const Iterate& iterate, std::uint64_t sum);

/// Collective. Fills that room in the closed file at the absolute `path`.
void write_iterate(MPI_Comm comm, const std::string& path, const Iterate& iterate);

/// Collective. Fills the slice from a run file. Throws InputError if the shape or the checksum is
/// wrong.
void read_iterate(MPI_Comm comm, const std::string& path, const Iterate& iterate);

/// Collective. Throws as read_iterate() does, in little memory. A file may have no iterate.
void check_iterate(MPI_Comm comm, const std::string& path);

}  // namespace rachford
