#include "qp/cones/second_order_cones.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <type_traits>
#include <utility>

namespace rachford {
namespace {

constexpr double root_half = std::numbers::sqrt2 / 2;

/// Of the entries from `first` on.
double dot_from(Index first, const double* a, const double* b, auto size) {
  double sum = 0;
  for (Index i = first; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

double tail_norm(const double* x, auto size) { return std::sqrt(dot_from(1, x, x, size)); }

double determinant(const double* x, auto size) {
  const double norm = tail_norm(x, size);
  return (x[0] - norm) * (x[0] + norm);
}

/// The larger of `least` and the inverse of the length at which x + length × step leaves the cone.
double inverse_reach(const double* x, double det, const double* step, auto size, double least) {
  // Most cones don't limit the step, which shows without roots and divisions.
  const double head = least * x[0] + step[0];
  double square = 0;
  for (Index i = 1; i < size; ++i) square += (least * x[i] + step[i]) * (least * x[i] + step[i]);
  if (head > 0 && head * head > square) return least;
  const double inverse = 1 / std::sqrt(det);
  const double along = (x[0] * step[0] - dot_from(1, x, step, size)) * inverse;
  const double share = (along + step[0]) / (x[0] * inverse + 1) * inverse;
  square = 0;
  for (Index i = 1; i < size; ++i) square += (step[i] - share * x[i]) * (step[i] - share * x[i]);
  return std::max(least, (std::sqrt(square) - along) * inverse);
}

/// Calls visit(cone, size) for each, with a size that is known to the compiler where it is small.
template <typename Cones, typename Visit>
[[gnu::flatten]] void for_each_cone(Cones& cones, const Visit& visit) {
  for (auto& cone : cones) {
    if (cone.size == 3) {
      visit(cone, std::integral_constant<Index, 3>());
    } else if (cone.size == 4) {
      visit(cone, std::integral_constant<Index, 4>());
    } else {
      visit(cone, cone.size);
    }
  }
}

/// x₀ + x₁ and x₀ − x₁, whose product is `product`, without cancellation.
std::pair<double, double> light_cone(double head, double axial, double product) {
  const double large = head + std::abs(axial), small = product / large;
  return axial >= 0 ? std::pair{large, small} : std::pair{small, large};
}

/// What Gondzio's corrector adds to the aim for a product.
double correction_for(double product, double centre) {
  const double most = centre * centred_within;
  return std::max(std::clamp(product, centre / centred_within, most) - product, -most);
}

}  // namespace

SecondOrderCones::SecondOrderCones(const std::vector<ConeLimit>& limits, const Vector& bounds) {
  // A bound beyond this many sizes starts with its slack, and bears little.
  constexpr double far = 10;
  constexpr Index arrays = Index{first_direction} + 2 * parts;
  Index entries = 0, axes = 0, largest = 0;
  cones_.reserve(limits.size());
  for (const ConeLimit& limit : limits) {
    cones_.push_back({limit, arrays * entries, axes});
    entries += limit.size;
    axes += limit.size * limit.size;
    largest = std::max(largest, limit.size);
    degree_ += 2 * limit.share;
  }
  storage_.setZero(arrays * entries);
  axes_.setZero(axes);
  scratch_.resize(largest);
  const double mu = 1 / std::sqrt(1 + degree_ / 2);
  for (State& cone : cones_) {
    std::copy_n(&bounds[cone.first / arrays], cone.size, at(cone, bound));
    const double head = at(cone, bound)[0] < far ? 1 : at(cone, bound)[0];
    const double product = mu * cone.share;
    const double lambda = at(cone, dual)[0] = std::min(product / head, cone.penalty / 2);
    at(cone, slack)[0] = product / lambda;
    cone.dual_det = lambda * lambda;
    cone.slack_det = product * product / cone.dual_det;
    cone.above = cone.penalty - lambda;
    cone.violation = product / cone.above;
  }
  complementarity_ = mu * degree_;
}

void SecondOrderCones::start_from(const Vector& rows, const Vector& multipliers,
                                  double complementarity) {
  measure(rows);
  complementarity_ = 0;
  const double* given = multipliers.data();
  for (State& cone : cones_) {
    const Index size = cone.size;
    const double* left = at(cone, room);
    // Multipliers sum to about 1 and slacks are about 1, so this is their natural ratio.
    const double ratio = 2 * cone.share / degree_, least = complementarity * ratio;
    const double product = std::max(least, dot_from(0, left, given, size));
    double* apart = at(cone, work);
    for (Index i = 0; i < size; ++i) apart[i] = ratio * left[i] - given[i];
    given += size;
    // Each eigenvalue of the difference is split as for a RowLimit.
    const double norm = tail_norm(apart, size);
    double of_slack[2], of_dual[2];
    for (const int side : {0, 1}) {
      const double value = apart[0] + (side == 0 ? norm : -norm);
      const double larger = (std::abs(value) + std::sqrt(value * value + 4 * product * ratio)) / 2;
      of_dual[side] = std::min(value > 0 ? product * ratio / larger : larger, cone.penalty / 2);
      of_slack[side] = product / of_dual[side];
    }
    for (const auto& [array, values] : {std::pair{slack, of_slack}, {dual, of_dual}}) {
      double* x = at(cone, array);
      x[0] = (values[0] + values[1]) / 2;
      for (Index i = 1; i < size; ++i)
        x[i] = norm > 0 ? (values[0] - values[1]) / 2 * apart[i] / norm : 0;
      (array == slack ? cone.slack_det : cone.dual_det) = values[0] * values[1];
    }
    cone.above = cone.penalty - at(cone, dual)[0];
    cone.violation = least / cone.above;
    complementarity_ += product + least;
  }
}

double SecondOrderCones::pairing(Index i, const Vector& rows) const {
  const State& cone = cones_[i];
  return entries(cone, dual).dot(entries(cone, bound) - rows.segment(cone.row, cone.size));
}

double SecondOrderCones::excess(Index i) const {
  const double* left = at(cones_[i], room);
  return tail_norm(left, cones_[i].size) - left[0];
}

bool SecondOrderCones::pays_penalty(Index i) const {
  const State& cone = cones_[i];
  const double* s = at(cone, slack);
  return cone.violation > 10 * cone.slack_det / (s[0] + tail_norm(s, cone.size));
}

std::vector<RowFrame> SecondOrderCones::frames() const {
  std::vector<RowFrame> frames;
  frames.reserve(cones_.size());
  for (const State& cone : cones_) frames.push_back({cone.row, cone.size, &axes_[cone.first_axis]});
  return frames;
}

double SecondOrderCones::measure(const Vector& rows) {
  double worst = 0;
  for_each_cone(cones_, [&](const State& cone, auto size) {
    double* left = at(cone, room);
    double miss = 0, terms = 1;
    for (Index i = 0; i < size; ++i) {
      left[i] = at(cone, bound)[i] - rows[cone.row + i];
      miss = std::max(miss, std::abs(left[i] + (i == 0 ? cone.violation : 0) - at(cone, slack)[i]));
      terms += std::abs(left[i]);
    }
    worst = std::max(worst, miss / terms);
  });
  return worst;
}

void SecondOrderCones::add_multipliers(Vector& multipliers) const {
  for (const State& cone : cones_) {
    for (Index i = 0; i < cone.size; ++i) multipliers[cone.row + i] += at(cone, dual)[i];
  }
}

/// With s and λ divided by the roots of their determinants, W stretches along s₁ − λ₁. Sets the
/// frame to a reflection that makes this the first axis after the head's.
void SecondOrderCones::scale(State& cone, auto size) {
  const double *s = at(cone, slack), *lambda = at(cone, dual);
  const double slack_root = std::sqrt(cone.slack_det), dual_root = std::sqrt(cone.dual_det);
  const double over_slack = 1 / slack_root, over_dual = 1 / dual_root;
  double* v = at(cone, work);
  for (Index i = 1; i < size; ++i) v[i] = s[i] * over_slack - lambda[i] * over_dual;
  const double norm = tail_norm(v, size);
  const double twice = norm > 0 ? 1 / (norm * (norm + std::abs(v[1]))) : 0;  // 2 / vᵀv
  v[1] += std::copysign(norm, v[1]);
  double* axes = &axes_[cone.first_axis];
  for (Index j = 1; j < size; ++j) {
    for (Index i = 1; i < size; ++i) axes[j * size + i] = (i == j ? 1 : 0) - twice * v[i] * v[j];
  }
  const double of_slack = twice * dot_from(1, v, s, size),
               of_dual = twice * dot_from(1, v, lambda, size);
  // Across that axis the two agree, and the smaller one is the less rounded.
  const bool by_slack = s[0] * over_slack < lambda[0] * over_dual;
  const double root = std::sqrt(slack_root * dual_root);
  double* point = at(cone, scaled);
  double product = 1;
  for (Index i = 2; i < size; ++i) {
    const double entry =
        by_slack ? (s[i] - of_slack * v[i]) * over_slack : (lambda[i] - of_dual * v[i]) * over_dual;
    product += entry * entry;
    point[i] = root * entry;
  }
  const auto [slack_plus, slack_minus] =
      light_cone(s[0] * over_slack, (s[1] - of_slack * v[1]) * over_slack, product);
  const auto [dual_plus, dual_minus] =
      light_cone(lambda[0] * over_dual, (lambda[1] - of_dual * v[1]) * over_dual, product);
  const double boost = std::sqrt(slack_plus / dual_plus);
  cone.across = root * over_dual;
  cone.plus = cone.across * boost;
  cone.minus = cone.across / boost;
  cone.scaled_det = slack_root * dual_root;
  cone.over_det = over_slack * over_dual;
  point[0] = root * (dual_plus + slack_minus) * boost / 2;
  point[1] = root * (dual_plus - slack_minus) * boost / 2;
  cone.over_head = 1 / point[0];
}

/// The rows answer λ by W² + (v / above) e eᵀ, which a rotation of two axes makes diagonal.
void SecondOrderCones::add_barrier_weights(Vector& weights) {
  for_each_cone(cones_, [&](State& cone, auto size) {
    scale(cone, size);
    const double plus = cone.plus * cone.plus, minus = cone.minus * cone.minus;
    cone.over_above = 1 / cone.above;
    const double elastic = cone.violation * cone.over_above / 2, half = (plus - minus) / 2;
    const double tangent = std::copysign(
        elastic / (std::abs(half) + std::sqrt(half * half + elastic * elastic)), half);
    cone.cosine = 1 / std::sqrt(1 + tangent * tangent);
    cone.sine = tangent * cone.cosine;
    double* own = at(cone, weight);
    own[0] = plus + elastic * (1 + tangent);
    own[1] = minus + elastic * (1 - tangent);
    std::fill(own + 2, own + size, cone.across * cone.across);

    const double sum = (cone.cosine + cone.sine) * root_half,
                 difference = (cone.cosine - cone.sine) * root_half;
    double* axes = &axes_[cone.first_axis];
    axes[0] = sum;
    axes[1] = difference;
    for (Index j = 1; j < size; ++j) {
      axes[j * size] = difference * axes[j * size + 1];
      axes[j * size + 1] *= -sum;
    }
    for (Index i = 0; i < size; ++i) {
      weights[cone.row + i] += own[i] = 1 / (own[i] + 1 / heaviest_weight);
      double along = 0;
      for (Index j = 0; j < size; ++j) along += axes[j * size + i] * at(cone, room)[j];
      at(cone, framed_room)[i] = along;
    }
  });
}

/// From the trial direction's aims.
void SecondOrderCones::add_force(State& cone, auto size, Vector& forces) {
  const int trial = 1 - kept_;
  const double *point = at(cone, scaled), *product = at(cone, array_of(trial, aim));
  double *divided = at(cone, array_of(trial, quotient)), *to = at(cone, target);
  divided[0] = (point[0] * product[0] - dot_from(1, point, product, size)) * cone.over_det;
  for (Index i = 1; i < size; ++i)
    divided[i] = (product[i] - divided[0] * point[i]) * cone.over_head;
  const double violation = cone.violation_aim[trial] * cone.over_above;
  const double plus = (violation - cone.plus * (divided[0] + divided[1])) * root_half,
               minus = (violation - cone.minus * (divided[0] - divided[1])) * root_half;
  to[0] = cone.cosine * plus + cone.sine * minus;
  to[1] = cone.cosine * minus - cone.sine * plus;
  for (Index i = 2; i < size; ++i) to[i] = -cone.across * divided[i];
  for (Index i = 0; i < size; ++i)
    forces[cone.row + i] += at(cone, weight)[i] * (to[i] += at(cone, framed_room)[i]);
}

void SecondOrderCones::correct(double mu, double trust, Vector& forces) {
  for_each_cone(cones_, [&](State& cone, auto size) {
    const double *ds = at(cone, array_of(kept_, slack_step)),
                 *dz = at(cone, array_of(kept_, dual_step));
    double* product = at(cone, array_of(1 - kept_, aim));
    std::fill_n(product, size, 0.0);
    product[0] = cone.violation_aim[1 - kept_] = mu * cone.share;
    if (trust > 0) {
      product[0] -= trust * dot_from(0, ds, dz, size);
      for (Index i = 1; i < size; ++i) product[i] -= trust * (ds[0] * dz[i] + dz[0] * ds[i]);
      cone.violation_aim[1 - kept_] += trust * cone.head_step[kept_] * cone.violation_step[kept_];
    }
    add_force(cone, size, forces);
  });
}

void SecondOrderCones::recentre(double mu, Lengths length, Vector& forces) {
  for_each_cone(cones_, [&](State& cone, auto size) {
    double *s = at(cone, work), *lambda = at(cone, more_work);
    for (Index i = 0; i < size; ++i) {
      s[i] = at(cone, scaled)[i] + length.primal * at(cone, array_of(kept_, slack_step))[i];
      lambda[i] = at(cone, scaled)[i] + length.dual * at(cone, array_of(kept_, dual_step))[i];
    }
    const double* before = at(cone, array_of(kept_, aim));
    double* product = at(cone, array_of(1 - kept_, aim));
    for (Index i = 1; i < size; ++i) product[i] = s[0] * lambda[i] + lambda[0] * s[i];
    const double head = dot_from(0, s, lambda, size), norm = tail_norm(product, size);
    const double centre = mu * cone.share;
    const double high = correction_for(head + norm, centre),
                 low = correction_for(head - norm, centre);
    const double share = norm > 0 ? (high - low) / (2 * norm) : 0;
    product[0] = before[0] + (high + low) / 2;
    for (Index i = 1; i < size; ++i) product[i] = before[i] + share * product[i];
    cone.violation_aim[1 - kept_] =
        cone.violation_aim[kept_] +
        correction_for((cone.violation + length.primal * cone.violation_step[kept_]) *
                           (cone.above - length.dual * cone.head_step[kept_]),
                       centre);
    add_force(cone, size, forces);
  });
}

double SecondOrderCones::dual_step_for(const State& cone, auto size, const double* change,
                                       double* step) const {
  const double* own = at(cone, weight);
  const double first = own[0] * change[0], second = own[1] * change[1];
  const double plus = (cone.cosine * first - cone.sine * second) * root_half,
               minus = (cone.sine * first + cone.cosine * second) * root_half;
  step[0] = cone.plus * plus + cone.minus * minus;
  step[1] = cone.plus * plus - cone.minus * minus;
  for (Index i = 2; i < size; ++i) step[i] = cone.across * own[i] * change[i];
  return plus + minus;
}

Lengths SecondOrderCones::follow(const Vector& row_steps) {
  const int trial = 1 - kept_;
  double primal = 0.5, of_dual = 0.5;  // The inverses of the lengths. No step is longer than 1.
  for_each_cone(cones_, [&](State& cone, auto size) {
    const double* point = at(cone, scaled);
    double *ds = at(cone, array_of(trial, slack_step)), *dz = at(cone, array_of(trial, dual_step));
    for (Index i = 0; i < size; ++i) dz[i] = row_steps[cone.row + i] - at(cone, target)[i];
    const double head = cone.head_step[trial] = dual_step_for(cone, size, dz, dz);
    for (Index i = 0; i < size; ++i)
      ds[i] = at(cone, array_of(trial, quotient))[i] - point[i] - dz[i];
    cone.violation_step[trial] =
        (cone.violation_aim[trial] + cone.violation * head) * cone.over_above - cone.violation;
    primal = inverse_reach(point, cone.scaled_det, ds, size,
                           std::max(primal, -cone.violation_step[trial] / cone.violation));
    of_dual =
        inverse_reach(point, cone.scaled_det, dz, size, std::max(of_dual, head * cone.over_above));
  });
  return {1 / primal, 1 / of_dual};
}

double SecondOrderCones::complementarity_at(Lengths length) const {
  double sum = 0;
  for_each_cone(cones_, [&](const State& cone, auto size) {
    const double *ds = at(cone, array_of(kept_, slack_step)),
                 *dz = at(cone, array_of(kept_, dual_step));
    const double* point = at(cone, scaled);
    for (Index i = 0; i < size; ++i)
      sum += (point[i] + length.primal * ds[i]) * (point[i] + length.dual * dz[i]);
    sum += (cone.violation + length.primal * cone.violation_step[kept_]) *
           (cone.above - length.dual * cone.head_step[kept_]);
  });
  return sum;
}

void SecondOrderCones::unscale(State& cone, auto size, Array array, const double* point) {
  const auto times = [&](double value, double factor) {
    return array == slack ? value * factor : value / factor;
  };
  const double plus = times(point[0] + point[1], cone.plus) * root_half,
               minus = times(point[0] - point[1], cone.minus) * root_half,
               across = times(1, cone.across);
  double *framed = scratch_.data(), *x = at(cone, array);
  framed[0] = cone.cosine * plus + cone.sine * minus;
  framed[1] = cone.cosine * minus - cone.sine * plus;
  for (Index i = 2; i < size; ++i) framed[i] = across * point[i];
  for (Index j = 1; j < size; ++j)
    x[j] = dot_from(0, &axes_[cone.first_axis + j * size], framed, size);
  const double det = (array == slack ? cone.slack_det : cone.dual_det) =
      across * across * determinant(point, size);
  x[0] = std::sqrt(det + dot_from(1, x, x, size));
}

void SecondOrderCones::advance(Lengths length) {
  complementarity_ = complementarity_at(length);
  for_each_cone(cones_, [&](State& cone, auto size) {
    double *s = at(cone, work), *lambda = at(cone, scaled);
    for (Index i = 0; i < size; ++i) {
      s[i] = lambda[i] + length.primal * at(cone, array_of(kept_, slack_step))[i];
      lambda[i] += length.dual * at(cone, array_of(kept_, dual_step))[i];
    }
    unscale(cone, size, slack, s);
    unscale(cone, size, dual, lambda);
    cone.violation += length.primal * cone.violation_step[kept_];
    cone.above -= length.dual * cone.head_step[kept_];
  });
}

bool SecondOrderCones::can_absorb(const Vector& row_steps) const {
  double* lambda = scratch_.data();
  for (const State& cone : cones_) {
    dual_step_for(cone, cone.size, &row_steps[cone.row], lambda);
    for (Index i = 0; i < cone.size; ++i) lambda[i] += at(cone, scaled)[i];
    if (!(lambda[0] > tail_norm(lambda, cone.size))) return false;
  }
  return true;
}

void SecondOrderCones::absorb(const Vector& row_steps) {
  for (State& cone : cones_) {
    double *step = at(cone, work), *lambda = at(cone, scaled);
    dual_step_for(cone, cone.size, &row_steps[cone.row], step);
    for (Index i = 0; i < cone.size; ++i) lambda[i] += step[i];
    unscale(cone, cone.size, dual, lambda);
  }
}

}  // namespace rachford
