#include "certificate/energy/condensed/lifting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/energy/certifier.hpp"
#include "certificate/energy/claims.hpp"
#include "certificate/energy/condensed/motion.hpp"
#include "model/scheme.hpp"
#include "ode/integrator.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

std::vector<double> to_list(const Vector& values) { return {values.begin(), values.end()}; }

Vector last_of(const std::vector<double>& values, Index count) {
  return Vector::Map(values.data(), std::ssize(values)).tail(count);
}

std::vector<double> stacked(const Vector& first, const Vector& second) {
  std::vector<double> values = to_list(first);
  values.insert(values.end(), second.begin(), second.end());
  return values;
}

/// p = Σ ν_j P_j at ascending times, in the user's units. Of two equal times, the second goes
/// right.
Series sample_adjoint(const Condensation& condensation, const Vector& multipliers,
                      std::span<const double> times) {
  const LargePlant& plant = condensation.plant();
  const Index n = plant.states();
  Series samples{static_cast<std::size_t>(n), std::vector<double>(times.size() * n)};
  std::size_t next = 0;
  for (const Condensation::Stretch& stretch : condensation.adjoints()) {
    Matrix series;
    for (; next < times.size(); ++next) {
      const double elapsed = times[next] - plant.outline.t0;
      const bool second = elapsed == stretch.end && next > 0 && times[next] == times[next - 1];
      if (&stretch != &condensation.adjoints().back() && (elapsed > stretch.end || second)) break;
      if (series.size() == 0) {
        series.setZero(n, legendre::terms);
        for (Index j = 0; j < plant.count(); ++j)
          series += multipliers[j] * stretch.series.middleRows(j * n, n);
      }
      const double xi = 2 * (elapsed - stretch.begin) / (stretch.end - stretch.begin) - 1;
      Vector::Map(&samples(next, 0), n) =
          Vector(series * Vector(legendre::basis_at(xi))).cwiseQuotient(plant.scale);
      if (next % 256 == 0) progress("sampling");
    }
  }
  return samples;
}

/// The size of each condition's terms, for states of the given sizes in the plant's units.
Vector row_sizes(const LargePlant& plant, const Vector& sizes) {
  return plant.targets.cwiseAbs() + magnitudes(plant.rows).transpose() * sizes +
         magnitudes(plant.start_rows).transpose() * Vector(plant.start.cwiseAbs());
}

Vector misses_of(const Condensation& condensation, const Motion& motion) {
  const LargePlant& plant = condensation.plant();
  const std::vector<double>& ends = condensation.model()->stretch_ends();
  Vector misses = plant.start_rows.transpose() * plant.start - plant.targets;
  for (Index j = 0; j < misses.size(); ++j) {
    const auto end = std::partition_point(ends.begin(), ends.end() - 1,
                                          [&](double t) { return t - ends[0] < plant.elapsed[j]; });
    misses[j] += plant.rows.col(j).dot(motion.at_ends.col(end - ends.begin()));
  }
  return misses;
}

/// The multipliers of x0 cancel p at the start.
void lift_multipliers(const Condensation& condensation, const Vector& multipliers, Result& result) {
  const LargePlant& plant = condensation.plant();
  const Index q = plant.count();
  const Matrix slopes =
      plant.scale.cwiseInverse().asDiagonal() * (condensation.first_adjoints() + plant.start_rows);
  result.witness.multipliers = stacked(-slopes * multipliers, multipliers);
  if (result.sensitivities.empty()) return;
  // An entry that is NaN passes that on to the states that its condition sees.
  const auto passed_on = [&](const Matrix& weights, const Vector& values) {
    Vector sums = Vector::Zero(weights.rows());
    for (Index j = 0; j < q; ++j)
      sums += (weights.col(j).array() == 0).select(0, values[j] * weights.col(j));
    return sums;
  };
  const Vector known = last_of(result.sensitivities, q);
  const Vector bars = last_of(result.sensitivity_errors, q);
  const Vector own = condensation.first_errors() * Vector(multipliers.cwiseAbs());
  result.sensitivities = stacked(-passed_on(slopes, known), known);
  result.sensitivity_errors =
      stacked(passed_on(magnitudes(slopes), bars) + own.cwiseQuotient(plant.scale), bars);
}

/// The condensed problem's proof speaks of a combination of the conditions. In the states, that is
/// its part at the last time at which it has one.
void lift_shortfall(const LargePlant& plant, Infeasibility& proof) {
  const Vector weights = last_of(proof.direction, plant.count());
  const double last = peak(Vector((weights.array() != 0).select(plant.elapsed, 0)));
  Vector combination = plant.rows * Vector((plant.elapsed.array() == last).select(weights, 0));
  if (peak(combination) == 0) combination = plant.start_rows * weights;
  combination = combination.cwiseQuotient(plant.scale);
  const double length = combination.stableNorm();
  proof.miss = length > 0 ? proof.miss / length : not_a_number;
  proof.direction = to_list(length > 0 ? Vector(combination / length) : combination);
}

/// Adds the forward integration's findings to an optimum's figures, and returns why it fails, or
/// "".
std::string check_optimum(const LargePlant& plant, const Motion& motion, const Vector& multipliers,
                          const Vector& misses, Result& result) {
  Certificate& c = result.certificate;
  const Vector sizes = row_sizes(plant, motion.sizes);
  for (Index j = 0; j < misses.size(); ++j)
    c.sample_residual = worse(c.sample_residual, ratio(std::abs(misses[j]), sizes[j]));
  double state_error = 0;
  for (Index i = 0; i < plant.states(); ++i)
    state_error = worse(state_error, ratio(motion.errors[i], motion.sizes[i]));
  c.state_error = worse(c.state_error, state_error);
  // J less the dual's value is ν times the misses.
  c.duality_gap = worse(c.duality_gap, ratio(std::abs(multipliers.dot(misses)), result.objective));
  if (!(state_error <= c.tolerance)) {
    return fmt::format(
        "the states are too sensitive to know in double precision: rounding may move them by "
        "{:.1e} of their size. A shorter horizon would mend it",
        state_error);
  }
  return first_of({excess("sample_residual", c.sample_residual, c.tolerance),
                   excess("duality_gap", c.duality_gap, c.tolerance)});
}

