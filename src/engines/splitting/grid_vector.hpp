#pragma once

#include <mpi.h>

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>
#include <vector>

struct _p_Vec;  // NOLINT(bugprone-reserved-identifier): PETSc's Vec, without its heavy header.

namespace rachford {

/// A control on the grid: one PETSc vector, split in time across ranks. A rank's share holds its
/// nodes for the first control, then for the second, and so on. It starts as 0.
class GridVector {
 public:
  /// Collective. Without a PetscSession it is the same array, and petsc() is null.
  GridVector(MPI_Comm comm, std::int64_t nodes, std::int64_t controls);
  /// With this rank's nodes given, in place of an even share.
  GridVector(MPI_Comm comm, std::int64_t nodes, std::int64_t controls, std::int64_t first,
             std::int64_t end);

  /// The most entries that this build of PETSc can index.
  static std::int64_t capacity();

  [[nodiscard]] _p_Vec* petsc() const { return vec_.get(); }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] std::int64_t controls() const { return controls_; }
  /// This rank has the nodes from first() up to end(), which may be none.
  [[nodiscard]] std::int64_t first() const { return first_; }
  [[nodiscard]] std::int64_t end() const { return end_; }

  /// This rank's entries. PETSc treats the vector as changed from this call on, so don't hold the
  /// span across a PETSc norm, which is cached.
  [[nodiscard]] std::span<double> values() const;
  /// Where a control's value at one of this rank's nodes lies in values().
  [[nodiscard]] std::size_t at(std::int64_t control, std::int64_t node) const {
    return static_cast<std::size_t>(control * (end_ - first_) + node - first_);
  }

  /// Collective. On rank 0, the values at ascending `nodes`, one row of all controls per node.
  [[nodiscard]] std::vector<double> gather(std::span<const std::int64_t> nodes) const;

 private:
  struct Release {
    void operator()(double* storage) const { std::free(storage); }
    void operator()(_p_Vec* vec) const;
  };

  MPI_Comm comm_;
  std::int64_t controls_, first_, end_;
  std::unique_ptr<double, Release> storage_;
  std::unique_ptr<_p_Vec, Release> vec_;
};

}  // namespace rachford
