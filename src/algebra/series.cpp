// Legendre series at many points at once. Nothing here is fused, and sums have one order, so every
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

/// Column k of the square `basis` becomes P_k at the points, times their `factors`.
HWY_INLINE void recur(const legendre::Tables& t, const double* xi, const double* factors,
                      double* basis) {
  Lanes older[vectors], last[vectors];
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) {
    older[v] = hn::Zero(tag);
    store(last[v] = factors == nullptr ? all(1) : load(factors + v * lanes), basis + v * lanes);
  }
#pragma GCC unroll 20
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

/// Sets Count neighbouring entries in the first `live` rows of `values`, from as many series.
template <int Count>
HWY_INLINE void evaluate_together(const double* basis, const double* series, Index stride,
                                  Index live, double* values, Index columns) {
  Lanes sums[Count][vectors];
#pragma GCC unroll 40
  for (int s = 0; s < Count * vectors; ++s) sums[s % Count][s / Count] = hn::Zero(tag);
  for (int k = terms - 1; k > 0; --k) {
#pragma GCC unroll 40
    for (int s = 0; s < Count * vectors; ++s) {
      Lanes& sum = sums[s % Count][s / Count];
      sum = sum + all(series[s % Count * stride + k]) * load(basis + k * terms + s / Count * lanes);
    }
  }
  // The constant comes last, so that a large offset is rounded once.
  HWY_ALIGN double found[Count][terms];
#pragma GCC unroll 40
  for (int s = 0; s < Count * vectors; ++s) {
    store(sums[s % Count][s / Count] + all(series[s % Count * stride]),
          found[s % Count] + s / Count * lanes);
  }
#pragma GCC unroll 4
  for (Index j = 0; j < live; ++j, values += columns) {
    for (int i = 0; i < Count; ++i) values[i] = found[i][j];
  }
}

}  // namespace

void basis_at_points(const legendre::Tables& t, const double* xi, const double* factors,
                     double* basis) {
  recur(t, xi, factors, basis);
}

/// Each sum is taken in four interleaved parts, whatever the width of a vector.
void dot_columns(const double* columns, const double* values, double* dots) {
  constexpr int parts = 4;
  static_assert(parts % lanes == 0 && terms % parts == 0);
  Lanes given[vectors];
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) given[v] = load(values + v * lanes);
  HWY_ALIGN double partial[terms][parts];
  for (int k = 0; k < terms; ++k) {
#pragma GCC unroll 4
    for (int part = 0; part < parts / lanes; ++part) {
      Lanes sum = given[part] * load(columns + k * terms + part * lanes);
#pragma GCC unroll 20
      for (int v = part + parts / lanes; v < vectors; v += parts / lanes)
        sum = sum + given[v] * load(columns + k * terms + v * lanes);
      store(sum, partial[k] + part * lanes);
    }
  }
  for (int k = 0; k < terms; ++k)
    dots[k] = (partial[k][0] + partial[k][2]) + (partial[k][1] + partial[k][3]);
}

void combine_columns(const double* columns, const double* weights, int count, double* sum) {
  Lanes sums[vectors];
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) sums[v] = hn::Zero(tag);
  for (int k = 0; k < count; ++k) {
    const Lanes weight = all(weights[k]);
#pragma GCC unroll 20
    for (int v = 0; v < vectors; ++v)
      sums[v] = sums[v] + weight * load(columns + k * terms + v * lanes);
  }
#pragma GCC unroll 20
  for (int v = 0; v < vectors; ++v) store(sums[v], sum + v * lanes);
}

void evaluate_series(const legendre::Tables& t, std::span<const legendre::Evaluation> evaluations,
                     const double* xi, Index count) {
  HWY_ALIGN double last_points[terms] = {}, basis[terms * terms];
  for (Index first = 0; first < count; first += terms) {
    const Index live = std::min<Index>(terms, count - first);
    if (live < terms) std::copy_n(xi + first, live, last_points);
    recur(t, live < terms ? last_points : xi + first, nullptr, basis);
    for (const auto& [series, columns, stride, all_values] : evaluations) {
      double* const values = all_values + first * columns;
      Index i = 0;
      for (; i + 2 <= columns; i += 2)
        evaluate_together<2>(basis, series + i * stride, stride, live, values + i, columns);
      if (i < columns)
        evaluate_together<1>(basis, series + i * stride, stride, live, values + i, columns);
    }
  }
}

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(basis_at_points);
HWY_EXPORT(dot_columns);
HWY_EXPORT(combine_columns);
HWY_EXPORT(evaluate_series);

legendre::Square legendre::basis_on(double from, double to) {
  return basis_on(from, to, Polynomial::Ones());
}

legendre::Square legendre::basis_on(double from, double to, const Polynomial& factors) {
  const Tables& t = tables();
  const Polynomial xi = ((from + to) / 2 + (to - from) / 2 * t.nodes.array()).matrix();
  Square basis;
  HWY_DYNAMIC_DISPATCH(basis_at_points)(t, xi.data(), factors.data(), basis.data());
  return basis;
}

legendre::Polynomial legendre::dots(const Square& columns, const Polynomial& values) {
  Polynomial found;
  HWY_DYNAMIC_DISPATCH(dot_columns)(columns.data(), values.data(), found.data());
  return found;
}

legendre::Polynomial legendre::combine(const Square& columns, const double* weights, int count) {
  Polynomial sum;
  HWY_DYNAMIC_DISPATCH(combine_columns)(columns.data(), weights, count, sum.data());
  return sum;
}

void legendre::evaluate_columns(const MatrixView& series, std::span<const double> xi,
                                double* values) {
  const Evaluation only{series.data(), series.cols(), series.outerStride(), values};
  evaluate_all({&only, 1}, xi);
}

void legendre::evaluate_all(std::span<const Evaluation> evaluations, std::span<const double> xi) {
  HWY_DYNAMIC_DISPATCH(evaluate_series)(tables(), evaluations, xi.data(), std::ssize(xi));
}

}  // namespace rachford
#endif
