#include "analysis/sampled/step_description.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/common/agreement.hpp"

namespace rachford {
namespace {

/// Splits J by the user's own terms, with the quadrature that made the steps' costs.
class CostSplit {
 public:
  CostSplit(const SampledModel& model, const SampledWitness& witness)
      : energies(Vector::Zero(model.form.controls)),
        form_(model.form),
        m_(form_.controls),
        n_(form_.plant_states),
        values_(form_.constants) {
    for (Index k = 0; k < model.count(); ++k) {
      const SampleStep& step = model.step(k);
      changes_.setZero(m_);
      for (Index i = 0; i < m_; ++i) {
        if (form_.previous[i] >= 0 && (k > 0 || form_.starts_held[i]))
          changes_[i] =
              (witness.z(i, k) - witness.z(m_ + form_.previous[i], k)) / form_.times.widths[k];
      }
      Vector z = witness.z.col(k).head(m_ + n_);
      if (form_.is_discrete) add(z, step.data, 1);
      for (std::size_t j = 0; j < step.pieces.size(); ++j) {
        const PieceShape& shape = step.shape->pieces[j];
        Nodes states = step.pieces[j].drift, data = step.pieces[j].data;
        Vector::Map(states.data(), states.size()) += shape.states * witness.z.col(k).head(m_ + n_);
        for (Index i = 0; i < data.cols(); ++i) data.col(i) = legendre::at_nodes(data.col(i));
        for (Index node = 0; node < legendre::terms; ++node) {
          z.tail(n_) = states.row(node);
          add(z, data.row(node), shape.width * legendre::tables().weights[node]);
        }
      }
    }
    const Vector end = witness.z.col(model.count()).tail(form_.states);
    const Vector apart = end.head(n_) - form_.terminal_reference;
    parts.terminal = apart.dot(form_.terminal_cost * apart) / 2 +
                     form_.terminal_price.head(n_).dot(end.head(n_));
    parts.peak = form_.terminal_price.tail(end.size() - n_).dot(end.tail(end.size() - n_));
  }

  CostParts parts;
  Vector energies;
  double control_norm = 0;  ///< ∫ Σ R_ii u_i²

 private:
  void add(const Vector& z, const Vector& data, double weight) {
    for (Index j = 0; j < data.size(); ++j) values_[form_.slots[j]] = data[j];
    const auto h = form_.cost.of(values_);
    apart_ = z - form_.reference.of(values_);
    const auto u = apart_.head(m_), x = apart_.tail(n_);
    parts.control += weight / 2 * u.dot(h.topLeftCorner(m_, m_).lazyProduct(u));
    parts.state += weight / 2 * x.dot(h.bottomRightCorner(n_, n_).lazyProduct(x));
    parts.cross += weight * x.dot(h.bottomLeftCorner(n_, m_).lazyProduct(u));
    parts.price += weight * z.dot(form_.price.of(values_).col(0));
    parts.rate += weight / 2 * changes_.cwiseAbs2().dot(form_.rate.of(values_).col(0));
    energies += weight / 2 * h.diagonal().head(m_).cwiseProduct(u.cwiseAbs2());
    control_norm += weight * h.diagonal().head(m_).dot(z.head(m_).cwiseAbs2());
  }

