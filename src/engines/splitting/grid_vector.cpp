#include "engines/splitting/grid_vector.hpp"

#include <algorithm>
#include <limits>
#include <new>
#include <type_traits>

#include "runtime/collective.hpp"
#include "runtime/pages.hpp"
#include "runtime/petsc_session.hpp"

#if RACHFORD_WITH_PETSC
#include <petscvec.h>
static_assert(std::is_same_v<PetscScalar, double>, "Rachford needs a real, double-precision PETSc");
#endif

namespace rachford {
namespace {

std::int64_t share_start(std::int64_t nodes, int rank, int ranks) {
  return nodes / ranks * rank + std::min<std::int64_t>(rank, nodes % ranks);
}

/// Aligned for SIMD, with a vector to spare at the end.
double* allocate_zeros(std::size_t count) {
  count += 8;
  const std::size_t bytes = count * sizeof(double);
  const std::size_t alignment = bytes >= huge_page ? huge_page : 64;
  const std::size_t rounded = (bytes / alignment + 1) * alignment;
  auto* storage = static_cast<double*>(std::aligned_alloc(alignment, rounded));
  if (storage == nullptr) throw std::bad_alloc();
  prefer_huge_pages(storage, rounded / sizeof(double));
  std::fill_n(storage, count, 0.0);
  return storage;
}

}  // namespace

GridVector::GridVector(MPI_Comm comm, std::int64_t nodes, std::int64_t controls)
    : GridVector(comm, nodes, controls, share_start(nodes, rank_of(comm), size_of(comm)),
                 share_start(nodes, rank_of(comm) + 1, size_of(comm))) {}

GridVector::GridVector(MPI_Comm comm, [[maybe_unused]] std::int64_t nodes, std::int64_t controls,
                       std::int64_t first, std::int64_t end)
    : comm_(comm), controls_(controls), first_(first), end_(end) {
  const std::int64_t count = (end_ - first_) * controls;
  together(comm, [&] { storage_.reset(allocate_zeros(count)); });
#if RACHFORD_WITH_PETSC
  if (!PetscSession::is_open()) return;
  Vec vec = nullptr;
  check_petsc(VecCreateMPIWithArray(comm, 1, static_cast<PetscInt>(count),
                                    static_cast<PetscInt>(nodes * controls), storage_.get(), &vec),
              "VecCreateMPIWithArray");
  vec_.reset(vec);
#endif
}

void GridVector::Release::operator()([[maybe_unused]] _p_Vec* vec) const {
#if RACHFORD_WITH_PETSC
  static_cast<void>(VecDestroy(&vec));
#endif
}

std::int64_t GridVector::capacity() {
#if RACHFORD_WITH_PETSC
  return std::numeric_limits<PetscInt>::max();
#else
  return std::numeric_limits<std::int64_t>::max();
#endif
}

std::span<double> GridVector::values() const {
#if RACHFORD_WITH_PETSC
  if (double* array = nullptr; vec_) {
    check_petsc(VecGetArray(petsc(), &array), "VecGetArray");
    check_petsc(VecRestoreArray(petsc(), &array), "VecRestoreArray");
  }
#endif
  return {storage_.get(), at(controls_, first_)};
}

std::vector<double> GridVector::gather(std::span<const std::int64_t> nodes) const {
  std::vector<double> rows(nodes.size() * controls_);
  for (std::int64_t i = 0; i < controls_; ++i) {
    const double* const own = storage_.get() + at(i, first_);
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      if (nodes[k] >= first_ && nodes[k] < end_) rows[k * controls_ + i] = own[nodes[k] - first_];
    }
  }
  sum_on_root(comm_, rows);
  return rows;
}

}  // namespace rachford
