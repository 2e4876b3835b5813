#include "certificate/general/conflict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/reports.hpp"
#include "certificate/energy/figures.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// Towards a far bound, and where the start is free, p must vanish. It does by structure if its
/// terms cancel to this share of their size, or to their integration error if that is larger.
constexpr double cancelled = 20 * transition_error;

/// A part of the proof is named if it is over this share of all its terms.
constexpr double named = 1e-7;

/// A gap is listed if it is over this share of the arc that follows it.
constexpr double least_gap = 1e-3;

class Ledger {
 public:
  Ledger(const Course& course, const AdjointSweep& sweep) : course_(course), sweep_(sweep) {
    for (const Segment& segment : course.space().flow().segments())
      relative_ += segment.sized_error + segment.stiff_error;
    pushes_.resize(2 * course.model().controls());
  }

  /// Adds a term that is exact but for the rounding of the data.
  void add(double term) {
    margin += term;
    terms += std::abs(term);
    error += data_rounding * std::abs(term);
  }

  /// The start's multipliers take up what p(t0) misses. False if a free state is left with any.
  bool add_conditions(Vector& multipliers) {
    const Conditions& conditions = course_.model().conditions();
    const Conditions::Block& start = conditions.blocks.front();
    const std::vector<Index> own = conditions.own_rows(0);
    const Vector scale = course_.model().plant().to_user().diagonal();
    const Vector lengths =
        column_norms((Matrix(start.weights(own, Eigen::all)) * scale.asDiagonal()).transpose());
    const Matrix weights = lengths.cwiseInverse().asDiagonal() *
                           Matrix(start.weights(own, Eigen::all)) * scale.asDiagonal();
    const Vector missed = sweep_.defects.col(0).cwiseProduct(scale);
    const Vector change = RankRevealingQr(weights.transpose(), cancelled).solve(-missed);
    for (Index i = 0; i < change.size(); ++i)
      multipliers[start.rows[own[i]]] += change[i] / lengths[i];
    for (Index row = 0; row < multipliers.size(); ++row) add(multipliers[row] * conditions.e[row]);
    // Without any p, the multipliers at t0 cancel each other to rounding alone.
    const bool integrated =
        std::ranges::any_of(course_.spans(), [](const Span& span) { return peak(span.p) > 0; });
    if (!integrated) relative_ = data_rounding;
    const Vector sizes = sweep_.terms.col(0).cwiseProduct(scale);
    error += relative_ * sizes.dot(course_.state_at(0).cwiseQuotient(scale).cwiseAbs());
    const Vector left = (missed + weights.transpose() * change).cwiseAbs();
    return (left.array() <= std::max(cancelled, relative_) * sizes.array() + epsilon * peak(missed))
        .all();
  }

