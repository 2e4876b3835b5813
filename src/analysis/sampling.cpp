#include "analysis/sampling.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

template <typename Values>
void append(Series& series, const Values& values) {
  series.columns = values.size();
  for (Index i = 0; i < values.size(); ++i) series.values.push_back(values[i]);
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

class Sampler {
 public:
  Sampler(const ElementTrajectory& trajectory, double gamma)
      : summed(Vector::Zero(trajectory.model().rows())),
        trajectory_(trajectory),
        model_(trajectory.model()),
        gamma_(gamma),
        n_(model_.states()),
        m_(model_.controls()),
        rows_(model_.rows() - m_),
        series_(legendre::terms, 2 * (n_ + m_) + rows_),
        z_(n_ + m_),
        at_time_(series_.cols()),
        row_origins_(model_.constants().weights.bottomLeftCorner(rows_, n_) *
                     model_.plant().origin()) {}

  void add(const Span& span, double elapsed) {
    if (std::exchange(span_, &span) != &span) {
      series_ << span.z.leftCols(n_), span.p, span.w,
          trajectory_.witness().claim == Claim::optimal ? Nodes(span.unclipped)
                                                        : Nodes(span.z.rightCols(m_)),
          span.densities.rightCols(rows_);
      for (Index j = 0; j < series_.cols(); ++j)
        series_.col(j) = legendre::interpolate(series_.col(j));
    }
    const double xi = span.xi_at(elapsed);
    const Polynomial basis = legendre::basis_at(xi);
    for (Index j = 0; j < 2 * (n_ + m_); ++j) at_time_[j] = basis.dot(series_.col(j));
    const RunningTerms& at = trajectory_.terms_at(span.cell(), elapsed);
    const Polynomial on_element =
        legendre::basis_at(span.from + (1 + xi) / 2 * (span.to - span.from));
    z_.head(n_) = at_time_.head(n_);
    for (Index i = 0; i < m_; ++i)
      z_[n_ + i] = ScalarTerm{at.lower[i], at.upper[i]}.project(
          on_element.dot(trajectory_.control_on(span.element, i)));
    const Vector& origin = model_.plant().origin();
    append(samples.x, z_.head(n_) + origin);
    append(samples.u, z_.tail(m_));
    append(samples.p, at_time_.segment(n_, n_));
    append(samples.w, at_time_.segment(2 * n_, m_));
    append(samples.phi, z_.tail(m_) + (1 - gamma_) / gamma_ * at_time_.segment(2 * n_ + m_, m_));
    append(samples.lower, at.lower.head(m_));
    append(samples.upper, at.upper.head(m_));
    if (model_.has_state_reference()) append(samples.x_ref, at.reference.head(n_) + origin);
    if (model_.has_control_reference()) append(samples.u_ref, at.reference.tail(m_));
    if (rows_ == 0) return;
    append(samples.y, model_.times_weights().times(at.weights, z_).tail(rows_) + row_origins_);
    append(samples.y_lower, at.lower.tail(rows_) + row_origins_);
    append(samples.y_upper, at.upper.tail(rows_) + row_origins_);
    const Polynomial integrals = span.width() * integrals_to(xi, basis);
    for (Index j = 2 * (n_ + m_); j < series_.cols(); ++j)
      at_time_[j] = integrals.dot(series_.col(j));
    append(samples.eta, summed.tail(rows_) + at_time_.tail(rows_));
  }

  Solution samples;
  Vector summed;  ///< Each row's multiplier up to the span.

 private:
  const ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  double gamma_;
  Index n_, m_, rows_;
  const Span* span_ = nullptr;
  Nodes series_;  // Its x, p, w, unclipped and densities.
  Vector z_, at_time_, row_origins_;
};

}  // namespace

Solution sample_trajectory(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                           std::vector<double> times, double gamma) {
  const QuadraticModel& model = trajectory.model();
  Sampler sampler(trajectory, gamma);
  auto atom = adjoint.atoms.begin();
  const auto pass_atoms = [&](Index knot) {
    for (; atom != adjoint.atoms.end() && atom->knot <= knot; ++atom) {
      if (!atom->of_point) sampler.summed[atom->row] += atom->mass;
    }
  };
  std::size_t next = 0;
  for (const Span& span : trajectory.spans()) {
    pass_atoms(span.element);
    const bool last = &span == &trajectory.spans().back();
    for (; next < times.size(); ++next) {
      if (next % 256 == 0) progress("sampling");
      const double elapsed = times[next] - model.plant().t0();
      const bool second = elapsed == span.end && next > 0 && times[next] == times[next - 1];
      if (!last && (elapsed > span.end || second)) break;
      if (next + 1 == times.size()) pass_atoms(trajectory.elements());
      sampler.add(span, elapsed);
    }
    for (Index r = model.controls(); r < model.rows(); ++r)
      sampler.summed[r] += span.width() * mean_of(span.densities.col(r));
  }
  sampler.samples.t = std::move(times);
  return std::move(sampler.samples);
}

}  // namespace rachford
