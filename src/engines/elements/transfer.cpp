#include "engines/elements/transfer.hpp"

#include <algorithm>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

using Curve = Eigen::Matrix<double, control_terms, 1>;
using Conversion = Eigen::Matrix<double, control_terms, control_terms>;

/// The Bernstein coefficients between two shares of the width, by de Casteljau's algorithm.
Curve restricted(Curve curve, double from, double to) {
  for (int level = 1; level < control_terms && to < 1; ++level) {
    for (int j = control_terms - 1; j >= level; --j)
      curve[j] = curve[j - 1] + to * (curve[j] - curve[j - 1]);
  }
  const double share = to > 0 ? from / to : 0;
  for (int level = 1; level < control_terms && share > 0; ++level) {
    for (int j = 0; j < control_terms - level; ++j) curve[j] += share * (curve[j + 1] - curve[j]);
  }
  return curve;
}

/// The Bernstein coefficients from `begin` to `end` of a function that has those of `curve_on`(k)
/// between the knots k and k + 1. Across a knot its values stand in for them.
template <typename CurveOn>
Curve curve_between(const std::vector<double>& knots, std::size_t first, double begin, double end,
                    const CurveOn& curve_on) {
  const auto share = [&](std::size_t k, double t) {
    return (t - knots[k]) / (knots[k + 1] - knots[k]);
  };
  if (end <= knots[first + 1])
    return restricted(curve_on(first), share(first, begin), share(first, end));
  Curve values;
  for (int j = 0; j < control_terms; ++j) {
    const double t = begin + (end - begin) * (j + 0.5) / control_terms;
    while (knots[first + 1] < t && first + 2 < knots.size()) ++first;
    values[j] = restricted(curve_on(first), 0, share(first, t))[control_terms - 1];
  }
  return values;
}

}  // namespace

Witness transferred(const Witness& witness, const std::vector<Element>& elements) {
  static const Conversion to_curve = bernstein::from_legendre(control_terms),
                          to_series = bernstein::to_legendre(control_terms);
  const auto resized = [](const Series& series, std::size_t rows) {
    return Series{series.columns, std::vector<double>(rows * series.columns)};
  };
  const auto part = [](const Series& series, std::size_t k, std::size_t first) {
    return Curve::Map(&series.values[k * series.columns + first]);
  };
  const std::vector<double>& knots = witness.elapsed;
  const auto n = static_cast<Index>(witness.x.columns);
  Witness found;
  found.elapsed = {0};
  found.x = resized(witness.x, elements.size() + 1);
  found.u = resized(witness.u, elements.size());
  found.densities = resized(witness.densities, elements.size());
  found.atoms = resized(witness.atoms, elements.size());
  found.point_multipliers = witness.point_multipliers;
  std::copy_n(witness.x.values.begin(), n, found.x.values.begin());
  std::size_t old = 0;  // The element that holds the new one's start.
  for (std::size_t k = 0; k < elements.size(); ++k) {
    const Element& element = elements[k];
    const double begin = element.begin, end = found.elapsed.emplace_back(element.end);
    for (std::size_t i = 0; i < found.u.columns; i += control_terms) {
      const auto curve_on = [&](std::size_t j) -> Curve {
        return to_curve.lazyProduct(part(witness.u, j, i));
      };
      Curve::Map(&found.u(k, i)) =
          begin == knots[old] && end == knots[old + 1]
              ? Curve(part(witness.u, old, i))
              : Curve(to_series.lazyProduct(curve_between(knots, old, begin, end, curve_on)));
    }
    for (std::size_t i = 0; i < found.densities.columns; i += control_terms) {
      Curve::Map(&found.densities(k, i)) =
          curve_between(knots, old, begin, end,
                        [&](std::size_t j) -> Curve { return part(witness.densities, j, i); });
    }
    // An atom goes to the nearer end.
    for (; old + 1 < knots.size(); ++old) {
      for (std::size_t i = 0; i < found.atoms.columns; ++i) {
        const double t = knots[old + i % 2];
        if (t >= begin && t <= end)
          found.atoms(k, i - i % 2 + (2 * t > begin + end ? 1 : 0)) += witness.atoms(old, i);
      }
      if (knots[old + 1] >= end) break;
    }
    auto next = Vector::Map(&found.x(k + 1, 0), n);
    if (knots[old + 1] == end) {
      next = Vector::Map(&witness.x.values[++old * n], n);
      continue;
    }
    next = element.vectors->end;
    next += element.maps->end.rightCols(n).lazyProduct(Vector::Map(&found.x(k, 0), n));
    for (Index i = 0, terms = element.terms();
         i * control_terms < static_cast<Index>(found.u.columns); ++i)
      next += element.maps->end.middleCols(i * terms, terms)
                  .lazyProduct(part(found.u, k, i * control_terms).head(terms));
  }
  return found;
}

}  // namespace rachford
