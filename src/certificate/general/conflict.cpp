#include "certificate/general/conflict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/clip.hpp"
#include "algebra/factor.hpp"
#include "certificate/common/judgement.hpp"
#include "certificate/general/open_controls.hpp"
#include "certificate/general/row_sides.hpp"
#include "ode/flow.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// Where the start is free, p must vanish. It does by structure if its terms cancel to this share
/// of their size, or to their integration error if that is larger.
constexpr double cancelled = 20 * transition_error;
/// So must w − Dᵀη towards a missing bound, but to the rounding of the data and the multipliers. A
/// gain of 1e-11 of its terms is a way out for a control that nothing bounds.
constexpr double cancelled_gain = 32 * epsilon;

/// A part of the proof is named if it is over this share of all its terms.
constexpr double named = 1e-7;

/// A gap is listed if it is over this share of the arc that follows it.
constexpr double least_gap = 1e-3;

/// n × spans, in the plant's units: the terms that make up p, if nothing cancelled.
Matrix adjoint_terms(const ElementTrajectory& trajectory, const Adjoint& adjoint) {
  const QuadraticModel& model = trajectory.model();
  const Vector& scale = trajectory.workspace().scale;
  const Index n = model.states();
  const Flow flow(MPI_COMM_SELF, model.plant(), trajectory.witness().elapsed, checker_tolerance);
  const std::vector<Span>& spans = trajectory.spans();
  Matrix found = Matrix::Zero(n, std::ssize(spans));
  Vector carried = Vector::Zero(n);
  double in_all = 0;
  Index knot = trajectory.elements();
  for (Index k = flow.segment_count(); k-- > 0;) {
    const Segment& segment = flow.segments()[k];
    for (; knot > 0 && flow.nearest_knot(trajectory.witness().elapsed[knot]) > k; --knot) {
      carried += adjoint.jump_sizes.col(knot).cwiseProduct(scale);
      in_all += adjoint.jump_sizes.col(knot).dot(scale);
    }
    const double inside = std::min(16 * epsilon * segment.end, segment.length() / 2);
    const Index first = trajectory.index_of(trajectory.span_at(segment.begin + inside)),
                last = trajectory.index_of(trajectory.span_at(segment.end - inside));
    Vector gathered = Vector::Zero(n + model.controls());
    for (Index s = first; s <= last; ++s) {
      const Vector masses = std::min(spans[s].width(), segment.length()) *
                            spans[s].densities.cwiseAbs().colwise().maxCoeff();
      trajectory.terms_on(spans[s]).weights.add_magnitudes(masses.data(), gathered.data(),
                                                           Op::transposed);
    }
    const Matrix spread = segment.transition->sizes.transpose();
    const Vector forced = gathered.head(n).cwiseProduct(scale),
                 terms = spread * Vector(carried + forced);
    for (Index s = first; s <= last; ++s) found.col(s) = found.col(s).cwiseMax(terms);
    // Magnitudes grow under a rotation, though the terms don't, so they are held to their sum.
    in_all = std::max(in_all + forced.sum(), spans[first].p.row(0).cwiseAbs().dot(scale));
    carried =
        (magnitudes(segment.across()).transpose() * carried + spread * forced).cwiseMin(in_all);
  }
  return found;
}

/// Both sides of that inequality, with their errors.
class FarkasBound {
 public:
  FarkasBound(const ElementTrajectory& trajectory, const Adjoint& adjoint)
      : trajectory_(trajectory),
        adjoint_(adjoint),
        terms_(adjoint_terms(trajectory, adjoint)),
        relative_(adjoint.relative_error) {
    pushes_.resize(2 * trajectory.model().controls());
  }

  /// Adds a term that is exact but for the rounding of the data.
  void add(double term) {
    margin += term;
    terms += std::abs(term);
    error += data_rounding * std::abs(term);
  }

