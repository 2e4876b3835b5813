#include "engines/splitting/kernel.hpp"

#include <algorithm>
#include <cstddef>
#include <type_traits>

// Highway compiles what follows once per instruction set, and picks one at run time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engines/splitting/kernel.cpp"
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

  HWY_INLINE Powers(const double* values, double factor) {
    for (int k = 0; k < Terms; ++k) {
      coefficients[k] = hn::Set(tag, values == nullptr ? 0 : factor * values[k]);
    }
  }
  HWY_INLINE Lanes operator()(Lanes x) const {
    Lanes sum = coefficients[Terms - 1];
#pragma GCC unroll 20
    for (int k = Terms - 2; k >= 0; --k) sum = hn::MulAdd(sum, x, coefficients[k]);
    return sum;
  }
};

/// Σ x^k v, for an x that rises by `width` from one call to the next.
template <int Terms>
class Moments {
 public:
  HWY_INLINE Moments() {
    for (Lanes& sum : sums_) sum = hn::Zero(tag);
  }

  HWY_INLINE void add(Lanes v, Lanes x) {
    if constexpr (running) {
#pragma GCC unroll 20
      for (int k = Terms - 1; k > 0; --k) sums_[k] = hn::Add(sums_[k], sums_[k - 1]);
      sums_[0] = hn::Add(sums_[0], v);
    } else {
      const Lanes square = hn::Mul(x, x);
      sums_[0] = hn::Add(sums_[0], v);
#pragma GCC unroll 10
      for (int k = 1; k < Terms; k += 2) {
        sums_[k] = hn::MulAdd(v, x, sums_[k]);
        if (k + 1 < Terms) sums_[k + 1] = hn::MulAdd(v, square, sums_[k + 1]);
        v = hn::Mul(v, square);
      }
    }
  }

  HWY_INLINE void store(Lanes last_x, double* moments) {
#pragma GCC unroll 20
    for (int j = 0; j < Terms; ++j) {
      moments[j] = hn::GetLane(hn::SumOfLanes(tag, sums_[running ? 0 : j]));
      // Takes one more factor x = last_x − width d into each sum, by
      // d C(d, k) = k C(d, k) + (k + 1) C(d, k + 1).
#pragma GCC unroll 20
      for (int k = 0; k < (running ? Terms - 1 - j : 0); ++k) {
        const Lanes own = hn::Mul(hn::Sub(last_x, hn::Set(tag, width * k)), sums_[k]);
        sums_[k] = hn::NegMulAdd(hn::Set(tag, width * (k + 1)), sums_[k + 1], own);
      }
    }
  }

 private:
  /// Sums of running sums give Σ C(d, k) v, with d the calls since v, and leave the multipliers,
  /// which bound the loop, to other work. Turning them into powers loses a factor 3^k, which only
  /// the small high coefficients of a short tile can afford.
  static constexpr bool running = Terms <= 9;
  Lanes sums_[Terms];
};

HWY_INLINE Lanes shrunk(Lanes u, Lanes threshold) {
  return hn::Sub(u, hn::Min(hn::Max(u, hn::Neg(threshold)), threshold));
}

enum class Row { control, fuelled, output };

/// An output's moments are those of share × (clip(v) − the bound on `side`) + (clip(v) − v).
struct Summand {
  int side = 0;
  double share = 1;
};

