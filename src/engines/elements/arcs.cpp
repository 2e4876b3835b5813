#include "engines/elements/arcs.hpp"

#include <algorithm>
#include <map>

#include "algebra/bernstein.hpp"
#include "engines/elements/jump_reading.hpp"
#include "engines/elements/node_data.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {
namespace {

/// A coarse pair tells a control's mode no more closely than this share of its size.
constexpr double guess_noise = 1e-3;

/// One Bernstein coefficient of a row, at the time that it mostly speaks of.
struct Coefficient {
  double elapsed, mass;
  double pressure;  ///< Its multiplier over its slack, which is 1 where both are of the usual size.
};

/// Adds the runs of active coefficients between two breaks.
void add_runs(const Contact& whole, const std::vector<Coefficient>& coefficients,
              std::vector<Contact>& arcs) {
  // Where a row sees u, its multiplier grows from 0 at a junction, so it shows late.
  const double least = whole.order == 0 ? 0.1 : 1;
  // The mass of a touch spreads over up to this many coefficients, and that of a first-order row at
  // a break over two.
  constexpr std::size_t touch_width = control_terms + 2, end_width = 2;
  const std::size_t count = coefficients.size();
  const auto is_on = [&](std::size_t j) { return j < count && coefficients[j].pressure > least; };
  for (std::size_t first = 0, end = 0; first < count; first = end + 1) {
    double mass = 0, moment = 0, inertia = 0;
    // The coefficients ripple on an arc, so gaps of up to two belong to it.
    for (end = first;
         is_on(end) || (end > first && (is_on(end + 1) || (is_on(end - 1) && is_on(end + 2))));
         ++end) {
      mass += coefficients[end].mass;
      moment += coefficients[end].mass * coefficients[end].elapsed;
      inertia += coefficients[end].mass * std::pow(coefficients[end].elapsed, 2);
    }
    if (end == first) continue;
    Contact arc = whole;
    if (first > 0) arc.from = (coefficients[first - 1].elapsed + coefficients[first].elapsed) / 2;
    if (end < count) arc.to = (coefficients[end - 1].elapsed + coefficients[end].elapsed) / 2;
    const bool at_break = first == 0 || end == count;
    // An arc of the second order has atoms at both its ends.
    const bool is_spread =
        inertia / mass - std::pow(moment / mass, 2) > std::pow((arc.to - arc.from) / 5, 2);
    if (whole.order > max_arc_order ||
        (whole.order == max_arc_order &&
         (end - first <= touch_width || (!is_spread && !at_break))) ||
        (whole.order == 1 && at_break && end - first <= end_width)) {
      arc.from = arc.to = first == 0 ? whole.from : end == count ? whole.to : moment / mass;
      arc.stiffness = mass;
    } else if (arc.is_touch()) {
      continue;
    }
    arcs.push_back(arc);
  }
}

std::vector<Modes> modes_in(const QuadraticModel& model, const std::vector<Element>& elements,
                            const Scales& scales, const Witness& pair,
                            const std::vector<Contact>& arcs) {
  const Index count = std::ssize(elements), terms = model.controls() * control_terms;
  const Matrix controls = Matrix::Map(pair.dual_u.values.data(), terms, count);
  Matrix densities =
      Matrix::Map(pair.densities.values.data(), model.rows() * control_terms, count).topRows(terms);
  auto curves = Matrix::Map(densities.data(), control_terms, model.controls() * count);
  curves = bernstein::to_legendre(control_terms) * curves;
  std::vector<Modes> modes;
  for (Index i = 0; i < model.controls(); ++i) {
    modes.push_back(model.may_jump(i) ? modes_between_jumps(model, elements, scales, i, pair, arcs)
                                      : modes_called_for(model, elements, scales, i, controls,
                                                         densities, guess_noise));
  }
  return modes;
}

}  // namespace

RowGain gain_of(const QuadraticModel& model, Index row, double elapsed) {
  const NodeData data(model, elapsed, elapsed, true);
  const Vector weights = data.terms[0].weights.row(row);
  RowGain gain{0, weights.tail(model.controls())};
  Vector on_states = weights.head(model.states()).cwiseProduct(model.plant().to_user().diagonal());
  for (; peak(gain.weights) == 0 && gain.order <= max_arc_order; ++gain.order) {
    gain.weights = data.plant[0].b().transpose() * on_states;
    on_states = data.plant[0].a().transpose() * on_states;
  }
  return gain;
}