  void add_span(Index s) {
    const Span& span = course_.spans()[s];
    const QuadraticModel& model = course_.model();
    const Index m = model.controls();
    const Vector scale = model.plant().to_user().diagonal();
    const Vector sizes = sweep_.terms.col(s).cwiseProduct(scale);
    const RunningTerms misfit = model.misfit_in(*span.segment->cell);
    const Coefficients plant_misfit = model.plant().misfit_in(*span.segment->cell);
    Matrix slopes(legendre::terms, m);
    Vector slope_terms = Vector::Zero(m);
    course_.for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
      const double weight = span.weight(j);
      add(-weight * Vector(span.p.row(j)).cwiseProduct(scale).dot(plant.c()));
      error += weight * sizes.dot(relative_ * plant.c().cwiseAbs() + plant_misfit.c());
      Matrix sides = course_.densities_at(span.element, span.time_at(j));
      sides.topRows(m).setZero();
      for (Index r = m; r < model.rows(); ++r) {
        if (sides(r, 0) > 0) add(weight * sides(r, 0) * at.lower[r]);
        if (sides(r, 1) > 0) add(-weight * sides(r, 1) * at.upper[r]);
        error +=
            weight * (sides(r, 0) * misfit.lower[r] + sides(r, 1) * misfit.upper[r] +
                      sides.row(r).sum() * misfit.weights.row(r).dot(span.z.row(j).cwiseAbs()));
      }
      const Matrix on_controls = at.weights.rightCols(m).transpose();
      slopes.row(j) = Vector(span.w.row(j)) - on_controls * Vector(sides.col(1) - sides.col(0));
      slope_terms = slope_terms.cwiseMax(magnitudes(plant.b()).transpose() * sizes +
                                         magnitudes(on_controls) * Vector(sides.rowwise().sum()));
    });
    for (Index i = 0; i < m; ++i) {
      add_control(span, i, legendre::interpolate(slopes.col(i)), slope_terms[i],
                  plant_misfit.b().col(i).dot(sizes), std::max(misfit.lower[i], misfit.upper[i]));
    }
  }

  /// The controls' bounds that w clearly points at.
  void name_controls(std::vector<ConstraintReport>& conflict) const {
    for (std::size_t k = 0; k < pushes_.size(); ++k) {
      ConstraintReport report{
          course_.model().control_names()[k / 2], k % 2 == 0 ? "lower" : "upper", {}, not_a_number};
      const double t0 = course_.model().plant().t0();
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
  /// Subtracts ∫ max v u, over u in the box and v within error of `slope`.
  void add_control(const Span& span, Index i, const Polynomial& slope, double size, double misfit,
                   double bound_misfit) {
    if (size == 0) return;
    const double band = std::max(cancelled, relative_) * size + misfit;
    const Box box{legendre::interpolate(span.lower.col(i)),
                  legendre::interpolate(span.upper.col(i))};
    const double in_play = peak(span.z.col(course_.model().states() + i));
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
        continue;
      }
      add(-values.dot(basis * bound));
      error += band * weights.sum() * legendre::magnitude(bound) +
               bound_misfit * values.cwiseAbs().sum();

      pushes_[2 * i + (arc.side == Side::upper ? 1 : 0)].push_back(
          {span.elapsed_at(arc.from), span.elapsed_at(arc.to), peak(basis * slope) / size});
    }
  }

  const Course& course_;
  const AdjointSweep& sweep_;
  double relative_ = 0;  // The adjoint's error, over its terms.
  std::vector<std::vector<std::array<double, 3>>>
      pushes_;  // Per bound: from, to, and w over its terms.
};

void name_conditions(const Course& course, const Vector& multipliers, double least,
                     std::vector<ConstraintReport>& conflict) {
  const QuadraticModel& model = course.model();
  Vector peaks = Vector::Zero(model.states());
  for (Index k = 0; k <= course.elements(); ++k)
    peaks = peaks.cwiseMax(course.state_at(k).cwiseAbs());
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
    if (!reports[row].active.empty())
      conflict.push_back(
          {model.condition_names()[row], "equal", reports[row].active, not_a_number});
  }
}

}  // namespace

std::string judge_conflict(const Course& course, const std::vector<Atom>& atoms,
                           const AdjointSweep& sweep, const Violation& violation, Result& result) {
  Ledger ledger(course, sweep);
  const std::vector<double>& given = course.witness().multipliers;
  Vector multipliers = Vector::Map(given.data(), std::ssize(given));
  const bool starts = ledger.add_conditions(multipliers);
  for (const Atom& atom : atoms) {
    ledger.add(-atom.mass * atom.bound);
    ledger.error += std::abs(atom.mass) * atom.misfit;
  }
  for (Index s = 0; s < std::ssize(course.spans()); ++s) ledger.add_span(s);

  const Vector end = course.state_at(course.elements());
  Infeasibility& proof = result.infeasibility.emplace(Infeasibility{
      Claim::constraints, not_a_number, not_a_number, {end.begin(), end.end()}, {}, not_a_number});
  proof.conflict = rows_in_conflict(course, atoms, violation, named * ledger.terms);
  ledger.name_controls(proof.conflict);
  name_conditions(course, Vector::Map(given.data(), std::ssize(given)), named * ledger.terms,
                  proof.conflict);

  const double margin = ledger.margin - ledger.error;
  Certificate& c = result.certificate;
  c.separation = std::isfinite(margin) ? ratio(std::max(margin, 0.0), ledger.terms) : 0;
  c.integration_error = ratio(ledger.error, ledger.terms);
  c.adjoint_residual = 0;
  std::string fault;
  if (!(c.separation > 0)) {
    fault = "the margin is within the integration error, or the rounding of the data";
  } else if (!starts) {
    fault = "the adjoint does not vanish where the start is free";
  } else if (ledger.leak > 0) {
    fault = fmt::format(
        "no control below {:.3g} in size meets the constraints, but the bounds allow larger ones",
        margin / ledger.leak);
  }
  if (fault.empty()) return fault;
  c.separation = 0;
  return "the problem appears infeasible, but that could not be proved: " + fault;
}

}  // namespace rachford
