#pragma once

#include <array>
#include <cstdint>

namespace rachford {

/// The numbers of coefficients that the sweep is compiled for.
inline constexpr std::array<int, 8> kernel_terms{2, 3, 4, 6, 9, 13, 16, 20};

/// Consecutive nodes of one control. Polynomials are in powers of x, which counts nodes.
struct Tile {
  double* values = nullptr;  ///< In a GridVector, which has room for whole vectors at its ends.
  std::int64_t count = 0;
  double first_x = 0;
  int terms = 0;  ///< One of kernel_terms.
  bool bounds_vary = false;
  const double* lower = nullptr;  ///< `terms` coefficients if the bounds vary, else one.
  const double* upper = nullptr;
  /// Null, or like a bound: u is first shrunk towards 0 by this much. It allows at most 9 terms.
  const double* threshold = nullptr;
  /// Whether vectors begin at its first node. Its sums then round alike wherever it lies in memory.
  /// Otherwise they are aligned, which is a little quicker.
  bool is_anchored = false;
};

/// Steps 2 to 5 of Algorithm 1 in one pass: u ← clip(γu) − correction(x), and then
/// moments[k] = Σ x^k (2 clip(γu) − u) for the next step. Returns the largest change in u. With a
/// null `correction` it leaves u alone, and sums the moments with the very same arithmetic.
double sweep_tile(const Tile& tile, double gamma, const double* correction, double* moments);

/// As sweep_tile() with γ = 1, but v ← v − clip(v) − correction(x). It takes at most 9 terms. The
/// moments are those of 2 clip(v) − v less a bound: the upper one for `side` > 0, the lower one for
/// `side` < 0, and otherwise none.
double sweep_output_tile(const Tile& tile, int side, const double* correction, double* moments);

/// moments[k] = Σ x^k (clip(v) − v), with at most 9 terms.
void sum_clipped_parts(const Tile& tile, double* moments);

/// The first node at which the excess max(v − upper, lower − v) is outside [low, high], or `count`.
std::int64_t first_outside(const Tile& tile, double low, double high);

/// v ← clip(v) + factor (v − clip(v))
void scale_clipped_parts(const Tile& tile, double factor);

/// Σ weight(x) ũ² for ũ = clip(γu), with a weight of `weight_terms` coefficients.
double tile_energy(const Tile& tile, double gamma, const double* weight, int weight_terms);

/// Σ threshold(x) |ũ|
double tile_fuel(const Tile& tile, double gamma);

/// The instruction set that was chosen for this processor, such as "AVX2".
const char* simd_name();

}  // namespace rachford
