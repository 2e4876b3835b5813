#include "analysis/sampling.hpp"

#include <algorithm>
#include <cmath>
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

Matrix series_of(const Matrix& values) {
  Matrix series(legendre::terms, values.cols());
  for (Index i = 0; i < values.cols(); ++i) series.col(i) = legendre::interpolate(values.col(i));
  return series;
}

void append(Series& series, const Vector& values) {
  series.columns = values.size();
  series.values.insert(series.values.end(), values.begin(), values.end());
}

/// ∫ P_k dξ / 2 from −1 to ξ, from the basis at ξ. The last is left out.
Polynomial integrals_to(double xi, const Polynomial& basis) {
  Polynomial integrals = Polynomial::Zero();
  integrals[0] = (1 + xi) / 2;
  for (int k = 1; k + 1 < legendre::terms; ++k) {
    integrals[k] = (basis[k + 1] / std::sqrt(2.0 * k + 3) - basis[k - 1] / std::sqrt(2.0 * k - 1)) /
                   (2 * std::sqrt(2.0 * k + 1));
  }
  return integrals;
}

}  // namespace

Solution sample_course(const Course& course, const std::vector<Atom>& atoms,
                       std::vector<double> times, double gamma) {
  const QuadraticModel& model = course.model();
  const Index n = model.states(), m = model.controls(), rows = model.rows() - m;
  Solution samples;
  Vector summed = Vector::Zero(model.rows());
  auto atom = atoms.begin();
  const auto pass_atoms = [&](Index knot) {
    for (; atom != atoms.end() && atom->knot <= knot; ++atom) {
      if (!atom->of_point) summed[atom->row] += atom->mass;
    }
  };
  std::size_t next = 0;
  for (const Span& span : course.spans()) {
    pass_atoms(span.element);
    const bool last = &span == &course.spans().back();
    const Matrix densities = series_of(span.densities);
    Matrix values(legendre::terms, 2 * (n + m));
    values << span.z.leftCols(n), span.p, span.w,
        span.unclipped.size() > 0 ? span.unclipped : Matrix(span.z.rightCols(m));
    const Matrix series = series_of(values).transpose();
    for (; next < times.size(); ++next) {
      if (next % 256 == 0) progress("sampling");
      const double elapsed = times[next] - model.plant().t0();
      const bool second = elapsed == span.end && next > 0 && times[next] == times[next - 1];
      if (!last && (elapsed > span.end || second)) break;
      if (next + 1 == times.size()) pass_atoms(course.elements());
      const double xi = span.width() > 0
                            ? std::clamp(2 * (elapsed - span.begin) / span.width() - 1, -1.0, 1.0)
                            : 0;
      const Polynomial basis = legendre::basis_at(xi);
      const Vector at_time = series * Vector(basis);
      const RunningTerms& at = course.terms_at(*span.segment->cell, elapsed);
      Vector z(n + m);
      z << at_time.head(n),
          course.polynomials_at(course.witness().u, control_terms, span.element, elapsed)
              .cwiseMax(at.lower.head(m))
              .cwiseMin(at.upper.head(m));
      append(samples.x, z.head(n));
      append(samples.u, z.tail(m));
      append(samples.p, at_time.segment(n, n));
      append(samples.w, at_time.segment(2 * n, m));
      append(samples.phi, z.tail(m) + (1 - gamma) / gamma * at_time.tail(m));
      append(samples.lower, at.lower.head(m));
      append(samples.upper, at.upper.head(m));
      if (model.has_state_reference()) append(samples.x_ref, at.reference.head(n));
      if (model.has_control_reference()) append(samples.u_ref, at.reference.tail(m));
      if (rows == 0) continue;
      append(samples.y, model.times_weights().times(at.weights, z).tail(rows));
      append(samples.y_lower, at.lower.tail(rows));
      append(samples.y_upper, at.upper.tail(rows));
      append(samples.eta,
             (summed + span.width() * (densities.transpose() * Vector(integrals_to(xi, basis))))
                 .tail(rows));
    }
    summed += span.width() * densities.row(0).transpose();
  }
  samples.t = std::move(times);
  return samples;
}

}  // namespace rachford
