#pragma once

#include <mpi.h>

#include <Eigen/Core>

// Large dense work goes to the system's BLAS and LAPACK, and the rest to portable kernels.

namespace rachford::blas {

/// An optimised BLAS picks its kernels, and so its rounding, by the processor, but ranks must agree
/// on what each works out for itself. So if theirs differ, all use Eigen's kernels while this
/// lives. It also holds OpenBLAS to one thread, since the ranks already share the cores.
class Agreement {
 public:
  /// Collective.
  explicit Agreement(MPI_Comm comm);
  ~Agreement();
  Agreement(const Agreement&) = delete;
  Agreement& operator=(const Agreement&) = delete;

  [[nodiscard]] bool holds() const { return holds_; }

 private:
  bool holds_ = true;
};

/// Whether BLAS is to do a job of about rows × columns × depth multiplications.
bool serves(Eigen::Index rows, Eigen::Index columns, Eigen::Index depth);

/// A long product is cut into parts of this many multiplications, between which it can be stopped.
inline constexpr Eigen::Index work_between_pulses = 2'000'000'000;

struct Operand {
  const double* values;
  Eigen::Index stride;
  bool by_rows;
};

/// C += factor A B, for a C of rows × columns that is stored by columns.
void add_product(Eigen::Index rows, Eigen::Index columns, Eigen::Index depth, double factor,
                 Operand a, Operand b, double* c, Eigen::Index stride,
                 Eigen::internal::level3_blocking<double, double>& blocking);

}  // namespace rachford::blas

/// Sends every matrix product to add_product(). Eigen's own BLAS back end plugs in at the same
/// place, but can't be turned off at run time.
template <int Left, int Right>
struct Eigen::internal::general_matrix_matrix_product<Eigen::Index, double, Left, false, double,
                                                      Right, false, Eigen::ColMajor, 1> {
  using Traits = gebp_traits<double, double>;

  static void run(Index rows, Index columns, Index depth, const double* a, Index a_stride,
                  const double* b, Index b_stride, double* c, Index /*increment*/, Index stride,
                  double factor, level3_blocking<double, double>& blocking,
                  GemmParallelInfo<Index>* /*threads*/ = nullptr) {
    rachford::blas::add_product(rows, columns, depth, factor, {a, a_stride, Left == RowMajor},
                                {b, b_stride, Right == RowMajor}, c, stride, blocking);
  }
};
