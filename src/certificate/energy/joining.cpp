#include "certificate/energy/joining.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/energy/claims.hpp"
#include "certificate/energy/figures.hpp"
#include "certificate/energy/shortfall.hpp"

namespace rachford {
namespace {

using Places = std::vector<Index>;

/// A stand-in's column stays 0.
Series gathered(const Series& whole, const Places& places) {
  const std::size_t columns = std::max<std::size_t>(places.size(), 1);
  Series part{columns, std::vector<double>(whole.rows() * columns)};
  for (std::size_t k = 0; k < whole.rows(); ++k) {
    for (std::size_t i = 0; i < places.size(); ++i) part(k, i) = whole(k, places[i]);
  }
  return part;
}

/// What a part lacks stays as it is.
template <typename Entry>
void scatter(const std::vector<Entry>& part, const Places& places, std::vector<Entry>& whole) {
  for (std::size_t i = 0; i < std::min(places.size(), part.size()); ++i) whole[places[i]] = part[i];
}

void scatter(const Series& part, const Places& places, Series& whole) {
  // Column by column, in bands of rows that stay in the cache.
  constexpr std::size_t band = 64;
  const std::size_t rows = std::min(part.rows(), whole.rows());
  for (std::size_t first = 0; first < rows; first += band) {
    const std::size_t end = std::min(first + band, rows);
    for (std::size_t i = 0; i < places.size(); ++i) {
      for (std::size_t k = first; k < end; ++k) whole(k, places[i]) = part(k, i);
    }
  }
}

Series unknown(std::size_t rows, Index columns) {
  return {static_cast<std::size_t>(columns), std::vector<double>(rows * columns, not_a_number)};
}

void join_samples(const Model& whole, const std::vector<Part>& parts,
                  std::vector<Judgement>& judgements, Solution& solution) {
  for (const Judgement& judgement : judgements) {
    if (solution.t.empty()) solution.t = judgement.result.solution.t;
  }
  for (const auto series : {&Solution::u, &Solution::w, &Solution::phi, &Solution::lower,
                            &Solution::upper, &Solution::x, &Solution::p}) {
    const bool per_state = series == &Solution::x || series == &Solution::p;
    solution.*series = unknown(solution.t.size(), per_state ? whole.states() : whole.controls());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      scatter(std::exchange(judgements[k].result.solution.*series, {}),
              per_state ? parts[k].states : parts[k].controls, solution.*series);
    }
  }
}

void join_optima(const Model& whole, const std::vector<Part>& parts,
                 const std::vector<Judgement>& judgements, Result& result) {
  result.objective = result.dual_objective = 0;
  result.energy_per_control.assign(whole.controls(), not_a_number);
  result.sensitivities.assign(whole.conditions().count(), not_a_number);
  result.sensitivity_errors = result.sensitivities;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Result& part = judgements[k].result;
    result.objective += part.objective;
    result.dual_objective += part.dual_objective;
    scatter(part.energy_per_control, parts[k].controls, result.energy_per_control);
    scatter(part.sensitivities, parts[k].conditions, result.sensitivities);
    scatter(part.sensitivity_errors, parts[k].conditions, result.sensitivity_errors);
    for (const auto figure : {&Certificate::boundary_residual, &Certificate::adjoint_residual,
                              &Certificate::duality_gap, &Certificate::sample_residual,
                              &Certificate::integration_error, &Certificate::state_error}) {
      result.certificate.*figure = worse(result.certificate.*figure, part.certificate.*figure);
    }
  }
  result.cost_parts = {result.objective, 0, 0, 0, 0, 0};
}

