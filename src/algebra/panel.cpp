#include "algebra/panel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

// Highway compiles what follows once per instruction set, and picks one at run time.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/panel.cpp"
#include <hwy/foreach_target.h>

#include "algebra/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {
namespace {

/// Columns are taken this many at a time.
constexpr Index block = panel_lanes;

/// A reflection is I − τ v vᵀ, with v = (pivot, its column). Its record begins with that column's
/// products with those of its block.
enum Field { pivot_field = block, tau_field, inverse_field };

HWY_INLINE void store_sums(Lanes a, Lanes b, Lanes c, Lanes d, double* out) {
#if HWY_TARGET == HWY_AVX2
  const Lanes ab = hn::InterleaveLower(tag, a, b) + hn::InterleaveUpper(tag, a, b);
  const Lanes cd = hn::InterleaveLower(tag, c, d) + hn::InterleaveUpper(tag, c, d);
  store(hn::ConcatLowerLower(tag, cd, ab) + hn::ConcatUpperUpper(tag, cd, ab), out);
#else
  out[0] = sum_of(a);
  out[1] = sum_of(b);
  out[2] = sum_of(c);
  out[3] = sum_of(d);
#endif
}

/// The rows of a panel that a kernel goes through, a vector at a time: all up to a height,
struct AllRows {
  Index height;

  template <typename Visit>
  HWY_INLINE void for_each(const Visit& visit) const {
    for (Index i = 0; i < height; i += lanes) visit(i);
  }
};

/// or those of some tiles.
struct TileRows {
  Tiles tiles;

