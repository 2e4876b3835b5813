#include "qp/cones/elastic_limits.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/panel.hpp"

namespace rachford {

ElasticLimits::ElasticLimits(const std::vector<RowLimit>& limits)
    : count_(std::ssize(limits)),
      rows_(padded(count_)),
      arrays_(Matrix::Zero(padded(count_), Index{first_direction} + 2 * parts)) {
  // A bound beyond this many sizes starts with its slack, and bears little.
  constexpr double far = 10;
  double inequalities = 0;
  for (const RowLimit& limit : limits) inequalities += limit.equal ? 0 : limit.share;
  const double mu = 1 / std::sqrt(1 + inequalities);
  arrays_.middleCols(below, 2).setOnes();
  for (Index i = 0; i < count_; ++i) {
    const RowLimit& limit = limits[i];
    auto at = arrays_.row(i);
    rows_[i] = limit.row;
    at[sign] = limit.sign;
    at[bound] = limit.bound;
    at[share] = limit.share;
    at[compliance] = limit.compliance;
    const double room = limit.bound < far ? 1 : limit.bound;
    at[multiplier] = limit.equal ? 0 : std::min(mu * limit.share / room, limit.penalty / 2);
    at[below] = limit.equal ? limit.penalty : at[multiplier];
    at[above] = limit.penalty - at[multiplier];
    at[slack] = mu * limit.share / at[below];
    at[violation] = mu * limit.share / at[above];
  }
  degree_ = 2 * arrays_.col(share).sum();
  sum_products();
}

void ElasticLimits::start_from(const Vector& rows, const Vector& multipliers,
                               double complementarity) {
  for (Index i = 0; i < count_; ++i) {
    auto at = arrays_.row(i);
    const bool equal = at[below] != at[multiplier];
    const double range = at[below] + at[above], least = at[multiplier] - at[below];
    // Multipliers sum to about 1 and slacks are about 1, so this is their natural ratio.
    const double ratio = 2 * at[share] / degree_, product = complementarity * ratio;
    // The end that λ is nearer to, and the primal variable that belongs to it.
    const bool is_upper = multipliers[i] > (equal ? 0 : range / 2);
    const double beyond = at[sign] * rows[rows_[i]] - at[bound] - at[compliance] * multipliers[i];
    double dual = std::clamp(is_upper ? least + range - multipliers[i] : multipliers[i] - least,
                             0.0, range / 2);
    double primal = equal && dual > range / 4 ? 0 : std::max(is_upper ? beyond : -beyond, 0.0);
    if (primal * dual < product) {
      const double apart = primal * ratio - dual;
      const double larger = (std::abs(apart) + std::sqrt(apart * apart + 4 * product * ratio)) / 2;
      dual = std::min(apart > 0 ? product * ratio / larger : larger, range / 2);
      primal = product / dual;
    }
    at[is_upper ? above : below] = dual;
    at[is_upper ? violation : slack] = primal;
    at[is_upper ? below : above] = range - dual;
    at[is_upper ? slack : violation] = product / (range - dual);
    at[multiplier] = least + at[below];
  }
  sum_products();
}

void ElasticLimits::sum_products() {
  complementarity_ =
      arrays_.col(slack).dot(arrays_.col(below)) + arrays_.col(violation).dot(arrays_.col(above));
}

void ElasticLimits::add_multipliers(Vector& multipliers) const {
  for (Index i = 0; i < count_; ++i)
    multipliers[rows_[i]] += arrays_(i, sign) * arrays_(i, multiplier);
}

void ElasticLimits::add_forces(Vector& forces) const {
  const double* own = arrays_.col(force).data();
  for (Index i = 0; i < count_; ++i) forces[rows_[i]] += own[i];
}

bool ElasticLimits::can_absorb(const Vector& row_steps) const {
  for (Index i = 0; i < count_; ++i) {
    const auto at = arrays_.row(i);
    if (!(at[below] + at[weight] * at[sign] * row_steps[rows_[i]] > 0)) return false;
  }
  return true;
}

void ElasticLimits::absorb(const Vector& row_steps) {
  for (Index i = 0; i < count_; ++i) {
    auto at = arrays_.row(i);
    const double change = at[weight] * at[sign] * row_steps[rows_[i]];
    at[multiplier] += change;
    at[below] += change;
  }
}

}  // namespace rachford