  /// The start's multipliers take up what p(t0) misses. False if a free state is left with any.
  bool add_conditions(Vector& multipliers) {
    const Conditions& conditions = trajectory_.model().conditions();
    const Conditions::Block& start = conditions.blocks.front();
    const std::vector<Index> own = conditions.own_rows(0);
    const Vector scale = trajectory_.model().plant().to_user().diagonal();
    const Vector lengths =
        column_norms((Matrix(start.weights(own, Eigen::all)) * scale.asDiagonal()).transpose());
    const Matrix weights = lengths.cwiseInverse().asDiagonal() *
                           Matrix(start.weights(own, Eigen::all)) * scale.asDiagonal();
    const Vector missed = adjoint_.defects.col(0).cwiseProduct(scale);
    const Vector change = RankRevealingQr(weights.transpose(), cancelled).solve(-missed);
    for (Index i = 0; i < change.size(); ++i)
      multipliers[start.rows[own[i]]] += change[i] / lengths[i];
    for (Index row = 0; row < multipliers.size(); ++row) add(multipliers[row] * conditions.e[row]);
    // The data were rounded at the size of the origin.
    error +=
        data_rounding *
        (adjoint_.jump_sizes.rowwise().sum().dot(trajectory_.model().plant().origin().cwiseAbs()));
    // Without any p, the multipliers at t0 cancel each other to rounding alone.
    const bool integrated =
        std::ranges::any_of(trajectory_.spans(), [](const Span& span) { return peak(span.p) > 0; });
    if (!integrated) relative_ = data_rounding;
    const Vector sizes = terms_.col(0) + adjoint_.jump_sizes.col(0).cwiseProduct(scale);
    error += relative_ * sizes.dot(trajectory_.starts.col(0).cwiseQuotient(scale).cwiseAbs());
    const Vector left = (missed + weights.transpose() * change).cwiseAbs();
    return (left.array() <= std::max(cancelled, relative_) * sizes.array() + epsilon * peak(missed))
        .all();
  }

  void add_span(const Span& span) {
    const QuadraticModel& model = trajectory_.model();
    const Index n = model.states(), m = model.controls(), s = trajectory_.index_of(span);
    const TermNodes& data = trajectory_.terms_on(span);
    const Vector sizes = terms_.col(s), origin = model.plant().offsets();
    const RunningTerms misfit = model.misfit_in(span.cell());
    const Coefficients plant_misfit = model.plant().misfit_in(span.cell());
    Polynomial drift = Polynomial::Zero();
    Vector rounded = Vector::Zero(n), on_rows = Vector::Zero(model.rows());
    data.plant.a.add_magnitudes(origin.data(), rounded.data());
    for (Index i = 0; i < n; ++i) {
      drift += trajectory_.workspace().scale[i] * span.p.col(i).cwiseProduct(data.plant.c[i]);
      error +=
          span.width() * sizes[i] *
          (relative_ * peak(data.plant.c[i]) + plant_misfit.c()[i] + data_rounding * rounded[i]);
    }
    add(-span.width() * drift);
    for (Index r = m; r < model.rows(); ++r) {
      for (const double sign : {-1, 1}) {
        const Polynomial density = trajectory_.density_on(span, r, sign);
        if (peak(density) == 0) continue;
        add(-sign * span.width() *
            density.cwiseProduct((sign > 0 ? span.upper : span.lower).col(r)));
        error += span.width() * mean_of(density) *
                 ((sign > 0 ? misfit.upper : misfit.lower)[r] +
                  misfit.weights.row(r).dot(trajectory_.peaks.col(s)) +
                  data_rounding * model.constants().weights.row(r).head(n).cwiseAbs().dot(
                                      model.plant().origin().cwiseAbs()));
        on_rows[r] += peak(density);
      }
    }
    Nodes of_rows = Nodes::Zero(legendre::terms, n + m);
    data.weights.add_product(span.densities, of_rows, Op::transposed);
    Vector slope_terms = Vector::Zero(n + m);
    data.weights.add_magnitudes(on_rows.data(), slope_terms.data(), Op::transposed);
    data.plant.b.add_magnitudes(sizes.data(), slope_terms.data() + n, Op::transposed);
    for (Index i = 0; i < m; ++i) {
      add_control(span, i, legendre::interpolate(span.w.col(i) - of_rows.col(n + i)),
                  slope_terms[n + i], plant_misfit.b().col(i).dot(sizes),
                  std::max(misfit.lower[i], misfit.upper[i]));
    }
  }

