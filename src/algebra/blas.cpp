#include "algebra/blas.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <string_view>

#include "algebra/lapack.hpp"
#include "algebra/matrix.hpp"
#include "algebra/openblas.hpp"
#include "algebra/small_product.hpp"
#include "runtime/collective.hpp"
#include "runtime/scramble.hpp"
#include "runtime/watch.hpp"

namespace rachford::blas {
namespace {

using lapack::Int;
using lapack::Real;

thread_local int disagreements = 0;

/// OpenBLAS has one count of threads for the process. It is 1 while any thread holds it.
void hold_to_one_thread(bool begin) {
  static auto* const get = openblas::find<int()>("openblas_get_num_threads");
  static auto* const set = openblas::find<void(int)>("openblas_set_num_threads");
  static std::atomic<int> holders = 0, before = 1;
  if (get == nullptr || set == nullptr) return;
  if (begin) {
    ++holders;
    if (const int count = get(); count != 1) {
      before = count;
      set(1);
    }
  } else if (--holders == 0 && before != 1) {
    set(before.exchange(1));
  }
}

/// The library's own account of its kernels, and the bits of a product that is deep enough to show
/// their blocking.
std::uint64_t fingerprint() {
  constexpr int size = 24, depth = 1100;
  openblas::reserve_buffer();
  const Matrix a = Matrix::NullaryExpr(size, depth, [](Index i, Index j) {
    return static_cast<double>(scramble((j * size + i + 1) * scramble_stride) >> 11) * 0x1p-52 - 1;
  });
  Matrix product = Matrix::Zero(size, size);
  lapack::dgemm_("N", "T", Int(size), Int(size), Int(depth), Real(1), a.data(), Int(size), a.data(),
                 Int(size), Real(0), product.data(), Int(size), 1, 1);
  std::uint64_t bits = 0;
  for (const double value : product.reshaped())
    bits = scramble(bits + std::bit_cast<std::uint64_t>(value));
  if (auto* const describe = openblas::find<const char*()>("openblas_get_config")) {
    for (const char letter : std::string_view(describe())) bits = scramble(bits + letter);
  }
  return bits;
}

/// Conjugation changes no real number, and steers clear of the specialisation in the header.
template <int Left, int Right>
using OwnKernel = Eigen::internal::general_matrix_matrix_product<Index, double, Left, true, double,
                                                                 Right, false, Eigen::ColMajor, 1>;

}  // namespace

Agreement::Agreement(MPI_Comm comm) {
  hold_to_one_thread(true);
  if (size_of(comm) == 1) return;
  static const std::uint64_t own = fingerprint();
  holds_ = is_same_on_all_ranks(comm, own);
  if (!holds_) ++disagreements;
}

Agreement::~Agreement() {
  if (!holds_) --disagreements;
  hold_to_one_thread(false);
}

bool serves(Index rows, Index columns, Index depth) {
  // Below this, a call costs about as much as it saves.
  constexpr Index least_work = 16000;
  if (rows * columns * depth < least_work || disagreements != 0) return false;
  openblas::reserve_buffer();
  return true;
}

void add_product(Index rows, Index columns, Index depth, double factor, Operand a, Operand b,
                 double* c, Index stride,
                 Eigen::internal::level3_blocking<double, double>& blocking) {
  if (rows == 0 || columns == 0 || depth == 0) return;
  if (rows * columns * depth <= small_product_work)
    return add_small_product(rows, columns, depth, factor, a, b, c, stride);
  const Index batch = std::max<Index>(work_between_pulses / (columns * depth), 64);
  for (Index first = 0; first < rows; first += batch) {
    if (first > 0) pulse();
    const Index count = std::min(batch, rows - first);
    const double* const left = a.values + first * (a.by_rows ? a.stride : 1);
    // A product gains from a smaller size on than a factorisation does.
    if (serves(2 * rows, columns, depth)) {
      lapack::dgemm_(a.by_rows ? "T" : "N", b.by_rows ? "T" : "N", Int(count), Int(columns),
                     Int(depth), Real(factor), left, Int(a.stride), b.values, Int(b.stride),
                     Real(1), c + first, Int(stride), 1, 1);
      continue;
    }
    using Eigen::ColMajor, Eigen::RowMajor;
    const auto run =
        a.by_rows
            ? (b.by_rows ? OwnKernel<RowMajor, RowMajor>::run : OwnKernel<RowMajor, ColMajor>::run)
            : (b.by_rows ? OwnKernel<ColMajor, RowMajor>::run : OwnKernel<ColMajor, ColMajor>::run);
    run(count, columns, depth, left, a.stride, b.values, b.stride, c + first, 1, stride, factor,
        blocking, nullptr);
  }
}

}  // namespace rachford::blas