/// The parts' distances are orthogonal to each other.
void join_proofs(const Model& whole, const std::vector<Part>& parts,
                 const std::vector<Judgement>& judgements, const Result& lead, Result& result) {
  Infeasibility& proof = result.infeasibility.emplace(*lead.infeasibility);
  proof.end_state.assign(whole.states(), not_a_number);
  double distance = 0, least = 0, pairing = 0;
  Certificate& c = result.certificate;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Result& part = judgements[k].result;
    if (!part.infeasibility) continue;
    c.sample_residual = worse(c.sample_residual, part.certificate.sample_residual);
    scatter(part.infeasibility->end_state, parts[k].states, proof.end_state);
    distance = std::hypot(distance, part.infeasibility->distance);
    if (part.certificate.passed) least = std::hypot(least, part.infeasibility->least_distance);
    pairing += judgements[k].pairing;
  }
  if (proof.kind == Claim::unreachable) return describe_shortfall(whole, pairing, result);
  proof.distance = distance;
  proof.least_distance = least;
  if (least > 0) c.duality_gap = (distance - least) / least * c.separation;
}

}  // namespace

Witness restricted(const Witness& witness, const Part& part) {
  Witness own{witness.claim,
              witness.elapsed,
              gathered(witness.x, part.states),
              gathered(witness.p, part.states),
              {}};
  for (const Index row : part.conditions) own.multipliers.push_back(witness.multipliers[row]);
  return own;
}

Witness joined(const Model& whole, const std::vector<Part>& parts,
               const std::vector<Judgement>& judgements, const std::vector<double>& knots) {
  Witness witness{Claim::optimal, knots, unknown(knots.size(), whole.states()),
                  unknown(knots.size() - 1, whole.states()),
                  std::vector<double>(whole.conditions().count())};
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Witness& own = judgements[k].result.witness;
    const Places& states = parts[k].states;
    scatter(own.multipliers, parts[k].conditions, witness.multipliers);
    for (std::size_t j = 0, row = 0; j < knots.size(); ++j) {
      while (row + 1 < own.elapsed.size() &&
             own.elapsed[row + 1] - knots[j] < knots[j] - own.elapsed[row]) {
        ++row;
      }
      for (std::size_t i = 0; i < states.size(); ++i) {
        witness.x(j, states[i]) = own.x(row, i);
        if (j > 0) witness.p(j - 1, states[i]) = own.p(std::max<std::size_t>(row, 1) - 1, i);
      }
    }
  }
  return witness;
}

Judgement joined(const Model& whole, const std::vector<Part>& parts,
                 std::vector<Judgement> judgements, Witness witness) {
  // The part that speaks for all: an optimum's first failure, or the best proof of infeasibility.
  const bool solved = witness.claim == Claim::optimal;
  const auto rank = [&](const Judgement& judgement) {
    const Result& part = judgement.result;
    if (solved) return std::pair{!part.certificate.passed, 0.0};
    return std::pair{part.certificate.passed,
                     part.infeasibility ? std::fmax(part.infeasibility->distance, 0.0) : -1};
  };
  const Result& lead = std::ranges::max_element(judgements, {}, rank)->result;
  Judgement all{unjudged("", lead.certificate.tolerance), 0, Vector::Zero(whole.states())};
  Result& result = all.result;
  result.witness = std::move(witness);
  result.gamma = lead.gamma;
  result.certificate = lead.certificate;
  result.certificate.condition_misses.assign(whole.conditions().count(), not_a_number);
  result.switching_times.resize(whole.controls());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Judgement& part = judgements[k];
    scatter(part.result.certificate.condition_misses, parts[k].conditions,
            result.certificate.condition_misses);
    scatter(part.result.switching_times, parts[k].controls, result.switching_times);
    if (!parts[k].states.empty()) {
      result.undetermined_states += part.result.undetermined_states;
      all.state_sizes(parts[k].states) = part.state_sizes;
    }
    all.repeatability = std::max(all.repeatability, part.repeatability);
    all.open_span = {std::fmin(all.open_span.first, part.open_span.first),
                     std::fmax(all.open_span.second, part.open_span.second)};
  }
  join_samples(whole, parts, judgements, result.solution);
  if (solved) join_optima(whole, parts, judgements, result);
  const std::string of_whole = solved ? scale_energy_gap(result) : "";
  if (lead.infeasibility) join_proofs(whole, parts, judgements, lead, result);
  pronounce(all, lead.certificate.passed ? of_whole : lead.certificate.reason);
  return all;
}

}  // namespace rachford