  /// Counts the leak as an error, if the states' bounds keep that small beside the margin.
  void absorb_leak() {
    if (leak == 0) return;
    const auto [integrals, drifts] = bound_open_controls(trajectory_.workspace());
    const double most =
        (leaks_.col(0).array() > 0)
            .select(leaks_.col(0).cwiseProduct(drifts) + leaks_.col(1).cwiseProduct(integrals), 0)
            .sum();
    if (!(most < (margin - error) / 2)) return;
    error += most;
    leak = 0;
  }

  /// Between two of its sources, p follows one linear equation. A w that was clear of its error
  /// there has not become zero where it fades below the error of slower modes.
  void add_faded_gains() {
    const Vector& scale = trajectory_.workspace().scale;
    const Index n = scale.size(), m = trajectory_.model().controls();
    Vector clearest = Vector::Zero(m);  // Per control, the most that w has been over its error.
    const Matrix gains = trajectory_.model().plant().typical().b();
    for (auto span = trajectory_.spans().rbegin(); span != trajectory_.spans().rend(); ++span) {
      const Vector sizes = terms_.col(trajectory_.index_of(*span));
      const bool jumps = &*span == &trajectory_.span_of(span->element, 1) &&
                         peak(adjoint_.jump_sizes.col(span->element + 1)) > 0;
      if (jumps || peak(span->densities) > 0) clearest.setZero();
      const Matrix pushed = Matrix(span->p) * scale.asDiagonal() * gains;
      for (Index i = 0; i < m && peak(span->densities) == 0; ++i) {
        const double band =
            std::max(cancelled_gain, relative_) * gains.col(i).cwiseAbs().dot(sizes);
        const ImpliedBounds& box = trajectory_.workspace().implied_bounds();
        const bool is_open =
            !std::isfinite(box.upper(span->cell())[n + i] - box.lower(span->cell())[n + i]);
        const double own_band = std::max(cancelled_gain, relative_) *
                                trajectory_.terms_on(*span).plant.b.peaks().col(i).dot(sizes);
        if (is_open && clearest[i] > 1 / named && peak(span->w.col(i)) <= own_band)
          leak += span->width() * own_band;
        clearest[i] = std::max(clearest[i], ratio(peak(pushed.col(i)), band));
      }
    }
  }

  /// The controls' bounds that w clearly points at.
  void name_controls(std::vector<ConstraintReport>& conflict) const {
    for (std::size_t k = 0; k < pushes_.size(); ++k) {
      if (is_slack(trajectory_.model().role(trajectory_.model().states() + k / 2))) continue;
      ConstraintReport report{trajectory_.model().control_names()[k / 2],
                              k % 2 == 0 ? "lower" : "upper",
                              {},
                              not_a_number};
      const double t0 = trajectory_.model().plant().t0();
      for (const auto& [from, to, share] : pushes_[k]) {
        if (share <= named) continue;
        if (report.active.empty() || report.active.back()[1] < t0 + from - least_gap * (to - from))
          report.active.push_back({t0 + from, 0});
        report.active.back()[1] = t0 + to;
      }
      if (!report.active.empty()) conflict.push_back(std::move(report));
    }
  }

  double margin = 0, error = 0, terms = 0;
  double leak = 0;  ///< ∫ |w − Dᵀη| dt where that points at a missing bound.

 private:
  void add(const Polynomial& values) {
    for (Index j = 0; j < legendre::terms; ++j) add(legendre::tables().weights[j] * values[j]);
  }