template <int Terms, int BoundTerms, Row Kind>
double sweep(const Tile& tile, double gamma, Summand summand, const double* coefficients,
             double* moments) {
  // clip(γu) is γ times u clipped to the bounds over γ, and that product fuses with the next sum.
  const Powers<BoundTerms> lower(tile.lower, 1 / gamma), upper(tile.upper, 1 / gamma);
  const Powers<BoundTerms> threshold(tile.threshold, 1);
  const Powers<Terms> correction(coefficients, 1);
  const Lanes once = hn::Set(tag, gamma), twice = hn::Set(tag, 2 * gamma);
  const Lanes stride = hn::Set(tag, width);
  const Lanes side = hn::Set(tag, summand.side), share = hn::Set(tag, summand.share);
  const auto from_upper = hn::Gt(side, hn::Zero(tag)), from_lower = hn::Lt(side, hn::Zero(tag));
  Moments<Terms> sums;
  Lanes change = hn::Zero(tag);

  // The first vector and the last may hold lanes outside the tile.
  const auto address = reinterpret_cast<std::uintptr_t>(tile.values) / sizeof(double);
  const auto lead = static_cast<std::int64_t>(tile.is_anchored ? 0 : address % width);
  double* const values = tile.values - lead;
  const std::int64_t end = lead + tile.count;
  Lanes x = hn::Iota(tag, tile.first_x - static_cast<double>(lead + width));
  const auto step = [&](std::int64_t j, auto partial) HWY_ATTR __attribute__((always_inline)) {
    const auto live =
        hn::AndNot(hn::FirstN(tag, j == 0 ? lead : 0), hn::FirstN(tag, std::min(end - j, width)));
    x = hn::Add(x, stride);
    const Lanes low = lower(x), high = upper(x);
    const auto limited = [&](Lanes v) HWY_ATTR __attribute__((always_inline)) {
      if constexpr (Kind == Row::fuelled) v = shrunk(v, threshold(x));
      return hn::Min(hn::Max(v, low), high);
    };
    Lanes u = hn::LoadU(tag, values + j);
    if (HWY_LIKELY(coefficients != nullptr)) {
      const Lanes clipped = limited(u);
      Lanes next = Kind == Row::output ? hn::Sub(hn::Sub(u, clipped), correction(x))
                                       : hn::MulSub(once, clipped, correction(x));
      Lanes moved = hn::Abs(hn::Sub(next, u));
      if (partial) {
        next = hn::IfThenElse(live, next, u);
        moved = hn::IfThenElseZero(live, moved);
      }
      change = hn::Max(change, moved);
      hn::StoreU(u = next, tag, values + j);
    }
    Lanes v = limited(u);
    if constexpr (Kind == Row::output) {
      const Lanes origin = hn::IfThenElse(from_upper, high, hn::IfThenElseZero(from_lower, low));
      v = hn::MulAdd(share, hn::Sub(v, origin), hn::Sub(v, u));
    } else {
      v = hn::MulSub(twice, v, u);
    }
    sums.add(partial ? hn::IfThenElseZero(live, v) : v, x);
  };
  step(0, std::true_type());
  std::int64_t j = width;
  for (; j + width <= end; j += width) {
    hwy::Prefetch(values + j + prefetch_distance);
    step(j, std::false_type());
  }
  if (j < end) step(j, std::true_type());
  sums.store(x, moments);
  return hn::GetLane(hn::MaxOfLanes(tag, change));
}

/// A polynomial's values at −x and at x, which share its even and its odd part.
struct Mirrored {
  Lanes left, right;
};

template <int Terms>
HWY_INLINE Mirrored mirrored(const Powers<Terms>& f, Lanes x, Lanes square) {
  if constexpr (Terms == 1) {
    return {f.coefficients[0], f.coefficients[0]};
  } else {
    // Horner's rule in x⁴ has four short chains, whose latencies overlap.
    const Lanes fourth = hn::Mul(square, square);
    Lanes parts[4];
#pragma GCC unroll 20
    for (int k = Terms - 1; k >= 0; --k) {
      parts[k % 4] =
          k + 4 >= Terms ? f.coefficients[k] : hn::MulAdd(parts[k % 4], fourth, f.coefficients[k]);
    }
    const Lanes even = hn::MulAdd(parts[2], square, parts[0]);
    const Lanes odd = hn::MulAdd(parts[3], square, parts[1]);
    return {hn::NegMulAdd(x, odd, even), hn::MulAdd(x, odd, even)};
  }
}

/// sums[2k] += Σ values[j] squares[j]^k, for k below Count. So few sums stay in the registers.
template <int Count>
HWY_INLINE void add_alternate_moments(const Lanes* values, const Lanes* squares, std::int64_t count,
                                      Lanes* sums) {
  Lanes own[Count];
#pragma GCC unroll 10
  for (int k = 0; k < Count; ++k) own[k] = sums[2 * k];
  for (std::int64_t j = 0; j < count; ++j) {
    const Lanes square = squares[j], fourth = hn::Mul(square, square);
    Lanes v = values[j];
#pragma GCC unroll 10
    for (int k = 0; k < Count; ++k) {
      own[k] = k % 2 == 0 ? hn::Add(own[k], v) : hn::MulAdd(v, square, own[k]);
      if (k % 2 == 1) v = hn::Mul(v, fourth);
    }
  }
#pragma GCC unroll 10
  for (int k = 0; k < Count; ++k) sums[2 * k] = own[k];
}