  template <typename Visit>
  HWY_INLINE void for_each(const Visit& visit) const {
    for (Tiles left = tiles; left != 0; left &= left - 1) {
      for (Index i = 0; i < block; i += lanes) visit(block * std::countr_zero(left) + i);
    }
  }
};

/// The products of x with a block of columns that lie `stride` apart.
template <typename Rows>
HWY_INLINE void dots(const double* columns, Index stride, const double* x, Rows rows, double* out) {
  Lanes a = all(0), b = a, c = a, d = a;
  rows.for_each([&](Index i) HWY_ATTR {
    const Lanes xi = load(x + i);
    a = hn::MulAdd(load(columns + i), xi, a);
    b = hn::MulAdd(load(columns + stride + i), xi, b);
    c = hn::MulAdd(load(columns + 2 * stride + i), xi, c);
    d = hn::MulAdd(load(columns + 3 * stride + i), xi, d);
  });
  store_sums(a, b, c, d, out);
}

/// The same for x and the column after it, which takes a quarter fewer loads.
template <typename Rows>
HWY_INLINE void twin_dots(const double* columns, Index height, const double* x, Rows rows,
                          double* out, double* next_out) {
  Lanes a = all(0), b = a, c = a, d = a, e = a, f = a, g = a, h = a;
  rows.for_each([&](Index i) HWY_ATTR {
    const Lanes xi = load(x + i), yi = load(x + height + i);
    const auto add = [&](Index j, Lanes& with_x, Lanes& with_y) HWY_ATTR {
      const Lanes entries = load(columns + j * height + i);
      with_x = hn::MulAdd(entries, xi, with_x);
      with_y = hn::MulAdd(entries, yi, with_y);
    };
    add(0, a, e);
    add(1, b, f);
    add(2, c, g);
    add(3, d, h);
  });
  store_sums(a, b, c, d, out);
  store_sums(e, f, g, h, next_out);
}

/// Sets the block of columns of `out` from `first` on to that of AᵀA, from its diagonal tile down.
HWY_INLINE void set_gram(const ConstPanel& a, Index first, const Panel& out) {
  for (Index i = first; i < out.height; i += block) {
    for (Index j = first; j < first + block; j += 2) {
      double *to = out.column(j) + i, *next = to + out.height;
      if (j >= a.columns) {
        std::fill_n(to, block, 0.0);
        std::fill_n(next, block, 0.0);
      } else if (a.tiles != nullptr) {
        twin_dots(a.column(i), a.height, a.column(j),
                  TileRows{a.tiles[i / block] & a.tiles[first / block]}, to, next);
      } else {
        twin_dots(a.column(i), a.height, a.column(j), AllRows{a.height}, to, next);
      }
    }
  }
}

/// Adds F Fᵀ, or subtracts it, for the first `count` columns of a lower triangular F, to the block
/// of columns of `out` from `first` on.
template <bool Adds>
HWY_INLINE void add_square(const ConstPanel& f, Index count, Index first, const Panel& out) {
  const Index height = out.height;
  for (Index i = first; i < height; i += lanes) {
    double* at = out.column(first) + i;
    Lanes a = all(0), b = a, c = a, d = a;
    for (const double *column = f.data, *end = f.column(count); column != end; column += height) {
      const Lanes entries = load(column + i);
      a = hn::MulAdd(entries, all(column[first]), a);
      b = hn::MulAdd(entries, all(column[first + 1]), b);
      c = hn::MulAdd(entries, all(column[first + 2]), c);
      d = hn::MulAdd(entries, all(column[first + 3]), d);
    }
    for (const Lanes sum : {a, b, c, d}) {
      store(Adds ? load(at) + sum : load(at) - sum, at);
      at += height;
    }
  }
}

/// y −= a block of columns times `weights`.
template <typename Rows>
HWY_INLINE void subtract_block(const double* columns, Index stride, const double* weights,
                               Rows rows, double* y) {
  const Lanes a = all(weights[0]), b = all(weights[1]), c = all(weights[2]), d = all(weights[3]);
  rows.for_each([&](Index i) HWY_ATTR {
    const Lanes first = hn::NegMulAdd(load(columns + stride + i), b,
                                      hn::NegMulAdd(load(columns + i), a, load(y + i)));
    store(first - hn::MulAdd(load(columns + 3 * stride + i), d, load(columns + 2 * stride + i) * c),
          y + i);
  });
}

/// Each of a block of columns loses its weight times x, which may be one of them.
HWY_INLINE void update_block(double* columns, Index height, const double* weights,
                             const double* x) {
  const Lanes a = all(weights[0]), b = all(weights[1]), c = all(weights[2]), d = all(weights[3]);
  for (Index i = 0; i < height; i += lanes) {
    const Lanes xi = load(x + i);
    double* at = columns + i;
    store(hn::NegMulAdd(xi, a, load(at)), at);
    store(hn::NegMulAdd(xi, b, load(at + height)), at + height);
    store(hn::NegMulAdd(xi, c, load(at + 2 * height)), at + 2 * height);
    store(hn::NegMulAdd(xi, d, load(at + 3 * height)), at + 3 * height);
  }
}

/// y += factor A x, through all of A.
HWY_INLINE void add_dense_product(const ConstPanel& a, const double* x, double* y, double factor) {
  const Index height = a.height, columns = a.columns;
  const Lanes times = all(factor);
  const auto put = [&](Lanes sum, Index i)
                       HWY_ATTR { store(hn::MulAdd(sum, times, load(y + i)), y + i); };
  Index i = 0;
  for (; i + 4 * lanes <= height; i += 4 * lanes) {
    Lanes s0 = all(0), s1 = s0, s2 = s0, s3 = s0;
    const double* at = a.data + i;
    for (Index j = 0; j < columns; ++j, at += height) {
      const Lanes xj = all(x[j]);
      s0 = hn::MulAdd(load(at), xj, s0);
      s1 = hn::MulAdd(load(at + lanes), xj, s1);
      s2 = hn::MulAdd(load(at + 2 * lanes), xj, s2);
      s3 = hn::MulAdd(load(at + 3 * lanes), xj, s3);
    }
    put(s0, i);
    put(s1, i + lanes);
    put(s2, i + 2 * lanes);
    put(s3, i + 3 * lanes);
  }
  for (; i < height; i += lanes) {
    Lanes even = all(0), odd = even;
    const double* at = a.data + i;
    Index j = 0;
    for (; j + 1 < columns; j += 2, at += 2 * height) {
      even = hn::MulAdd(load(at), all(x[j]), even);
      odd = hn::MulAdd(load(at + height), all(x[j + 1]), odd);
    }
    if (j < columns) even = hn::MulAdd(load(at), all(x[j]), even);
    put(even + odd, i);
  }
}

}  // namespace