  /// Subtracts ∫ max v u, over u in the box and v within error of `slope`.
  void add_control(const Span& span, Index i, const Polynomial& slope, double size, double misfit,
                   double bound_misfit) {
    if (size == 0) return;
    const double band = std::max(cancelled_gain, relative_) * size + misfit;
    const Index entry = trajectory_.model().states() + i;
    const ImpliedBounds& implied = trajectory_.workspace().implied_bounds();
    const auto tighter = [](const Polynomial& own, double sign, double other) {
      // The proof's list names no row for an implied bound, so it stands in only for a far one.
      constexpr double far = 1e3;
      return legendre::interpolate(
          far * std::abs(other) < (sign * own).minCoeff() ? Polynomial::Constant(other) : own);
    };
    const Box box{tighter(span.lower.col(i), -1, implied.lower(span.cell())[entry]),
                  tighter(span.upper.col(i), 1, implied.upper(span.cell())[entry])};
    const double in_play = peak(span.z.col(trajectory_.model().states() + i));
    for (const Arc& arc :
         clip(slope, {-band * Polynomial::Unit(0), band * Polynomial::Unit(0)}).arcs) {
      const Polynomial weights = span.width() * weights_on(arc);
      if (arc.side == Side::inside) {
        // It is zero by structure, but is still charged for the control that is in play.
        error += 2 * band * weights.sum() * in_play;
        continue;
      }
      const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
      const Polynomial values = (basis * slope).cwiseProduct(weights);
      const Polynomial& bound = on_side(arc.side, slope, box);
      if (!bound.allFinite()) {
        leak += values.cwiseAbs().sum();
        leaks_(i, 0) += weights.sum() * legendre::magnitude(slope);
        leaks_(i, 1) += 2 * legendre::terms * legendre::magnitude(slope);
        continue;
      }
      add(-values.dot(basis * bound));
      error += band * weights.sum() * legendre::magnitude(bound) +
               bound_misfit * values.cwiseAbs().sum();

      if (bound !=
          legendre::interpolate((arc.side == Side::upper ? span.upper : span.lower).col(i)))
        continue;
      pushes_[2 * i + (arc.side == Side::upper ? 1 : 0)].push_back(
          {span.elapsed_at(arc.from), span.elapsed_at(arc.to), peak(basis * slope) / size});
    }
  }

  const ElementTrajectory& trajectory_;
  const Adjoint& adjoint_;
  Matrix terms_;
  /// Per control, bounds on ∫ |w| dt towards a missing bound, and on w's total variation there.
  Matrix leaks_ = Matrix::Zero(trajectory_.model().controls(), 2);
  double relative_;  // The adjoint's error, over its terms.
  std::vector<std::vector<std::array<double, 3>>>
      pushes_;  // Per bound: from, to, and w over its terms.
};

/// The sides of rows whose multiplier, times the row's size, is over `least`, and where it lies.
std::vector<ConstraintReport> rows_in_conflict(const ElementTrajectory& trajectory,
                                               const Adjoint& adjoint, const Violation& violation,
                                               double least) {
  const double t0 = trajectory.model().plant().t0();
  const std::vector<double>& knots = trajectory.witness().elapsed;
  std::vector<ConstraintReport> reports;
  for (const RowSide& side : row_sides(trajectory)) {
    ConstraintReport report{side.label->name, side.name(), {}, not_a_number};
    const double size =
        (side.label->is_point ? violation.point_sizes : violation.row_sizes)[side.label->place];
    for (const Station& at : stations_of(trajectory, adjoint, side)) {
      if (std::abs(at.mass) * (size + std::max(-at.slack, 0.0)) <= least) continue;
      // Stations in one element belong to one stretch, which may go on into the next.
      const auto after = std::lower_bound(knots.begin() + 1, knots.end() - 1, at.elapsed);
      const bool is_spread =
          !report.active.empty() && report.active.back()[0] < report.active.back()[1];
      const auto reach = after - (is_spread && after - knots.begin() > 1 ? 2 : 1);
      if (report.active.empty() || report.active.back()[1] < t0 + *reach)
        report.active.push_back({t0 + at.elapsed, 0});
      report.active.back()[1] = t0 + at.elapsed;
    }
    if (!report.active.empty()) reports.push_back(std::move(report));
  }
  return reports;
}