/// As sweep() for a control, on a tile whose middle is x = 0. It takes the nodes at ±x together,
/// from the ends inwards, which halves the multiplications and their latency.
template <int Terms, int BoundTerms>
double sweep_mirrored(const Tile& tile, double gamma, const double* coefficients, double* moments) {
  const std::int64_t paired = tile.count / (2 * width) * width;
  Tile middle = tile;
  middle.values += paired;
  middle.count -= 2 * paired;
  middle.first_x += static_cast<double>(paired);
  std::fill_n(moments, Terms, 0.0);
  Lanes change = hn::Zero(tag);
  if (middle.count > 0) {
    change = hn::Set(
        tag, sweep<Terms, BoundTerms, Row::control>(middle, gamma, {}, coefficients, moments));
  }

  const Powers<BoundTerms> lower(tile.lower, 1 / gamma), upper(tile.upper, 1 / gamma);
  const Powers<Terms> correction(coefficients, 1);
  const Lanes once = hn::Set(tag, gamma), twice = hn::Set(tag, 2 * gamma);
  // Returns 2 clip(γu) − u.
  const auto advance = [&](Lanes & u, Lanes low, Lanes high, Lanes shift) HWY_ATTR
      __attribute__((always_inline)) {
    if (HWY_LIKELY(coefficients != nullptr)) {
      const Lanes next = hn::MulSub(once, hn::Min(hn::Max(u, low), high), shift);
      change = hn::Max(change, hn::Abs(hn::Sub(next, u)));
      u = next;
    }
    return hn::MulSub(twice, hn::Min(hn::Max(u, low), high), u);
  };
  Lanes sums[Terms];
  for (Lanes& sum : sums) sum = hn::Zero(tag);
  Lanes x = hn::Neg(hn::Iota(tag, tile.first_x));
  double* const values = tile.values;
  const std::int64_t nodes = tile.count;
  // The moments are summed after each batch of steps, since one loop for both runs out of
  // registers.
  constexpr std::int64_t batch = 32;
  Lanes squares[batch], evens[batch], odds[batch];
  for (std::int64_t j = 0; j < paired;) {
    const std::int64_t count = std::min(batch, (paired - j) / width);
    for (std::int64_t k = 0; k < count; ++k, j += width, x = hn::Sub(x, hn::Set(tag, width))) {
      double* const opposite = values + (nodes - width - j);
      const Lanes square = squares[k] = hn::Mul(x, x);
      const Mirrored low = mirrored(lower, x, square), high = mirrored(upper, x, square);
      const Mirrored shift = mirrored(correction, x, square);
      Mirrored u{hn::LoadU(tag, values + j), hn::Reverse(tag, hn::LoadU(tag, opposite))};
      const Mirrored v{advance(u.left, low.left, high.left, shift.left),
                       advance(u.right, low.right, high.right, shift.right)};
      hn::StoreU(u.left, tag, values + j);
      hn::StoreU(hn::Reverse(tag, u.right), tag, opposite);
      evens[k] = hn::Add(v.right, v.left);
      odds[k] = hn::Mul(hn::Sub(v.right, v.left), x);
    }
    add_alternate_moments<(Terms + 1) / 2>(evens, squares, count, sums);
    add_alternate_moments<Terms / 2>(odds, squares, count, sums + 1);
  }
  for (int k = 0; k < Terms; ++k) moments[k] += hn::GetLane(hn::SumOfLanes(tag, sums[k]));
  return hn::GetLane(hn::MaxOfLanes(tag, change));
}

template <Row Kind, std::size_t Choice = 0>
double select_sweep(const Tile& tile, double gamma, Summand summand, const double* correction,
                    double* moments) {
  constexpr int terms = kernel_terms[Choice];
  if constexpr (terms < (Kind == Row::control ? kernel_terms.back() : 9)) {
    if (tile.terms != terms)
      return select_sweep<Kind, Choice + 1>(tile, gamma, summand, correction, moments);
  }
  if constexpr (terms > 9) {
    // A tile that two ranks share has its middle elsewhere.
    if (2 * tile.first_x == static_cast<double>(1 - tile.count)) {
      return tile.bounds_vary ? sweep_mirrored<terms, terms>(tile, gamma, correction, moments)
                              : sweep_mirrored<terms, 1>(tile, gamma, correction, moments);
    }
  }
  return tile.bounds_vary ? sweep<terms, terms, Kind>(tile, gamma, summand, correction, moments)
                          : sweep<terms, 1, Kind>(tile, gamma, summand, correction, moments);
}

HWY_INLINE Lanes horner(const double* coefficients, int terms, Lanes x) {
  Lanes sum = hn::Set(tag, coefficients[terms - 1]);
  for (int k = terms - 2; k >= 0; --k) sum = hn::MulAdd(sum, x, hn::Set(tag, coefficients[k]));
  return sum;
}

}  // namespace

double sweep_any(const Tile& tile, double gamma, const double* correction, double* moments) {
  return tile.threshold == nullptr
             ? select_sweep<Row::control>(tile, gamma, {}, correction, moments)
             : select_sweep<Row::fuelled>(tile, gamma, {}, correction, moments);
}