void product(const ConstPanel& a, const double* x, double* y, double factor) {
  if (a.tiles == nullptr) return add_dense_product(a, x, y, factor);
  for (Index j = 0; j < a.columns; j += block) {
    double weights[block];
    for (Index i = 0; i < block; ++i) weights[i] = -factor * x[j + i];
    subtract_block(a.column(j), a.height, weights, TileRows{a.tiles[j / block]}, y);
  }
}

void transposed_product(const ConstPanel& a, const double* x, double* y, double factor) {
  for (Index j = 0; j < a.columns; j += block) {
    double sums[block];
    if (a.tiles != nullptr) {
      dots(a.column(j), a.height, x, TileRows{a.tiles[j / block]}, sums);
    } else {
      dots(a.column(j), a.height, x, AllRows{a.height}, sums);
    }
    for (Index i = 0; i < block; i += lanes)
      store(hn::MulAdd(load(sums + i), all(factor), load(y + j + i)), y + j + i);
  }
}

void stack(const ConstPanel& g, const double* scales, const ConstPanel& v, const ConstPanel& t,
           const Panel& out) {
  const Index from_height = g.height, to_height = out.height, count = v.columns;
  for (Index j = 0; j < out.columns; j += block) {
    const double *from = g.column(j), *weights = t.column(j);
    double* to = out.column(j);
    const auto scale = [&](Index i) HWY_ATTR {
      const Lanes factors = load(scales + i);
      for (Index c = 0; c < block; ++c)
        store(load(from + c * from_height + i) * factors, to + c * to_height + i);
    };
    if (out.tiles != nullptr) {
      TileRows{g.tiles[j / block]}.for_each(scale);
    } else {
      AllRows{from_height}.for_each(scale);
    }
    // V is upper triangular.
    for (Index i = 0; i < v.height; i += lanes) {
      Lanes a = all(0), b = a, c = a, d = a;
      for (Index k = i; k < count; ++k) {
        const Lanes entries = load(v.column(k) + i);
        a = hn::MulAdd(entries, all(weights[k]), a);
        b = hn::MulAdd(entries, all(weights[t.height + k]), b);
        c = hn::MulAdd(entries, all(weights[2 * t.height + k]), c);
        d = hn::MulAdd(entries, all(weights[3 * t.height + k]), d);
      }
      double* at = to + from_height + i;
      for (const Lanes sum : {a, b, c, d}) store(sum, std::exchange(at, at + to_height));
    }
  }
}

void factor_qr(const StackedQr& qr) {
  const Panel a = qr.below, triangle = qr.triangle;
  for (Index j = 0; j < a.columns; ++j) {
    const Index first = j / block * block;
    const double* x = a.column(j);
    double *row = triangle.column(j), *record = qr.records + j * StackedQr::record;
    dots(a.column(first), a.height, x, AllRows{a.height}, record);
    const double alpha = row[j], square = record[j - first];
    if (square == 0) {
      record[pivot_field] = record[tau_field] = 0;
      record[inverse_field] = 1 / alpha;
      continue;
    }
    const double beta = -std::copysign(std::sqrt(alpha * alpha + square), alpha);
    const Lanes pivot = all(record[pivot_field] = alpha - beta);
    const Lanes tau = all(record[tau_field] = 1 / (beta * (beta - alpha)));
    for (Index c = (j + 1) / block * block; c < a.columns; c += block) {
      double products[block], weights[block];
      if (c > first) dots(a.column(c), a.height, x, AllRows{a.height}, products);
      for (Index i = 0; i < block; i += lanes) {
        const Lanes entries = load(row + c + i);
        const Lanes weight = hn::IfThenElseZero(
            hn::Iota(tag, 0) > all(static_cast<double>(j - c - i)),
            tau * hn::MulAdd(pivot, entries, load((c > first ? products : record) + i)));
        store(hn::NegMulAdd(weight, pivot, entries), row + c + i);
        store(weight, weights + i);
      }
      update_block(a.column(c), a.height, weights, x);
    }
    row[j] = beta;
    record[inverse_field] = 1 / beta;
  }
}

