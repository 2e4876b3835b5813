#include "engines/elements/control_modes.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

bool starts_a_stretch(const QuadraticModel& model, double elapsed) {
  const Cell& cell = model.cell_at(elapsed);
  return cell.begin == elapsed && (elapsed == 0 || (&cell - 1)->stretch != cell.stretch);
}

}  // namespace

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
  const Polynomial basis = legendre::basis_at(xi);
  std::pair found{Mode::lower, infinity};
  for (const auto& [threshold, above] : thresholds_) {
    const double over = z - (std::isfinite(threshold[0]) ? basis.dot(threshold) : threshold[0]);
    found = {over > 0 ? above : found.first, std::min(found.second, std::abs(over))};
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

Modes modes_between_jumps(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, Index control, const Witness& pair, double ramp) {
  struct Run {
    ModeSpan span;
    double first, last, width = 0, integral = 0;
  };
  std::vector<Run> runs;
  for (std::size_t k = 0; k < elements.size(); ++k) {
    const Element& element = elements[k];
    const ControlLaw law(model, element, control, scales);
    const Vector u =
        bernstein::from_legendre(control_terms) *
        Vector::Map(&pair.u.values[k * pair.u.columns + control * control_terms], control_terms);
    const double step = element.width() / control_terms;
    for (int j = 0; j < control_terms; ++j) {
      const double z = u[j] + law.compliance() * pair.densities(k, control * control_terms + j);
      const Mode mode = law.mode_at(2.0 * j / (control_terms - 1) - 1, z).first;
      if (runs.empty() || runs.back().span.mode != mode)
        runs.push_back({{element.begin + j * step, mode}, u[j], u[j]});
      runs.back().last = u[j];
      runs.back().width += step;
      runs.back().integral += step * u[j];
    }
  }
  Modes modes;
  for (std::size_t j = 0; j < runs.size(); ++j) {
    const Run& run = runs[j];
    if (is_free(run.span.mode) && run.width < ramp && j > 0 && j + 1 < runs.size() &&
        runs[j - 1].span.mode != runs[j + 1].span.mode) {
      const double before = runs[j - 1].last, after = runs[j + 1].first;
      runs[j + 1].span.begin =
          run.span.begin +
          std::clamp((run.integral - after * run.width) / (before - after), 0.0, run.width);
      continue;
    }
    ModeSpan& span = modes.emplace_back(run.span);
    span.jumps = !starts_a_stretch(model, span.begin);
    span.stiffness = scales.cost / std::pow(model.plant().duration() * scales.rows[control], 2);
  }
  return modes;
}

}  // namespace rachford