double sweep_output(const Tile& tile, int side, double share, const double* correction,
                    double* moments) {
  return select_sweep<Row::output>(tile, 1, {side, share}, correction, moments);
}

std::int64_t find_outside(const Tile& tile, double low, double high) {
  const int terms = tile.bounds_vary ? tile.terms : 1;
  for (std::int64_t j = 0; j < tile.count; j += width) {
    const Lanes x = hn::Iota(tag, tile.first_x + static_cast<double>(j));
    const Lanes v = hn::LoadU(tag, tile.values + j);
    const Lanes excess =
        hn::Max(hn::Sub(v, horner(tile.upper, terms, x)), hn::Sub(horner(tile.lower, terms, x), v));
    const auto outside =
        hn::Or(hn::Lt(excess, hn::Set(tag, low)), hn::Gt(excess, hn::Set(tag, high)));
    if (!hn::AllFalse(tag, outside))
      return std::min<std::int64_t>(j + hn::FindFirstTrue(tag, outside), tile.count);
  }
  return tile.count;
}

void scale_clipped(const Tile& tile, double factor) {
  const int terms = tile.bounds_vary ? tile.terms : 1;
  for (std::int64_t j = 0; j < tile.count; j += width) {
    const Lanes x = hn::Iota(tag, tile.first_x + static_cast<double>(j));
    const Lanes v = hn::LoadU(tag, tile.values + j);
    const Lanes clipped =
        hn::Min(hn::Max(v, horner(tile.lower, terms, x)), horner(tile.upper, terms, x));
    const Lanes scaled = hn::MulAdd(hn::Set(tag, factor), hn::Sub(v, clipped), clipped);
    hn::StoreU(hn::IfThenElse(hn::FirstN(tag, std::min(width, tile.count - j)), scaled, v), tag,
               tile.values + j);
  }
}

/// Σ weight ũ², or else Σ weight |ũ|.
double weighted_sum(const Tile& tile, double gamma, const double* weight, int weight_terms,
                    bool squared) {
  const int bound_terms = tile.bounds_vary ? tile.terms : 1;
  Lanes sum = hn::Zero(tag);
  for (std::int64_t j = 0; j < tile.count; j += width) {
    const std::int64_t live = std::min(width, tile.count - j);
    hwy::Prefetch(tile.values + j + prefetch_distance);
    const Lanes x = hn::Iota(tag, tile.first_x + static_cast<double>(j));
    Lanes u = hn::LoadU(tag, tile.values + j);
    if (tile.threshold != nullptr) u = shrunk(u, horner(tile.threshold, bound_terms, x));
    u = hn::Mul(hn::Set(tag, gamma), u);
    u = hn::Min(hn::Max(u, horner(tile.lower, bound_terms, x)), horner(tile.upper, bound_terms, x));
    const Lanes term =
        hn::Mul(squared ? hn::Mul(u, u) : hn::Abs(u), horner(weight, weight_terms, x));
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
HWY_EXPORT(sweep_output);
HWY_EXPORT(find_outside);
HWY_EXPORT(scale_clipped);
HWY_EXPORT(weighted_sum);
HWY_EXPORT(name);

double sweep_tile(const Tile& tile, double gamma, const double* correction, double* moments) {
  return HWY_DYNAMIC_DISPATCH(sweep_any)(tile, gamma, correction, moments);
}

double sweep_output_tile(const Tile& tile, int side, const double* correction, double* moments) {
  return HWY_DYNAMIC_DISPATCH(sweep_output)(tile, side, 1, correction, moments);
}

void sum_clipped_parts(const Tile& tile, double* moments) {
  HWY_DYNAMIC_DISPATCH(sweep_output)(tile, 0, 0, nullptr, moments);
}

std::int64_t first_outside(const Tile& tile, double low, double high) {
  return HWY_DYNAMIC_DISPATCH(find_outside)(tile, low, high);
}

void scale_clipped_parts(const Tile& tile, double factor) {
  HWY_DYNAMIC_DISPATCH(scale_clipped)(tile, factor);
}

double tile_energy(const Tile& tile, double gamma, const double* weight, int weight_terms) {
  return HWY_DYNAMIC_DISPATCH(weighted_sum)(tile, gamma, weight, weight_terms, true);
}

double tile_fuel(const Tile& tile, double gamma) {
  if (tile.threshold == nullptr) return 0;
  return HWY_DYNAMIC_DISPATCH(weighted_sum)(tile, gamma, tile.threshold,
                                            tile.bounds_vary ? tile.terms : 1, false);
}

const char* simd_name() { return HWY_DYNAMIC_DISPATCH(name)(); }

}  // namespace rachford
#endif
