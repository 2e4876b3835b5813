#include "certificate/energy/sections/judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/energy/answer.hpp"
#include "certificate/energy/claims.hpp"
#include "certificate/energy/figures.hpp"
#include "certificate/energy/joining.hpp"
#include "certificate/energy/sections/section.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Stops to a section. One whose bounds leave no room between its pins is joined to its neighbours,
/// up to the second number.
constexpr Index usual_stops = 8, most_stops = 64;

/// Pins hide how errors grow from one section to the next. They can't grow by more than this many
/// e-folds in all, unless each section's own waypoints determine its state.
constexpr double most_unpinned_growth = 7;

std::string place_of(const Itinerary& itinerary, const SectionJudgement& section) {
  return fmt::format("from t = {:.6g} to {:.6g}", itinerary.time(section.first),
                     itinerary.time(section.last));
}

bool grows(const Model& model) {
  double growth = 0;
  for (const Cell& cell : model.cells()) {
    double rate = 0;
    for (const auto& lambda : spectrum_of(model, cell)) rate = std::max(rate, lambda.real());
    growth += rate * (cell.end - cell.begin);
  }
  return growth > most_unpinned_growth;
}

/// How many directions of a section's first state its own conditions leave open.
Index open_directions(const Itinerary& itinerary, const SectionJudgement& section) {
  const Model model(itinerary.cut(section.first, section.last).problem);
  return Coupling(Flow(MPI_COMM_SELF, model, {}, checker_tolerance)).undetermined();
}

/// Judges each section that failed again: against its share of the whole control, since it may be
/// nearly at rest, and then together with its neighbours.
void retry(const SectionJudge& judge, std::vector<SectionJudgement>& sections) {
  double objective = 0;
  for (const SectionJudgement& section : sections)
    objective += std::fmax(section.judgement.result.objective, 0.0);
  const auto again = [&](Index first, Index last) {
    const double share =
        static_cast<double>(last - first) / static_cast<double>(judge.itinerary.last_stop());
    return judge.pinned(first, last, std::sqrt(2 * objective * share));
  };
  for (auto section = sections.begin(); section != sections.end(); ++section) {
    if (!section->passed()) *section = again(section->first, section->last);
    while (!section->passed()) {
      const auto from = section == sections.begin() ? section : section - 1;
      const auto to = section + 1 == sections.end() ? section : section + 1;
      if (from == to || to->last - from->first > most_stops) return;
      *from = again(from->first, to->last);
      section = sections.erase(from + 1, to + 1) - 1;
    }
  }
}

Judgement judge_optimum(const SectionJudge& judge, const Model& model) {
  const Itinerary& itinerary = judge.itinerary;
  const Index stops = itinerary.last_stop(), count = std::max<Index>(stops / usual_stops, 1);
  std::vector<SectionJudgement> sections;
  for (Index k = 0; k < count; ++k) {
    sections.push_back(judge.pinned(stops * k / count, stops * (k + 1) / count, 0));
    progress("the certificate's sections", static_cast<double>(k) / static_cast<double>(count));
  }
  retry(judge, sections);

  Judgement all = assembled(judge, sections);
  Result& result = all.result;
  Certificate& c = result.certificate;
  result.objective = result.dual_objective = c.constraint_violation = 0;
  result.energy_per_control.assign(itinerary.controls(), 0);
  result.sensitivities = judge.witness.multipliers;
  const bool unstable = grows(model);
  std::string fault;
  for (const SectionJudgement& section : sections) {
    const Result& own = section.judgement.result;
    result.objective += own.objective;
    result.dual_objective += own.dual_objective;
    for (std::size_t i = 0; i < own.energy_per_control.size(); ++i)
      result.energy_per_control[i] += own.energy_per_control[i];
    for (std::size_t i = 0; i < own.sensitivities.size(); ++i) {
      if (section.rows[i] >= 0 && std::isnan(own.sensitivities[i]))
        result.sensitivities[section.rows[i]] = not_a_number;
    }
    for (const auto figure : {&Certificate::boundary_residual, &Certificate::adjoint_residual,
                              &Certificate::duality_gap, &Certificate::sample_residual,
                              &Certificate::integration_error, &Certificate::state_error}) {
      c.*figure = worse(own.certificate.*figure, section.first == 0 ? 0 : c.*figure);
    }
    if (!fault.empty()) continue;
    if (!section.passed()) {
      fault = fmt::format("{}, {}", place_of(itinerary, section), own.message);
    } else if (unstable && section.first > 0 && open_directions(itinerary, section) > 0) {
      fault = fmt::format(
          "{}, the waypoints leave part of an unstable state open, which may be too sensitive to "
          "know; fix more of it at the waypoints",
          place_of(itinerary, section));
    }
  }
  result.cost_parts = {result.objective, 0, 0, 0, 0, 0};
  if (std::ssize(model.conditions().blocks.front().rows) < model.states())
    result.undetermined_states = static_cast<int>(open_directions(itinerary, sections.front()));
  pronounce(all, first_of({fault, scale_energy_gap(result)}));
  return all;
}

Judgement judge_conflict(const SectionJudge& judge) {
  const Itinerary& itinerary = judge.itinerary;
  const SectionJudgement section =
      judge.alone(itinerary.nearest_stop(judge.witness.elapsed.front()),
                  itinerary.nearest_stop(judge.witness.elapsed.back()));
  const Result& own = section.judgement.result;
  Judgement all = assembled(judge, {&section, 1});
  Result& result = all.result;
  std::vector<double> misses = std::move(result.certificate.condition_misses);
  result.certificate = own.certificate;
  result.certificate.condition_misses = std::move(misses);
  result.infeasibility = own.infeasibility;
  result.status = own.status;
  result.message = result.certificate.reason =
      fmt::format("{}; that is for the section {} alone, from any start, and only it is shown",
                  own.message, place_of(itinerary, section));
  all.open_span = section.judgement.open_span;
  return all;
}

bool fits(const Model& model, const Witness& witness) {
  const auto n = static_cast<std::size_t>(model.states());
  const std::size_t knots = witness.elapsed.size();
  return witness.claim != Claim::constraints && knots >= 2 &&
         Vector::Map(witness.elapsed.data(), std::ssize(witness.elapsed)).allFinite() &&
         std::ranges::is_sorted(witness.elapsed) && witness.x.columns == n &&
         witness.p.columns == n && witness.x.values.size() == knots * n &&
         witness.p.values.size() == (knots - 1) * n &&
         std::ssize(witness.multipliers) == model.conditions().count();
}

}  // namespace

Judgement judge_by_sections(const Problem& problem, const Model& whole,
                            const std::vector<Part>& parts, Witness witness,
                            const std::vector<double>& times, double gamma, double tolerance) {
  const std::string fault =
      fits(whole, witness) ? range_fault(witness) : "the answer's sizes don't match the problem's";
  if (!fault.empty()) {
    Judgement refusal{unjudged(fault, tolerance), 0, Vector::Zero(whole.states())};
    refusal.result.gamma = gamma;
    return refusal;
  }
  if (witness.claim != Claim::optimal)
    return judge_conflict({Itinerary(problem), witness, times, gamma, tolerance});
  std::vector<Judgement> judgements;
  judgements.reserve(parts.size());
  for (const Part& part : parts) {
    judgements.push_back(judge_optimum(
        {Itinerary(restricted(problem, part)), restricted(witness, part), times, gamma, tolerance},
        *part.model));
  }
  Judgement all = joined(whole, parts, std::move(judgements), std::move(witness));
  all.result.sensitivity_errors = {};  // A section's own would be those between its pins.
  return all;
}

}  // namespace rachford
