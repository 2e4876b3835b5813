#include "model/convexity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/factor.hpp"
#include "model/limits.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Scaled to a unit diagonal, a semidefinite matrix that was computed, printed and fitted may be
/// off by this much.
constexpr double weight_rounding = 1e-12;

std::string at(double t) { return std::isnan(t) ? "" : fmt::format(" at t = {:.6g}", t); }

/// Such as "0.707 position - 0.707 speed", by its largest terms.
std::string combination(Vector weights, const std::vector<std::string>& names, Index first) {
  constexpr Index most_terms = 6;
  std::vector<Index> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) { return -std::abs(weights[i]); });
  weights /= std::copysign(weights.norm(), weights[order[0]]);
  std::string text;
  for (Index k = 0; k < std::min(weights.size(), most_terms); ++k) {
    const double weight = weights[order[k]];
    if (std::abs(weight) < weight_rounding) break;
    if (weight == 1) return names[first + order[k]];
    text += fmt::format("{}{:.3g} {}",
                        k == 0       ? ""
                        : weight < 0 ? " - "
                                     : " + ",
                        std::abs(weight), names[first + order[k]]);
  }
  return text;
}

void require_symmetric(const Matrix& a, const std::string& key, double t) {
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = i + 1; j < a.rows(); ++j) {
      const double size =
          std::sqrt(std::abs(a(i, i))) * std::sqrt(std::abs(a(j, j))) + std::abs(a(i, j));
      if (std::abs(a(i, j) - a(j, i)) <= weight_rounding * size) continue;
      throw InputError(fmt::format("{0} is not symmetric{1}: row {2}, column {3} is {4:.10g}, but "
                                   "row {3}, column {2} is {5:.10g}; give both their mean",
                                   key, at(t), i + 1, j + 1, a(i, j), a(j, i)),
                       key);
    }
  }
}

void require_semidefinite(const Matrix& a, const std::string& key,
                          const std::vector<std::string>& names, Index first, double t,
                          const char* mend) {
  const SymmetricRoot found = symmetric_root(a);
  if (found.least >= -weight_rounding) return;
  throw InputError(fmt::format("{} makes the cost not convex{}: it falls along {}; {}", key, at(t),
                               combination(found.direction, names, first), mend),
                   key);
}

constexpr const char* give_semidefinite = "give a positive semidefinite weight";

}  // namespace

bool is_singular(const Matrix& weight) {
  return weight.size() > 0 && symmetric_root(weight).least <= weight_rounding;
}

std::vector<Index> unboxed_controls(const RunningTerms& terms) {
  std::vector<Index> unboxed;
  for (Index i = 0; i < terms.fuel.size(); ++i) {
    if (std::max(-terms.lower[i], terms.upper[i]) >= limits::no_bound * (1 - weight_rounding))
      unboxed.push_back(i);
  }
  return unboxed;
}

void require_convex(const Matrix& h, Index states, const std::vector<std::string>& names,
                    double t) {
  const Matrix q = h.topLeftCorner(states, states);
  const Matrix r = h.bottomRightCorner(h.rows() - states, h.rows() - states);
  require_symmetric(q, "cost.Q", t);
  require_symmetric(r, "cost.R", t);
  require_semidefinite(q, "cost.Q", names, 0, t, give_semidefinite);
  require_semidefinite(r, "cost.R", names, states, t, give_semidefinite);
  if (peak(h.topRightCorner(states, r.rows())) == 0) return;
  require_semidefinite(h, "cost.N", names, 0, t,
                       "lower it, or raise Q or R, so that [Q N; Nᵀ R] is positive semidefinite");
}

void require_convex_terminal(const Matrix& h, const std::vector<std::string>& names) {
  require_symmetric(h, "cost.Qf", not_a_number);
  require_semidefinite(h, "cost.Qf", names, 0, not_a_number, give_semidefinite);
}

void require_uncrossed(const Inequality& row, double lower, double upper, double t) {
  const bool fitted = !row.is_point() && !(row.lower.is_constant() && row.upper.is_constant());
  if (lower <= upper ||
      (fitted && lower - upper <= weight_rounding * (std::abs(lower) + std::abs(upper))))
    return;
  throw InputError(fmt::format("{} ({}) is {:.10g}{}, above {} = {:.10g}; give lower ≤ upper",
                               row.lower_key, row.name, lower, at(t), row.upper_key, upper),
                   row.lower_key);
}

}  // namespace rachford