void name_conditions(const ElementTrajectory& trajectory, const Vector& multipliers, double least,
                     std::vector<ConstraintReport>& conflict) {
  const QuadraticModel& model = trajectory.model();
  Vector peaks = Vector::Zero(model.states());
  for (Index k = 0; k <= trajectory.elements(); ++k)
    peaks = peaks.cwiseMax(trajectory.starts.col(k).cwiseAbs());
  std::vector<ConstraintReport> reports(multipliers.size());
  for (const Conditions::Block& block : model.conditions().blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Index row = block.rows[i];
      const double size =
          std::abs(model.conditions().e[row]) + block.weights.row(i).cwiseAbs().dot(peaks);
      const double t = model.plant().t0() + block.elapsed;
      const bool bears =
          size > 0 ? std::abs(multipliers[row]) * size > least : multipliers[row] != 0;
      if (bears) reports[row].active.push_back({t, t});
    }
  }
  for (std::size_t row = 0; row < reports.size(); ++row) {
    if (!reports[row].active.empty() && !model.condition_names()[row].empty())
      conflict.push_back(
          {model.condition_names()[row], "equal", reports[row].active, not_a_number});
  }
}

}  // namespace

std::string judge_conflict(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                           const Violation& violation, Result& result) {
  FarkasBound farkas(trajectory, adjoint);
  const std::vector<double>& given = trajectory.witness().multipliers;
  Vector multipliers = Vector::Map(given.data(), std::ssize(given));
  const bool starts = farkas.add_conditions(multipliers);
  for (const Atom& atom : adjoint.atoms) {
    farkas.add(-atom.mass * atom.bound);
    farkas.error += std::abs(atom.mass) * atom.misfit;
  }
  for (const Span& span : trajectory.spans()) farkas.add_span(span);
  farkas.absorb_leak();
  farkas.add_faded_gains();

  const Vector end =
      trajectory.starts.col(trajectory.elements()) + trajectory.model().plant().origin();
  Infeasibility& proof = result.infeasibility.emplace(Infeasibility{
      Claim::constraints, not_a_number, not_a_number, {end.begin(), end.end()}, {}, not_a_number});
  // An unstable plant magnifies a multiplier that is far smaller than the terms which it leads to.
  for (double least = named * farkas.terms;
       proof.conflict.empty() && least > epsilon * epsilon * farkas.terms;
       least *= std::sqrt(named))
    proof.conflict = rows_in_conflict(trajectory, adjoint, violation, least);
  farkas.name_controls(proof.conflict);
  name_conditions(trajectory, Vector::Map(given.data(), std::ssize(given)), named * farkas.terms,
                  proof.conflict);

  const double margin = farkas.margin - farkas.error;
  Certificate& c = result.certificate;
  c.separation = std::isfinite(margin) ? ratio(std::max(margin, 0.0), farkas.terms) : 0;
  c.integration_error = ratio(farkas.error, farkas.terms);
  c.adjoint_residual = 0;
  std::string fault;
  if (!(c.separation > 0)) {
    fault = "the margin is within the integration error, or the rounding of the data";
  } else if (!starts) {
    fault = "the adjoint does not vanish where the start is free";
  } else if (farkas.leak > 0) {
    fault = fmt::format(
        "no control below {:.3g} in size meets the constraints, but the bounds allow larger ones",
        margin / farkas.leak);
  }
  if (fault.empty()) return fault;
  c.separation = 0;
  return "the problem appears infeasible, but that could not be proved: " + fault;
}

}  // namespace rachford