bool factor_cholesky(const StackedQr& qr, const ConstPanel& root, double least_share) {
  const Panel a = qr.below, l = qr.triangle;
  for (Index first = 0; first < a.columns; first += block) {
    const Index end = std::min(first + block, a.columns);
    set_gram(a, first, l);
    if (root.data != nullptr) add_square<true>(root, end, first, l);
    double diagonal[block];
    for (Index j = first; j < end; ++j) diagonal[j - first] = l.column(j)[j];
    if (first > 0) add_square<false>(l, first, first, l);
    for (Index j = first; j < end; ++j) {
      double* column = l.column(j);
      const double pivot = column[j];
      if (!(pivot >= least_share * diagonal[j - first])) return false;
      const double inverse = qr.records[j * StackedQr::record + inverse_field] =
          pivot > 0 ? 1 / std::sqrt(pivot) : 0;
      double weights[block] = {};
      for (Index c = j + 1; c < end; ++c) weights[c - first] = column[c] * inverse;
      for (Index i = first; i < l.height; i += lanes) {
        const Lanes entries = load(column + i) * all(inverse);
        store(entries, column + i);
        for (Index c = j + 1; c < end; ++c)
          store(hn::NegMulAdd(entries, all(weights[c - first]), load(l.column(c) + i)),
                l.column(c) + i);
      }
    }
  }
  return true;
}

void reflect_qr(const StackedQr& qr, double* side, double* top) {
  const Panel a = qr.below;
  for (Index first = 0; first < a.columns; first += block) {
    double weights[block];
    dots(a.column(first), a.height, side, AllRows{a.height}, weights);
#pragma GCC unroll 4
    for (Index j = 0; j < block; ++j) {
      if (first + j >= a.columns) {
        top[first + j] = 0;
        continue;
      }
      const double* record = qr.records + (first + j) * StackedQr::record;
      double rest = weights[j];
      for (Index i = 0; i < j; ++i) rest -= record[i] * weights[i];
      weights[j] = record[tau_field] * rest;
      top[first + j] = -weights[j] * record[pivot_field];
    }
    subtract_block(a.column(first), a.height, weights, AllRows{a.height}, side);
  }
}

void reflect_qr_back(const StackedQr& qr, const double* top, double* side) {
  const Panel a = qr.below;
  for (Index first = padded(a.columns) - block; first >= 0; first -= block) {
    const double* records = qr.records + first * StackedQr::record;
    const Index count = std::min(block, a.columns - first);
    double weights[block];
    dots(a.column(first), a.height, side, AllRows{a.height}, weights);
    for (Index j = count; j-- > 0;) {
      const double* record = records + j * StackedQr::record;
      double rest = weights[j] + record[pivot_field] * top[first + j];
      for (Index i = j + 1; i < count; ++i) rest -= records[i * StackedQr::record + j] * weights[i];
      weights[j] = record[tau_field] * rest;
    }
    subtract_block(a.column(first), a.height, weights, AllRows{a.height}, side);
  }
}

