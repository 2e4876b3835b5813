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
        row_origins_(model_.constants().weights.leftCols(n_) * model_.plant().origin()),
        shown_(sampled_rows(model_)) {}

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
    append_entries(span, xi, at);
    if (shown_.empty()) return;
    append_rows(at);
    const Polynomial integrals = span.width() * integrals_to(xi, basis);
    samples.eta.columns = shown_.size();
    for (const Index r : shown_)
      samples.eta.values.push_back(summed[r] + integrals.dot(series_.col(2 * n_ + m_ + r)));
  }

  Solution samples;
  Vector summed;  ///< Each row's multiplier up to the span.

 private:
  /// Of the user's states and controls.
  void append_entries(const Span& span, double xi, const RunningTerms& at) {
    const UserLayout& layout = model_.layout();
    const Vector& origin = model_.plant().origin();
    const Index n = layout.states;
    append(samples.x, z_.head(n) + origin.head(n));
    append(samples.p, at_time_.segment(n_, n));
    if (model_.has_state_reference()) append(samples.x_ref, at.reference.head(n) + origin.head(n));
    const auto add = [&](Series& series, double value) {
      series.columns = layout.controls.size();
      series.values.push_back(value);
    };
    for (Index i = 0; i < std::ssize(layout.controls); ++i) {
      const Index j = layout.controls[i], r = model_.box_of(i);
      const double shift = j < n_ ? origin[j] : 0;
      const ScalarTerm box =
          r < 0 ? ScalarTerm() : ScalarTerm{at.lower[r] + shift, at.upper[r] + shift};
      const double u = j < n_ ? box.project(z_[j] + shift) : z_[j];
      add(samples.u, u);
      add(samples.w, j < n_ ? dual_of_state(span, xi, j) : at_time_[2 * n_ + i]);
      add(samples.phi, u + (1 - gamma_) / gamma_ * (j < n_ ? u : at_time_[2 * n_ + m_ + i]));
      add(samples.lower, box.lower);
      add(samples.upper, box.upper);
      if (model_.has_control_reference()) add(samples.u_ref, at.reference[j] + shift);
    }
  }

  /// Bᵀp for a control with a rate, whose column of B lies in A.
  [[nodiscard]] double dual_of_state(const Span& span, double xi, Index j) const {
    const Model& plant = model_.plant();
    const Vector& scale = trajectory_.workspace().scale;
    const Cell& cell = span.cell();
    const Polynomial basis =
        legendre::basis_at(2 * (span.elapsed_at(xi) - cell.begin) / (cell.end - cell.begin) - 1);
    double sum = 0;
    for (Index i = 0; i < model_.layout().states; ++i) {
      if (plant.typical().a()(i, j) == 0) continue;
      sum += at_time_[n_ + i] * scale[i] / scale[j] * basis.dot(plant.series_of(cell, j * n_ + i));
    }
    return sum;
  }

  /// As the user gave them: with their offsets and norms, and without the slacks.
  void append_rows(const RunningTerms& at) {
    for (Index j = 0; j < z_.size(); ++j) z_[j] = is_slack(model_.role(j)) ? 0 : z_[j];
    const Vector shifts = row_origins_ + at.offset;
    const Vector values = model_.times_weights().times(at.weights, z_) + shifts;
    samples.y.columns = samples.y_lower.columns = samples.y_upper.columns = shown_.size();
    for (const QuadraticModel::Label& row : model_.labels()) {
      if (!row.is_sampled) continue;
      samples.y.values.push_back(values[row.place] +
                                 values.segment(row.first_shown, row.shown).norm());
      samples.y_lower.values.push_back(at.lower[row.place] + shifts[row.place]);
      samples.y_upper.values.push_back(at.upper[row.place] + shifts[row.place]);
    }
  }

  const ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  double gamma_;
  Index n_, m_, rows_;
  const Span* span_ = nullptr;
  Nodes series_;  // Its x, p, w, unclipped and densities.
  Vector z_, at_time_, row_origins_;
  std::vector<Index> shown_;
};

}  // namespace

std::vector<Index> sampled_rows(const QuadraticModel& model) {
  std::vector<Index> rows;
  for (const QuadraticModel::Label& row : model.labels()) {
    if (row.is_sampled) rows.push_back(row.place);
  }
  return rows;
}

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