void lift_on_root(const Condensation& condensation, const Vector& multipliers, Motion motion,
                  Judgement& judgement) {
  const LargePlant& plant = condensation.plant();
  const std::vector<double>& ends = condensation.model()->stretch_ends();
  const Index n = plant.states();
  Result& result = judgement.result;
  Witness& witness = result.witness;
  witness.scheme = scheme_name(Scheme::condensed);
  witness.elapsed = ends;
  for (double& time : witness.elapsed) time -= ends.front();
  witness.x = {static_cast<std::size_t>(n),
               to_list(Matrix(plant.scale.asDiagonal() * motion.at_ends).reshaped())};
  witness.p = sample_adjoint(condensation, multipliers, std::span(ends).subspan(1));
  lift_multipliers(condensation, multipliers, result);
  result.solution.x = std::move(motion.samples);
  result.solution.p = sample_adjoint(condensation, multipliers, result.solution.t);
  const Vector misses = misses_of(condensation, motion);
  result.certificate.condition_misses = stacked(Vector::Zero(n), misses);
  judgement.state_sizes = plant.scale.cwiseProduct(motion.sizes);
  judgement.repeatability += condensation.error() / least_state_share +
                             peak(motion.errors) / std::max(peak(motion.sizes), 1e-300);

  std::string fault;
  if (!result.infeasibility) {
    fault = check_optimum(plant, motion, multipliers, misses, result);
  } else {
    Infeasibility& proof = *result.infeasibility;
    proof.end_state = to_list(plant.scale.cwiseProduct(motion.at_ends.rightCols<1>()));
    if (proof.kind == Claim::unreachable) lift_shortfall(plant, proof);
    // The proof says that every control falls short along ν, and so must this one.
    if (!(multipliers.dot(misses) < 0))
      fault = "the problem appears infeasible, but the plant's own state doesn't bear that out";
  }
  if (result.certificate.passed) pronounce(judgement, fault);
}

}  // namespace

void lift(MPI_Comm comm, Condensation& condensation, Judgement& judgement) {
  const Index q = condensation.plant().count();
  Result& result = judgement.result;
  const auto give_up = [&](const std::string& reason) {
    const double gamma = result.gamma;
    result = unjudged(reason, result.certificate.tolerance);
    result.gamma = gamma;
  };
  std::vector<double> values, switches;
  bool driven = result.witness.claim != Claim::unreachable;
  if (!result.certificate.condition_misses.empty())
    values = to_list(last_of(result.witness.multipliers, q));
  for (const std::vector<double>& times : result.switching_times) {
    for (const double t : times) switches.push_back(t - condensation.model()->t0());
  }
  broadcast(comm, values);
  broadcast(comm, switches);
  broadcast(comm, driven);
  if (values.empty()) return give_up(std::string(result.message));
  const Vector multipliers = last_of(values, q);
  try {
    Motion motion = integrate_motion(comm, condensation, (driven ? 1 : 0) * multipliers,
                                     std::move(switches), result.solution.t);
    on_root(comm, [&] { lift_on_root(condensation, multipliers, std::move(motion), judgement); });
  } catch (const IntegrationError& error) {
    give_up(fmt::format("{} on the state equation", error.what()));
  }
}

Judgement judge_condensed(MPI_Comm comm, Condensation& condensation, const Witness& witness,
                          const std::vector<double>& times, double gamma, double tolerance) {
  const LargePlant& plant = condensation.plant();
  const Model& model = *condensation.model();
  const auto q = static_cast<std::size_t>(plant.count());
  const Certifier certifier(comm, model, condensation.parts(), {}, tolerance);
  Judgement judgement;
  on_root(comm, [&] {
    if (witness.claim == Claim::constraints || witness.multipliers.size() != plant.states() + q) {
      judgement.result = unjudged("the answer's sizes don't match the problem's", tolerance);
      return;
    }
    // The condensed plant's adjoint is ν throughout.
    const Vector multipliers = last_of(witness.multipliers, plant.count());
    judgement = certifier.judge({witness.claim,
                                 {0, model.duration()},
                                 {q, stacked(condensation.start(), plant.targets)},
                                 {q, to_list(multipliers)},
                                 stacked(-multipliers, multipliers)},
                                times, gamma);
  });
  lift(comm, condensation, judgement);
  return judgement;
}

Units units_of(const Condensation& condensation) {
  const LargePlant& plant = condensation.plant();
  Units units = units_of(*condensation.model());
  units.states = plant.scale;
  units.adjoints = plant.scale.cwiseInverse();
  units.observed_states = {};
  units.conditions = plant.states() + plant.count();
  Vector targets(units.conditions);
  targets << plant.scale.cwiseProduct(plant.start), plant.targets;
  units.pairing = [targets](const Vector& multipliers) {
    return multipliers.cwiseAbs().dot(targets.cwiseAbs());
  };
  units.row_sizes = [&plant](const Vector& sizes) {
    Vector all(plant.states() + plant.count());
    all << sizes, row_sizes(plant, sizes.cwiseQuotient(plant.scale));
    return all;
  };
  return units;
}

}  // namespace rachford
