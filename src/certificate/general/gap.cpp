#include "certificate/general/gap.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/general/dual_control.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// With 0 × ∞ = 0, for a missing bound.
double times(double multiplier, double slack) { return multiplier == 0 ? 0 : multiplier * slack; }

/// Sums the gap over the spans. A control's term has a kink wherever the best response to the dual
/// changes its form, and Gauss's rule could miss a sliver on the wrong side of one. So it is
/// integrated between them.
class GapIntegral {
 public:
  explicit GapIntegral(const Course& course)
      : gap{0, Vector::Zero(course.elements()),
            Matrix::Zero(course.model().states(), course.elements())},
        course_(course),
        times_h_(course.model().times_h()),
        n_(course.model().states()),
        m_(course.model().controls()),
        choose_(course.model()) {}

  void add(Index element, double term) {
    gap.value += term;
    gap.blame[element] += std::abs(term);
  }

  void add_span(Span& span) {
    // Each row: z, the witness's ẑ, the slope in u there, and the witness's multipliers of u.
    Matrix smooth(legendre::terms, 2 * n_ + 4 * m_), pull(legendre::terms, m_),
        curvature(legendre::terms, m_), fuel(legendre::terms, m_);
    span.unclipped.resize(legendre::terms, m_);
    Share whole{0, Vector::Zero(n_)};
    course_.for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
      const Vector dual = dual_point(course_, span, j);
      const Matrix sides = course_.densities_at(span.element, span.time_at(j));
      Vector densities = sides.col(1) - sides.col(0);
      const Vector given = densities.head(m_);
      densities.head(m_).setZero();
      const Vector slope = (times_h_.times(at.h, dual - at.reference) + at.price +
                            course_.model().times_weights().transposed_times(at.weights, densities))
                               .tail(m_) -
                           Vector(span.w.row(j));
      smooth.row(j) << span.z.row(j), dual.transpose(), slope.transpose(), given.transpose();
      const DualControl choice = add_node(span.weight(j), at, smooth.row(j), whole);
      pull.row(j) = choice.pull;
      curvature.row(j) = choice.curvature;
      fuel.row(j) = at.fuel;
      for (Index i = 0; i < m_; ++i) {
        span.unclipped(j, i) =
            (course_.model().may_jump(i) ? span.z(j, n_ + i) : dual[n_ + i] + choice.change[i]) +
            choice.multipliers[i] / plant.r()[i];
      }
      for (Index row = m_; row < sides.rows(); ++row) {
        add(span.element,
            span.weight(j) * (times(sides(row, 0), span.rows(j, row) - at.lower[row]) +
                              times(sides(row, 1), at.upper[row] - span.rows(j, row))));
      }
    });
    std::vector<double> cuts;
    for (Index i = 0; i < m_; ++i)
      append_kinks(span, i, pull.col(i), curvature.col(i), fuel.col(i), cuts);
    if (!cuts.empty()) whole = between(span, smooth, std::move(cuts));
    add(span.element, whole.value);
    gap.leftover.col(span.element) += whole.leftover;
  }

  Gap gap;

 private:
  struct Share {
    double value;
    Vector leftover;
  };

  DualControl add_node(double weight, const RunningTerms& at, const Vector& smooth, Share& share) {
    const Index size = n_ + m_;
    DualControl choice =
        choose_(at, smooth.segment(size + n_, m_), smooth.segment(2 * size, m_), smooth.tail(m_));
    Vector apart = smooth.head(size) - smooth.segment(size, size);
    apart.tail(m_) -= choice.change;
    double value = apart.dot(times_h_.times(at.h, apart)) / 2;
    for (Index i = 0; i < m_; ++i) {
      const double u = std::min(std::max(smooth[n_ + i], at.lower[i]), at.upper[i]);
      value += regret(u, choice.multipliers[i], at.fuel[i], at.lower[i], at.upper[i]);
    }
    share.value += weight * value;
    if (course_.model().has_cross_term())
      share.leftover += weight * (at.h.topRightCorner(n_, m_) * choice.change).cwiseAbs();
    return choice;
  }

  /// The arguments hold values at the nodes.
  void append_kinks(const Span& span, Index i, const Polynomial& pull, const Polynomial& curvature,
                    const Polynomial& fuel, std::vector<double>& cuts) const {
    const auto append = [&](const Polynomial& values) {
      legendre::append_roots(legendre::interpolate(values), cuts);
    };
    const auto append_around = [&](const Polynomial& values) {
      append(values - fuel);
      if (peak(fuel) > 0) append(values + fuel);
    };
    if (peak(fuel) > 0) append(span.z.col(n_ + i));
    if (peak(fuel) > 0 || curvature.minCoeff() == 0) append_around(pull);
    if (peak(curvature) == 0) return;
    for (const Matrix* bounds : {&span.lower, &span.upper})
      append_around(pull - curvature.cwiseProduct(bounds->col(i)));
  }

  Share between(const Span& span, const Matrix& smooth, std::vector<double> cuts) {
    const legendre::Tables& gauss = legendre::tables();
    Matrix series(legendre::terms, smooth.cols());
    for (Index c = 0; c < smooth.cols(); ++c) series.col(c) = legendre::interpolate(smooth.col(c));
    Share share{0, Vector::Zero(n_)};
    for (const Arc& part : parts_between(std::move(cuts))) {
      const Matrix values = Matrix(legendre::basis_on(part.from, part.to)) * series;
      const Polynomial weights = span.width() * weights_on(part);
      for (Index j = 0; j < legendre::terms; ++j) {
        const double xi = part.from + (1 + gauss.nodes[j]) / 2 * (part.to - part.from);
        add_node(weights[j], course_.terms_at(*span.segment->cell, span.elapsed_at(xi)),
                 values.row(j), share);
      }
    }
    return share;
  }

  const Course& course_;
  const Product& times_h_;
  Index n_, m_;
  DualChooser choose_;
};

}  // namespace

Gap duality_gap(Course& course, const std::vector<Atom>& atoms) {
  const Index count = course.elements();
  GapIntegral integral(course);
  for (Span& span : course.spans()) integral.add_span(span);
  for (const Atom& atom : atoms) {
    const double term = atom.mass * (atom.bound - atom.weights.dot(course.state_at(atom.knot)));
    integral.add(std::max<Index>(atom.knot - 1, 0), term / 2);
    integral.add(std::min(atom.knot, count - 1), term / 2);
  }
  const Witness& witness = course.witness();
  const Vector apart =
      course.state_at(count) -
      course.polynomials_at(witness.dual_x, state_terms, count - 1, witness.elapsed.back());
  integral.add(count - 1, apart.dot(course.model().terminal().h * apart) / 2);
  return std::move(integral.gap);
}

}  // namespace rachford