Contact stretch_around(const QuadraticModel& model, double elapsed) {
  const std::vector<Cell>& cells = model.plant().cells();
  const int stretch = model.cell_at(elapsed).stretch;
  const auto first = std::ranges::lower_bound(cells, stretch, {}, &Cell::stretch),
             end = std::ranges::upper_bound(cells, stretch, {}, &Cell::stretch);
  return {0, 1, elapsed, elapsed, first->begin, (end - 1)->end};
}

Contact arc_near(const QuadraticModel& model, Index row, double sign, double elapsed) {
  Contact arc = stretch_around(model, elapsed);
  arc.row = row;
  arc.sign = sign;
  arc.order = gain_of(model, row, elapsed).order;
  return arc;
}

ActiveSet read_active_set(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, const Program& inner, const Witness& pair) {
  ActiveSet found{{}, {}, std::vector<double>(model.points().size()), inner.cost_size()};
  // By the row, the sign and the element.
  std::map<std::pair<Index, double>, std::vector<std::vector<Coefficient>>> sides;
  inner.visit_limits(
      [&](const LimitOrigin& origin, const RowLimit& limit, double mass, double pressure) {
        if (origin.kind == LimitOrigin::point && pressure > 1)
          found.point_signs[origin.row] = limit.sign;
        if (origin.kind != LimitOrigin::functional || origin.row < model.controls()) return;
        const Element& element = elements[origin.element];
        auto& side = sides[{origin.row, limit.sign}];
        side.resize(elements.size());
        const double share = static_cast<double>(origin.term) / std::max(origin.held->count - 1, 1);
        side[origin.element].push_back({element.begin + share * element.width(),
                                        mass * scales.rows[origin.row] / origin.size, pressure});
      });
  for (const auto& [key, side] : sides) {
    for (std::size_t k = 0; k < elements.size();) {
      Contact whole =
          arc_near(model, key.first, key.second, (elements[k].begin + elements[k].end) / 2);
      whole.from = whole.earliest;
      whole.to = whole.latest;
      std::vector<Coefficient> coefficients;
      for (; k < elements.size() && elements[k].begin < whole.latest; ++k) {
        coefficients.insert(coefficients.end(), side[k].begin(), side[k].end());
        if (!side[k].empty()) continue;
        for (const double share : {0.0, 0.5, 1.0})
          coefficients.push_back({elements[k].begin + share * elements[k].width(), 0, 0});
      }
      add_runs(whole, coefficients, found.arcs);
    }
  }
  for (Contact& arc : found.arcs) {
    if (arc.is_touch()) {
      const Index k =
          std::ranges::lower_bound(elements, arc.from, {}, &Element::end) - elements.begin();
      const double rate = 2 / elements[k].width();
      const RowSeries bend =
          differentiation() *
          (differentiation() *
           excess_of(elements[k], inner.expansion().rows.col(k), arc.row, arc.sign, scales));
      const double curvature = rate * rate *
                               legendre::basis_at((arc.from - elements[k].begin) * rate - 1)
                                   .head<state_terms>()
                                   .dot(bend);
      arc.stiffness = curvature < 0 ? arc.stiffness / -curvature : 0;
    }
  }
  found.modes = modes_in(model, elements, scales, pair, found.arcs);
  if (model.is_singular()) fit_arcs_to_modes(model, found);
  return found;
}

bool join_arcs(std::vector<Contact>& arcs, double within) {
  const auto bound_of = [](const Contact& arc) {
    return std::tuple(arc.row, arc.sign, arc.earliest);
  };
  std::ranges::sort(arcs, {},
                    [&](const Contact& arc) { return std::pair(bound_of(arc), arc.from); });
  std::vector<Contact> joined;
  for (const Contact& arc : arcs) {
    if (joined.empty() || bound_of(joined.back()) != bound_of(arc) ||
        joined.back().to < arc.from - within) {
      joined.push_back(arc);
    } else if (!joined.back().is_touch() || !arc.is_touch()) {
      joined.back().to = std::max(joined.back().to, arc.to);
    }
  }
  std::swap(arcs, joined);
  return arcs.size() < joined.size();
}

}  // namespace rachford
