#include "splitting/kernel.hpp"

#include <algorithm>
#include <cstddef>

// Highway compiles what follows once per instruction set, and picks one at run time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "splitting/kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Lanes = hn::Vec<Tag>;
constexpr Tag tag;
constexpr std::int64_t width = HWY_LANES(double);

/// The processor's own prefetcher doesn't run far enough ahead of a loop this long.
constexpr std::int64_t prefetch_distance = 512;

template <int Terms>
struct Powers {
  Lanes coefficients[Terms];

  HWY_INLINE explicit Powers(const double* values) {
    for (int k = 0; k < Terms; ++k)
      coefficients[k] = hn::Set(tag, values == nullptr ? 0 : values[k]);
  }
  HWY_INLINE Lanes operator()(Lanes x) const {
    Lanes sum = coefficients[Terms - 1];
#pragma GCC unroll 20
    for (int k = Terms - 2; k >= 0; --k) sum = hn::MulAdd(sum, x, coefficients[k]);
    return sum;
  }
};

template <int Terms, int BoundTerms>
struct Sweep {
  Powers<Terms> correction;
  Powers<BoundTerms> lower, upper;
  Powers<Terms> moments;
  Lanes gamma, change;
  bool advance;

  /// Returns the new u. If Partial, only the first `live` lanes count.
  template <bool Partial>
  HWY_INLINE Lanes step(Lanes u, Lanes x, std::int64_t live) {
    const Lanes low = lower(x);
    const Lanes high = upper(x);
    if (HWY_LIKELY(advance)) {
      const Lanes next = hn::Sub(hn::Min(hn::Max(hn::Mul(gamma, u), low), high), correction(x));
      Lanes moved = hn::Abs(hn::Sub(next, u));
      if (Partial) moved = hn::IfThenElseZero(hn::FirstN(tag, live), moved);
      change = hn::Max(change, moved);
      u = next;
    }
    Lanes v = hn::MulSub(hn::Set(tag, 2), hn::Min(hn::Max(hn::Mul(gamma, u), low), high), u);
    if (Partial) v = hn::IfThenElseZero(hn::FirstN(tag, live), v);
    const Lanes square = hn::Mul(x, x);
    Lanes* const sums = moments.coefficients;
    sums[0] = hn::Add(sums[0], v);
#pragma GCC unroll 10
    for (int k = 1; k < Terms; k += 2) {
      sums[k] = hn::MulAdd(v, x, sums[k]);
      if (k + 1 < Terms) sums[k + 1] = hn::MulAdd(v, square, sums[k + 1]);
      v = hn::Mul(v, square);
    }
    return u;
  }

  HWY_INLINE void step_part(double* values, std::int64_t live, double first_x) {
    double padded[width] = {};
    std::copy_n(values, live, padded);
    hn::StoreU(step<true>(hn::LoadU(tag, padded), hn::Iota(tag, first_x), live), tag, padded);
    std::copy_n(padded, live, values);
  }
};

template <int Terms, int BoundTerms>
double sweep(const Tile& tile, double gamma, const double* correction, double* moments) {
  Sweep<Terms, BoundTerms> state{Powers<Terms>(correction),
                                 Powers<BoundTerms>(tile.lower),
                                 Powers<BoundTerms>(tile.upper),
                                 Powers<Terms>(nullptr),
                                 hn::Set(tag, gamma),
                                 hn::Zero(tag),
                                 correction != nullptr};
  double* const values = tile.values;
  const std::int64_t count = tile.count;
  const auto address = reinterpret_cast<std::uintptr_t>(values) / sizeof(double);
  std::int64_t j = std::min(count, static_cast<std::int64_t>(-address % width));
  if (j > 0) state.step_part(values, j, tile.first_x);
  Lanes x = hn::Iota(tag, tile.first_x + static_cast<double>(j));
  const Lanes stride = hn::Set(tag, static_cast<double>(width));
  for (; j + width <= count; j += width, x = hn::Add(x, stride)) {
    hwy::Prefetch(values + j + prefetch_distance);
    hn::Store(state.template step<false>(hn::Load(tag, values + j), x, width), tag, values + j);
  }
  if (j < count) state.step_part(values + j, count - j, tile.first_x + static_cast<double>(j));
#pragma GCC unroll 20
  for (int k = 0; k < Terms; ++k) {
    moments[k] = hn::GetLane(hn::SumOfLanes(tag, state.moments.coefficients[k]));
  }
  return hn::GetLane(hn::MaxOfLanes(tag, state.change));
}

template <std::size_t Choice = 0>
double select_sweep(const Tile& tile, double gamma, const double* correction, double* moments) {
  constexpr int terms = kernel_terms[Choice];
  if constexpr (Choice + 1 < kernel_terms.size()) {
    if (tile.terms != terms) return select_sweep<Choice + 1>(tile, gamma, correction, moments);
  }
  return tile.bounds_vary ? sweep<terms, terms>(tile, gamma, correction, moments)
                          : sweep<terms, 1>(tile, gamma, correction, moments);
}

HWY_INLINE Lanes horner(const double* coefficients, int terms, Lanes x) {
  Lanes sum = hn::Set(tag, coefficients[terms - 1]);
  for (int k = terms - 2; k >= 0; --k) sum = hn::MulAdd(sum, x, hn::Set(tag, coefficients[k]));
  return sum;
}

}  // namespace

double sweep_any(const Tile& tile, double gamma, const double* correction, double* moments) {
  return select_sweep(tile, gamma, correction, moments);
}

double energy(const Tile& tile, double gamma, const double* weight, int weight_terms) {
  const int bound_terms = tile.bounds_vary ? tile.terms : 1;
  Lanes sum = hn::Zero(tag);
  for (std::int64_t j = 0; j < tile.count; j += width) {
    const std::int64_t live = std::min(width, tile.count - j);
    double padded[width] = {};
    if (live < width) std::copy_n(tile.values + j, live, padded);
    hwy::Prefetch(tile.values + j + prefetch_distance);
    const Lanes x = hn::Iota(tag, tile.first_x + static_cast<double>(j));
    Lanes u = hn::Mul(hn::Set(tag, gamma), hn::LoadU(tag, live < width ? padded : tile.values + j));
    u = hn::Min(hn::Max(u, horner(tile.lower, bound_terms, x)), horner(tile.upper, bound_terms, x));
    const Lanes term = hn::Mul(hn::Mul(u, u), horner(weight, weight_terms, x));
    sum = hn::Add(sum, hn::IfThenElseZero(hn::FirstN(tag, live), term));
  }
  return hn::GetLane(hn::SumOfLanes(tag, sum));
}

const char* name() { return HWY_TARGET == HWY_AVX3 ? "AVX-512" : hwy::TargetName(HWY_TARGET); }

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(sweep_any);
HWY_EXPORT(energy);
HWY_EXPORT(name);

double sweep_tile(const Tile& tile, double gamma, const double* correction, double* moments) {
  return HWY_DYNAMIC_DISPATCH(sweep_any)(tile, gamma, correction, moments);
}

double tile_energy(const Tile& tile, double gamma, const double* weight, int weight_terms) {
  return HWY_DYNAMIC_DISPATCH(energy)(tile, gamma, weight, weight_terms);
}

const char* simd_name() { return HWY_DYNAMIC_DISPATCH(name)(); }

}  // namespace rachford
#endif
