#include "engines/elements/control_modes.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {

using legendre::Polynomial;

ControlLaw::ControlLaw(const QuadraticModel& model, const Element& element, Index control,
                       const Scales& scales)
    : element_(element), control_(control) {
  compliance_ = model.may_jump(control)
                    ? std::pow(scales.rows[control], 2) * model.plant().duration() / scales.cost
                    : element.width() /
                          element.maps->root.col((control + 1) * element.terms() - 1).squaredNorm();
  const double lower = element.lower(0, control), upper = element.upper(0, control);
  const bool has_zero = price(Mode::positive)[0] > 0 && lower < 0 && upper > 0;
  least_free_ = has_zero || upper <= 0 ? Mode::negative : Mode::positive;
  if (lower == upper) {
    thresholds_.emplace_back(infinity * Polynomial::Ones(), Mode::upper);
    return;
  }
  const Mode most_free = has_zero ? Mode::positive : least_free_;
  thresholds_.emplace_back(level(Mode::lower) + compliance_ * price(least_free_), least_free_);
  if (has_zero) {
    thresholds_.emplace_back(compliance_ * price(Mode::negative), Mode::zero);
    thresholds_.emplace_back(compliance_ * price(Mode::positive), Mode::positive);
  }
  thresholds_.emplace_back(level(Mode::upper) + compliance_ * price(most_free), Mode::upper);
}

Polynomial ControlLaw::level(Mode mode) const {
  if (mode == Mode::zero) return Polynomial::Zero();
  return (mode == Mode::lower ? element_.lower : element_.upper).col(control_);
}

Polynomial ControlLaw::price(Mode mode) const {
  if (element_.fuel.size() == 0) return Polynomial::Zero();
  return (mode == Mode::negative ? -1 : 1) * element_.fuel.col(control_);
}

Mode ControlLaw::between(Mode before, Mode after) const {
  if (is_free(before) || is_free(after)) return is_free(before) ? before : after;
  return std::min(before, after) == Mode::zero ? Mode::positive : least_free_;
}

std::pair<Mode, double> ControlLaw::mode_at(double xi, double z) const {
  std::pair found{Mode::lower, infinity};
  for (const auto& [threshold, above] : thresholds_) {
    const bool is_level = !std::isfinite(threshold[0]) || legendre::is_constant(threshold);
    const double over = z - (is_level ? threshold[0] : legendre::evaluate(threshold, xi));
    found = {over > 0 ? above : found.first, std::min(found.second, std::abs(over))};
  }
  return found;
}

std::array<ControlTick, control_terms> ControlLaw::ticks(const Witness& pair, Index index) const {
  const auto part = [&](const Series& series) {
    return ControlSeries::Map(&series.values[index * series.columns + control_ * control_terms]);
  };
  const ControlSeries u = bernstein::from_legendre(control_terms).lazyProduct(part(pair.u)),
                      m = part(pair.densities);
  std::array<ControlTick, control_terms> found{};
  for (int j = 0; j < control_terms; ++j) {
    const auto [mode, depth] =
        mode_at(2.0 * j / (control_terms - 1) - 1, u[j] + compliance_ * m[j]);
    found[j] = {u[j], m[j], mode, depth};
  }
  return found;
}

void ControlLaw::append_changes(const Polynomial& z, std::vector<double>& places) const {
  for (const auto& [threshold, above] : thresholds_) legendre::append_roots(z - threshold, places);
}

Modes modes_called_for(const QuadraticModel& model, const std::vector<Element>& elements,
                       const Scales& scales, Index control, const Matrix& controls,
                       const Matrix& densities, double noise) {
  std::vector<std::pair<ModeSpan, double>> visits;  // With their depths.
  std::vector<double> places;
  for (Index k = 0; k < std::ssize(elements); ++k) {
    const Element& element = elements[k];
    const ControlLaw law(model, element, control, scales);
    Polynomial z = Polynomial::Zero();
    z.head<control_terms>() = (controls.col(k) + law.compliance() * densities.col(k))
                                  .segment<control_terms>(control * control_terms);
    places = {-1, 1};
    law.append_changes(z, places);
    std::ranges::sort(places);
    for (std::size_t j = 0; j + 1 < places.size(); ++j) {
      const double xi = (places[j] + places[j + 1]) / 2;
      const auto [mode, depth] = law.mode_at(xi, legendre::evaluate(z, xi));
      if (visits.empty() || visits.back().first.mode != mode)
        visits.push_back({{element.elapsed_at(places[j]), mode}, 0});
      visits.back().second = std::max(visits.back().second, depth);
    }
  }
  Modes modes;
  for (const auto& [span, depth] : visits) {
    if (depth > noise * scales.rows[control] && (modes.empty() || modes.back().mode != span.mode))
      modes.push_back(span);
  }
  if (modes.empty()) modes.push_back(visits[0].first);
  modes[0].begin = 0;
  return modes;
}

}  // namespace rachford
