#include "certificate/general/row_sides.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {

std::vector<RowSide> row_sides(const ElementTrajectory& trajectory) {
  std::vector<RowSide> sides;
  for (const QuadraticModel::Label& label : trajectory.model().labels()) {
    const Index r = label.place;
    if (label.report == Report::nothing) continue;
    bool equal = true, has_lower = false, has_upper = false;
    const auto see = [&](double lower, double upper) {
      has_lower = has_lower || std::isfinite(lower);
      has_upper = has_upper || std::isfinite(upper);
      equal = equal && (lower == upper || (lower == -infinity && upper == infinity));
    };
    if (label.is_point)
      see(trajectory.model().points()[r].lower, trajectory.model().points()[r].upper);
    for (const Span& span : trajectory.spans()) {
      if (label.is_point) break;
      for (const Index node : {0, legendre::terms / 2, legendre::terms - 1})
        see(span.lower(node, r), span.upper(node, r));
    }
    if (has_lower && !equal) sides.push_back({&label, -1, false});
    if (has_upper) sides.push_back({&label, 1, equal});
  }
  return sides;
}

std::vector<Station> stations_of(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                                 const RowSide& side, double far) {
  const Index r = side.label->place;
  const double sign = side.sign;
  std::vector<Station> stations;
  auto atom = adjoint.atoms.begin();
  const auto pass_atoms = [&](Index knot, Index span) {
    for (; atom != adjoint.atoms.end() && atom->knot <= knot; ++atom) {
      if (atom->of_point != side.label->is_point || atom->row != r ||
          (!side.equal && sign * atom->mass < 0))
        continue;
      stations.push_back({trajectory.witness().elapsed[atom->knot],
                          sign * (atom->bound - atom->value), sign * atom->mass, span});
    }
  };
  if (side.label->is_point) {
    const PointRow& row = trajectory.model().points()[r];
    const double value = value_at(trajectory, *side.label);
    const Index span = trajectory.index_of(trajectory.span_at(row.elapsed));
    stations.push_back({row.elapsed, sign * ((sign > 0 ? row.upper : row.lower) - value), 0, span});
    pass_atoms(trajectory.elements(), span);
    return stations;
  }
  // The values at the ends, from those at the nodes.
  static const legendre::Polynomial to_begin = legendre::tables().to_coefficients.transpose() *
                                               legendre::basis_at(-1),
                                    to_end = to_begin.reverse();
  for (const Span& span : trajectory.spans()) {
    const Index s = trajectory.index_of(span);
    pass_atoms(span.element, s);
    const legendre::Polynomial slacks =
        sign * ((sign > 0 ? span.upper : span.lower).col(r) - span.rows.col(r));
    const double first = std::isfinite(slacks[0]) ? to_begin.dot(slacks) : infinity,
                 last = std::isfinite(slacks[0]) ? to_end.dot(slacks) : infinity;
    if (const double least = std::min({slacks.minCoeff(), first, last});
        least >= far && least > 0) {
      stations.push_back({(span.begin + span.end) / 2, least, 0, s});
      continue;
    }
    stations.push_back({span.begin, first, 0, s});
    for (Index j = 0; j < legendre::terms; ++j) {
      const double mass = sign * span.densities(j, r) * span.weight(j);
      stations.push_back({span.time_at(j), slacks[j], side.equal ? mass : std::max(mass, 0.0), s});
    }
    stations.push_back({span.end, last, 0, s});
  }
  pass_atoms(trajectory.elements(), std::ssize(trajectory.spans()) - 1);
  return stations;
}

double value_at(const ElementTrajectory& trajectory, const QuadraticModel::Label& row) {
  const PointRow* rows = &trajectory.model().points()[row.place];
  const auto x = trajectory.starts.col(trajectory.knot_at(rows->elapsed));
  double square = 0;
  for (Index i = 1; i <= row.entries; ++i)
    square += std::pow(rows[i].weights.dot(x) - rows[i].upper, 2);
  return rows->weights.dot(x) + std::sqrt(square);
}

double mass_of(const RowSide& side, const Witness& witness) {
  const Index r = side.label->place;
  const auto own = [&](double mass) { return side.equal ? mass : std::max(side.sign * mass, 0.0); };
  if (side.label->is_point) return own(witness.point_multipliers[r]);
  double sum = 0;
  for (std::size_t k = 0; k + 1 < witness.elapsed.size(); ++k) {
    double heights = 0;
    for (int i = 0; i < control_terms; ++i)
      heights += own(witness.densities(k, r * control_terms + i));
    sum += heights * (witness.elapsed[k + 1] - witness.elapsed[k]) / control_terms +
           own(witness.atoms(k, 2 * r)) + own(witness.atoms(k, 2 * r + 1));
  }
  return sum;
}

}  // namespace rachford