void forward_substitution(const StackedQr& qr, Index count, double* values) {
  const Panel r = qr.triangle;
  for (Index first = 0; first < count; first += block) {
    double solved[block] = {};
#pragma GCC unroll 4
    for (Index j = 0; j < block; ++j) {
      double rest = values[first + j];
      for (Index i = 0; i < j; ++i) rest -= r.column(first + i)[first + j] * solved[i];
      if (first + j < count)
        solved[j] = rest *= qr.records[(first + j) * StackedQr::record + inverse_field];
      values[first + j] = rest;
    }
    const Index next = first + block;
    subtract_block(r.column(first) + next, r.height, solved, AllRows{r.height - next},
                   values + next);
  }
}

void back_substitution(const StackedQr& qr, Index count, double* values) {
  const Panel r = qr.triangle;
  for (Index first = padded(count) - block; first >= 0; first -= block) {
    const Index next = first + block;
    double known[block], solved[block];
    dots(r.column(first) + next, r.height, values + next, AllRows{r.height - next}, known);
#pragma GCC unroll 4
    for (Index j = block - 1; j >= 0; --j) {
      solved[j] = values[first + j];
      if (first + j >= count) continue;
      double rest = solved[j] - known[j];
      for (Index i = block - 1; i > j; --i) rest -= r.column(first + j)[first + i] * solved[i];
      solved[j] = rest * qr.records[(first + j) * StackedQr::record + inverse_field];
    }
    for (Index i = 0; i < block; i += lanes) store(load(solved + i), values + first + i);
  }
}

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(product);
HWY_EXPORT(transposed_product);
HWY_EXPORT(stack);
HWY_EXPORT(factor_qr);
HWY_EXPORT(factor_cholesky);
HWY_EXPORT(reflect_qr);
HWY_EXPORT(reflect_qr_back);
HWY_EXPORT(forward_substitution);
HWY_EXPORT(back_substitution);

bool find_tiles(const ConstPanel& a, Tiles* tiles) {
  using Tile =
      Eigen::Map<const Eigen::Array<double, panel_lanes, panel_lanes>, 0, Eigen::OuterStride<>>;
  bool any = false;
  for (Index j = 0; j < a.columns; j += panel_lanes, ++tiles) {
    *tiles = 0;
    for (Index i = 0; i < a.height; i += panel_lanes) {
      const bool is_zero = Tile(a.column(j) + i, Eigen::OuterStride<>(a.height)).abs().sum() == 0;
      *tiles |= Tiles{is_zero ? 0U : 1U} << (i / panel_lanes);
      any = any || is_zero;
    }
  }
  return any;
}

void add_product(const ConstPanel& a, const double* x, double* y, double factor) {
  HWY_DYNAMIC_DISPATCH(product)(a, x, y, factor);
}

void add_transposed_product(const ConstPanel& a, const double* x, double* y, double factor) {
  HWY_DYNAMIC_DISPATCH(transposed_product)(a, x, y, factor);
}

void stack_rows(const ConstPanel& g, const double* scales, const ConstPanel& v, const ConstPanel& t,
                const Panel& out) {
  HWY_DYNAMIC_DISPATCH(stack)(g, scales, v, t, out);
}

void StackedQr::factor() const { HWY_DYNAMIC_DISPATCH(factor_qr)(*this); }

bool StackedQr::factor_by_cholesky(const ConstPanel& root, double least_share) const {
  return HWY_DYNAMIC_DISPATCH(factor_cholesky)(*this, root, least_share);
}

void StackedQr::reflect(double* side, double* top) const {
  HWY_DYNAMIC_DISPATCH(reflect_qr)(*this, side, top);
}

void StackedQr::reflect_back(const double* top, double* side) const {
  HWY_DYNAMIC_DISPATCH(reflect_qr_back)(*this, top, side);
}

void StackedQr::solve_transposed(Index count, double* values) const {
  HWY_DYNAMIC_DISPATCH(forward_substitution)(*this, count, values);
}

void StackedQr::solve(Index count, double* values) const {
  HWY_DYNAMIC_DISPATCH(back_substitution)(*this, count, values);
}

}  // namespace rachford
#endif
