// Legendre series at many points at once. Nothing here is fused or summed across lanes, so every
// instruction set rounds alike, as ranks on different processors need.

#include "algebra/series.hpp"

#include <algorithm>

#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/series.cpp"
#include <hwy/foreach_target.h>

#include "algebra/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {
namespace {

using legendre::terms;

/// The points are taken `terms` at a time, in this many vectors.
constexpr int vectors = terms / lanes;
static_assert(vectors * lanes == terms);

/// Column k of the square `basis` becomes P_k at the points.
HWY_INLINE void recur(const legendre::Tables& t, const double* xi, double* basis) {
  Lanes older[vectors], last[vectors];
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) {
    older[v] = hn::Zero(tag);
    store(last[v] = all(1), basis + v * lanes);
  }
  for (int k = 1; k < terms; ++k) {
    const Lanes coupling = all(t.coupling[k - 1]), scale = all(t.inverse_coupling[k]);
#pragma GCC unroll 20
    for (int v = 0; v < vectors; ++v) {
      const Lanes next = (load(xi + v * lanes) * last[v] - coupling * older[v]) * scale;
      older[v] = last[v];
      store(last[v] = next, basis + k * terms + v * lanes);
    }
  }
}

/// Σ weights[k] × column k, for `count` values of k that are `step` apart.
HWY_INLINE void sum_columns(const double* columns, const double* weights, int count, int step,
                            double* sum) {
  Lanes sums[vectors];
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) sums[v] = hn::Zero(tag);
  for (int k = 0; k != count * step; k += step) {
    const Lanes weight = all(weights[k]);
#pragma GCC unroll 20
    for (int v = 0; v < vectors; ++v)
      sums[v] = sums[v] + weight * load(columns + k * terms + v * lanes);
  }
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) store(sums[v], sum + v * lanes);
}

}  // namespace

void basis_at_points(const legendre::Tables& t, const double* xi, double* basis) {
  recur(t, xi, basis);
}

void combine_columns(const double* columns, const double* weights, int count, double* sum) {
  sum_columns(columns, weights, count, 1, sum);
}

void evaluate_series(const legendre::Tables& t, const double* series, Index columns, Index stride,
                     const double* xi, Index count, double* values) {
  constexpr int last = terms - 1;
  HWY_ALIGN double points[terms] = {}, basis[terms * terms], sum[terms];
  for (Index first = 0; first < count; first += terms) {
    const Index live = std::min<Index>(terms, count - first);
    std::copy_n(xi + first, live, points);
    recur(t, points, basis);
    for (Index i = 0; i < columns; ++i) {
      // The constant comes last, so that a large offset is rounded once.
      sum_columns(basis + last * terms, series + i * stride + last, terms, -1, sum);
      for (Index j = 0; j < live; ++j) values[(first + j) * columns + i] = sum[j];
    }
  }
}

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(basis_at_points);
HWY_EXPORT(combine_columns);
HWY_EXPORT(evaluate_series);

legendre::Square legendre::basis_on(double from, double to) {
  const Tables& t = tables();
  const Polynomial xi = ((from + to) / 2 + (to - from) / 2 * t.nodes.array()).matrix();
  Square basis;
  HWY_DYNAMIC_DISPATCH(basis_at_points)(t, xi.data(), basis.data());
  return basis;
}

legendre::Polynomial legendre::combine(const Square& columns, const double* weights, int count) {
  Polynomial sum;
  HWY_DYNAMIC_DISPATCH(combine_columns)(columns.data(), weights, count, sum.data());
  return sum;
}

void legendre::evaluate_columns(const MatrixView& series, std::span<const double> xi,
                                double* values) {
  HWY_DYNAMIC_DISPATCH(evaluate_series)
  (tables(), series.data(), series.cols(), series.outerStride(), xi.data(), std::ssize(xi), values);
}

}  // namespace rachford
#endif
