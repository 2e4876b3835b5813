#include "certificate/general/coupled_gap.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/clip.hpp"
#include "certificate/general/dual_control.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// Node by node, and between the kinks of the dual's control.
class CoupledIntegral {
 public:
  CoupledIntegral(ElementTrajectory& trajectory, ControlGaps& controls, Gap& gap)
      : trajectory_(trajectory),
        model_(trajectory.model()),
        controls_(controls),
        gap_(gap),
        n_(model_.states()),
        m_(model_.controls()),
        choose_(model_),
        leaks_(Matrix::Zero(m_, trajectory.elements())) {}

  void run() {
    for (Span& span : trajectory_.spans()) add_span(span);
    for (const Index i : choose_.coupled()) controls_.charge_leaks(i, leaks_.row(i), gap_);
  }

 private:
  struct Share {
    Vector terms, leftover;
  };

  void add_span(Span& span) {
    pulse();
    const TermNodes& data = trajectory_.terms_on(span);
    // z, the witness's ẑ, the slope in u there, and the witness's multipliers of u.
    Nodes smooth(legendre::terms, 2 * n_ + 4 * m_), pulled = Nodes::Zero(legendre::terms, n_ + m_);
    data.h.add_product(span.dual - data.reference.values, pulled);
    smooth.leftCols(2 * n_ + 3 * m_) << span.z, span.dual,
        pulled.rightCols(m_) - controls_.pulls(span);
    for (Index i = 0; i < m_; ++i)
      smooth.col(2 * n_ + 3 * m_ + i) =
          trajectory_.density_on(span, i, 1) - trajectory_.density_on(span, i, -1);
    Nodes pull(legendre::terms, m_), curvature(legendre::terms, m_);
    Share share = none();
    const RunningTerms* at = nullptr;
    for (Index j = 0; j < legendre::terms; ++j) {
      if (j == 0 || Model::varies_in(span.cell()))
        at = &trajectory_.terms_at(span.cell(), span.time_at(j));
      const DualControl choice = add_node(span, span.weight(j), *at, smooth.row(j), share);
      pull.row(j) = choice.pull;
      curvature.row(j) = choice.curvature;
      for (const Index i : choose_.coupled()) {
        span.unclipped(j, i) =
            (model_.may_jump(i) ? span.z(j, n_ + i) : span.dual(j, n_ + i) + choice.change[i]) +
            choice.multipliers[i] / data.plant.r[i][j];
      }
    }
    std::vector<double> cuts;
    for (const Index i : choose_.coupled())
      append_kinks(span, i, pull.col(i), curvature.col(i), data.fuel[i], cuts);
    if (!cuts.empty()) share = between(span, smooth, std::move(cuts));
    gap_.indicators.col(span.element) += share.terms.cwiseAbs();
    gap_.leftover.col(span.element) += share.leftover;
  }

  [[nodiscard]] Share none() const { return {Vector::Zero(model_.parts()), Vector::Zero(n_)}; }

  DualControl add_node(const Span& span, double weight, const RunningTerms& at,
                       const Vector& smooth, Share& share) {
    const Index size = n_ + m_;
    DualControl choice =
        choose_(at, smooth.segment(size + n_, m_), smooth.segment(2 * size, m_), smooth.tail(m_));
    Vector apart = Vector::Zero(size);
    if (model_.has_cross_term()) apart.head(n_) = smooth.head(n_) - smooth.segment(size, n_);
    for (const Index i : choose_.coupled()) {
      apart[n_ + i] = smooth[n_ + i] - smooth[size + n_ + i] - choice.change[i];
      ScalarTerm term{at.lower[i], at.upper[i], at.fuel[i]};
      const double u = term.project(smooth[n_ + i]), multiplier = choice.multipliers[i];
      const double borne = ScalarTerm{term.lower == -infinity ? -term.fuel : -infinity,
                                      term.upper == infinity ? term.fuel : infinity}
                               .project(multiplier);
      leaks_(i, span.element) = std::max(leaks_(i, span.element), std::abs(multiplier - borne));
      share.terms[model_.part_of(n_ + i)] += weight * term.gap(u, borne);
    }
    const Vector pulled = model_.times_h().times(at.h, apart);
    for (Index j = 0; j < size; ++j)
      share.terms[model_.part_of(j)] += weight * apart[j] * pulled[j] / 2;
    if (model_.has_cross_term())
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
    for (const Span::Values* bounds : {&span.lower, &span.upper})
      append_around(pull - curvature.cwiseProduct(bounds->col(i)));
  }

  Share between(const Span& span, const Nodes& smooth, std::vector<double> cuts) {
    Matrix series(legendre::terms, smooth.cols());
    for (Index c = 0; c < smooth.cols(); ++c) series.col(c) = legendre::interpolate(smooth.col(c));
    Share share = none();
    for (const Arc& part : parts_between(std::move(cuts))) {
      const Matrix values = Matrix(legendre::basis_on(part.from, part.to)) * series;
      const Polynomial weights = span.width() * weights_on(part);
      for (Index j = 0; j < legendre::terms; ++j) {
        const double xi = part.from + (1 + legendre::tables().nodes[j]) / 2 * (part.to - part.from);
        add_node(span, weights[j], trajectory_.terms_at(span.cell(), span.elapsed_at(xi)),
                 values.row(j), share);
      }
    }
    return share;
  }

  ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  ControlGaps& controls_;
  Gap& gap_;
  Index n_, m_;
  DualChooser choose_;
  Matrix leaks_;  // m × K; see ControlGaps::charge_leaks().
};

}  // namespace

void add_coupled_gap(ElementTrajectory& trajectory, ControlGaps& controls, Gap& gap) {
  CoupledIntegral(trajectory, controls, gap).run();
}

}  // namespace rachford