  const SampledForm& form_;
  Index m_, n_;
  Vector values_, apart_, changes_;
};

/// Whether each control has a constant positive weight, which ties it to nothing else.
bool has_plain_weights(const SampledForm& form) {
  const auto h = form.cost.of(form.constants);
  for (Index i = 0; i < form.controls; ++i) {
    if (!(h(i, i) > 0) || (h.col(i).array() != 0).count() > 1) return false;
  }
  return std::ranges::none_of(form.slots, [&](Index slot) {
    return slot >= form.cost.first && slot < form.cost.at(0, form.controls);
  });
}

/// The samples at which each control reaches or leaves a bound, or 0 under fuel.
std::vector<std::vector<double>> step_switches(const SampledCase& problem,
                                               const SampledWitness& witness) {
  const SampledModel& model = *problem.model;
  const Index m = model.form.controls;
  const Vector near = 1e-8 * witness.z.topRows(m).cwiseAbs().rowwise().maxCoeff();
  std::vector<std::vector<double>> times(m);
  std::vector<int> levels, before;
  for (Index k = 0; k < model.count(); ++k, before = levels) {
    const SampleStep& step = model.step(k);
    levels.assign(m, 0);
    for (const TermRows& flat : step.shape->flats) {
      const StepTerm& term = model.form.terms[flat.term];
      const bool is_box = term.kind == StepTerm::Kind::box;
      if (!is_box && !(term.kind == StepTerm::Kind::price && term.entries == 0)) continue;
      const double u = witness.z(term.source, k), slack = near[term.source];
      int& level = levels[term.source];
      if (is_box)
        level = u >= step.upper[flat.row] - slack ? 1 : u <= step.lower[flat.row] + slack ? -1 : 0;
      if (!is_box && level == 0 && std::abs(u) <= slack) level = 2;
    }
    for (Index i = 0; i < m && k > 0; ++i) {
      if (levels[i] != before[i]) times[i].push_back(problem.t0 + model.form.times.knots[k]);
    }
  }
  return times;
}

void add_conditions(const SampledModel& model, const SampledWitness& witness,
                    const SampledVerdict& verdict, Result& result) {
  const SampledForm& form = model.form;
  std::vector<double>&multipliers = result.witness.multipliers,
  &misses = result.certificate.condition_misses;
  multipliers = misses = std::vector<double>(form.condition_labels.size());
  for (const auto& [condition, state] : form.start_conditions)
    multipliers[condition] = verdict.start_gradient[state];
  for (Index k = 0; k <= model.count(); ++k) {
    const SampleStep& step = model.step(k);
    for (const auto& [t, r, weight] : step.shape->flats) {
      if (form.terms[t].kind != StepTerm::Kind::condition) continue;
      multipliers[form.terms[t].source] = 0 - witness.flats[model.first_row(k) + r];
      misses[form.terms[t].source] =
          step.shape->rows.row(r).dot(witness.z.col(k)) + step.constants[r] - step.upper[r];
    }
  }
}

void describe_optimum(const SampledCase& problem, const SampledWitness& witness,
                      const SampledVerdict& verdict, Judgement& judgement) {
  Result& result = judgement.result;
  Certificate& c = result.certificate;
  const CostSplit split(*problem.model, witness);
  result.objective = verdict.objective;
  result.dual_objective = verdict.objective - verdict.gap;
  result.cost_parts = split.parts;
  result.cost_parts.fuel = verdict.fuel;
  result.cost_parts.penalty = verdict.penalty;
  result.energy_per_control.assign(split.energies.begin(), split.energies.end());
  result.switching_times = step_switches(problem, witness);
  result.sensitivities = result.witness.multipliers;
  std::vector<double> sizes;
  result.constraints = step_reports(problem, witness, verdict, sizes);
  c.boundary_residual = verdict.boundary_residual;
  c.adjoint_residual = verdict.adjoint_residual;
  c.duality_gap = verdict.duality_gap;
  c.sample_residual = verdict.sample_residual;
  c.constraint_violation = verdict.constraint_violation;
  c.cost_scale = verdict.scales.sum();
  if (has_plain_weights(problem.model->form) && split.control_norm > 0)
    c.control_error = std::sqrt(2 * verdict.gap / split.control_norm);
  judgement.cost_rounding = verdict.rounding;
  judgement.price_sizes = Vector::NullaryExpr(
      std::ssize(sizes), [&](Index k) { return ratio(c.cost_scale, sizes[k]); });
}

}  // namespace

Judgement describe(const SampledCase& problem, const SampledWitness& witness,
                   const SampledVerdict& verdict, const std::vector<double>& times, double gamma,
                   double tolerance) {
  const SampledModel& model = *problem.model;
  const SampledForm& form = model.form;
  Judgement judgement{unjudged(verdict.fault, tolerance), 0, {}};
  Result& result = judgement.result;
  result.gamma = gamma;
  if (verdict.start_gradient.size() == 0) return judgement;  // It could not be examined.
  result.witness = stored_form(model, witness);
  add_conditions(model, witness, verdict, result);
  result.certificate.integration_error = model.error();
  result.solution = sample_steps(problem, witness, times, gamma, true);
  judgement.repeatability = 100 * model.error();
  judgement.state_sizes =
      witness.z.middleRows(form.controls, form.plant_states).cwiseAbs().rowwise().maxCoeff();
  judgement.added_state_sizes =
      witness.z.bottomRows(form.states - form.plant_states).cwiseAbs().rowwise().maxCoeff();
  const Vector peaks = witness.z.cwiseAbs().rowwise().maxCoeff();
  judgement.row_sizes = Vector::NullaryExpr(std::ssize(form.shown), [&](Index j) {
    return (form.weights.of(form.constants)
                .middleRows(form.shown[j].row, 1 + form.shown[j].entries)
                .cwiseAbs() *
            peaks)
        .sum();
  });
  if (witness.claim == Claim::optimal) {
    describe_optimum(problem, witness, verdict, judgement);
  } else {
    result.certificate.separation = verdict.separation;
    if (verdict.passed()) {
      result.infeasibility = {Claim::constraints,
                              not_a_number,
                              not_a_number,
                              {},
                              {},
                              not_a_number,
                              step_conflict(problem, witness, verdict)};
    }
  }
  pronounce(judgement, verdict.fault);
  return judgement;
}

Units units_of(const SampledCase& problem, const Judgement& judgement) {
  const SampledForm& form = problem.model->form;
  const auto sizes_of = [](const Series& series, Index count) {
    return Vector::NullaryExpr(count,
                               [&](Index i) {
                                 const double size = finite_peak(series, i);
                                 return size > 0 ? size : 1;
                               })
        .eval();
  };
  const Solution& solution = judgement.result.solution;
  const Index conditions = std::ssize(form.condition_labels);
  // The witness holds each variable itself, so that each is compared at its own size.
  Vector peaks(form.width());
  peaks << sizes_of(solution.u, form.controls), judgement.state_sizes, judgement.added_state_sizes;
  Vector rows = Vector::Zero(conditions);
  for (const StepTerm& term : form.terms) {
    if (term.kind != StepTerm::Kind::condition) continue;
    rows[term.source] = form.weights.of(form.constants).row(term.row).cwiseAbs().dot(peaks) +
                        std::abs(form.constants[form.upper.at(term.row)]);
  }
  const double rounding = judgement.cost_rounding;
  return {{problem.t0, problem.tf},
          peaks.head(form.controls).cwiseInverse(),
          sizes_of(solution.x, form.plant_states),
          sizes_of(solution.p, form.plant_states),
          {},
          conditions,
          [rows](const Vector& /*state_sizes*/) { return rows; },
          [rounding](const Vector& /*multipliers*/) { return rounding / transition_error; }};
}

}  // namespace rachford
