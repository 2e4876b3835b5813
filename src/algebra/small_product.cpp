// Each entry is summed in the order of the depth, and nothing is fused or summed across lanes. So
// ranks on different processors agree.

#include "algebra/small_product.hpp"

#include <algorithm>

#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/small_product.cpp"
#include <hwy/foreach_target.h>

#include "algebra/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {
namespace {

/// C += factor A B, where A and C are stored by columns.
struct SmallProduct {
  Index columns, depth;
  double factor;
  const double* a;
  Index a_stride;
  const double* b;
  Index b_down, b_across;
  double* c;
  Index c_stride;

  /// The block of C from row i and column j on, which is summed in registers.
  template <int Vectors, int Columns, typename D>
  HWY_INLINE void add_block(D d, Index i, Index j) const {
    constexpr auto width = static_cast<Index>(hn::MaxLanes(D()));
    hn::Vec<D> sums[Vectors * Columns];
#pragma GCC unroll 10
    for (int s = 0; s < Vectors * Columns; ++s) sums[s] = hn::Zero(d);
    const double *left = a + i, *right = b + j * b_across;
    for (Index k = 0; k < depth; ++k, left += a_stride, right += b_down) {
#pragma GCC unroll 10
      for (int s = 0; s < Vectors * Columns; ++s) {
        sums[s] = sums[s] + hn::LoadU(d, left + s / Columns * width) *
                                hn::Set(d, right[s % Columns * b_across]);
      }
    }
    const auto scale = hn::Set(d, factor);
    double* const corner = c + i + j * c_stride;
    const Index stride = c_stride;
#pragma GCC unroll 10
    for (int s = 0; s < Vectors * Columns; ++s) {
      double* const to = corner + s / Columns * width + s % Columns * stride;
      hn::StoreU(hn::LoadU(d, to) + scale * sums[s], d, to);
    }
  }

  /// Advances i over as many whole bands of rows as there are.
  template <int Vectors, int Columns, typename D>
  HWY_INLINE void add_bands(D d, Index& i, Index rows) const {
    constexpr auto height = static_cast<Index>(Vectors * hn::MaxLanes(D()));
    for (; i + height <= rows; i += height) {
      Index j = 0;
      for (; j + Columns <= columns; j += Columns) add_block<Vectors, Columns>(d, i, j);
      for (; j < columns; ++j) add_block<Vectors, 1>(d, i, j);
    }
  }

  void add(Index rows) const {
    Index i = 0;
    add_bands<5, 2>(tag, i, rows);
    add_bands<2, 4>(tag, i, rows);
    add_bands<1, 4>(tag, i, rows);
    add_bands<1, 4>(hn::CappedTag<double, 2>(), i, rows);
    add_bands<1, 4>(hn::CappedTag<double, 1>(), i, rows);
  }
};

}  // namespace

void multiply_small(Index rows, Index columns, Index depth, double factor, const blas::Operand& a,
                    const blas::Operand& b, double* c, Index stride) {
  SmallProduct product{columns,
                       depth,
                       factor,
                       a.values,
                       a.stride,
                       b.values,
                       b.by_rows ? b.stride : 1,
                       b.by_rows ? 1 : b.stride,
                       c,
                       stride};
  if (!a.by_rows) return product.add(rows);
  // A is turned part by part.
  constexpr Index height = 20, length = 64;
  double part[height * length];
  product.a = part;
  product.a_stride = height;
  for (Index top = 0; top < rows; top += height) {
    const Index count = std::min(height, rows - top);
    for (Index first = 0; first < depth; first += length) {
      product.depth = std::min(length, depth - first);
      for (Index i = 0; i < count; ++i) {
        const double* const row = a.values + (top + i) * a.stride + first;
        for (Index k = 0; k < product.depth; ++k) part[i + k * height] = row[k];
      }
      product.b = b.values + first * product.b_down;
      product.c = c + top;
      product.add(count);
    }
  }
}

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(multiply_small);

void blas::add_small_product(Index rows, Index columns, Index depth, double factor, Operand a,
                             Operand b, double* c, Index stride) {
  HWY_DYNAMIC_DISPATCH(multiply_small)(rows, columns, depth, factor, a, b, c, stride);
}

}  // namespace rachford
#endif
