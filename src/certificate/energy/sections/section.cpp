#include "certificate/energy/sections/section.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/energy/answer.hpp"
#include "certificate/energy/certifier.hpp"
#include "model/result_fields.hpp"
#include "model/scheme.hpp"

namespace rachford {
namespace {

double rounding_of(const Itinerary& itinerary) {
  return 8 * epsilon *
         std::max(std::abs(itinerary.time(0)), std::abs(itinerary.time(itinerary.last_stop())));
}

/// The witness's knot at a stop, or −1.
Index knot_at(const SectionJudge& judge, Index stop) {
  const std::vector<double>& knots = judge.witness.elapsed;
  const double elapsed = judge.itinerary.elapsed(stop), rounding = rounding_of(judge.itinerary);
  const auto found = std::ranges::lower_bound(knots, elapsed - rounding);
  return found != knots.end() && *found <= elapsed + rounding ? found - knots.begin() : -1;
}

Series rows_of(const Series& series, Index first, Index end) {
  const auto columns = static_cast<Index>(series.columns);
  return {series.columns,
          {series.values.begin() + first * columns, series.values.begin() + end * columns}};
}

Vector row_of(const Series& series, Index row) {
  return Vector::Map(&series.values[row * series.columns], static_cast<Index>(series.columns));
}

/// The witness between two of its knots, in the section's own time.
Witness witness_on(const SectionJudge& judge, const Section& section, const Model& model,
                   Index from, Index to) {
  const Witness& whole = judge.witness;
  Witness own{whole.claim, {}, rows_of(whole.x, from, to + 1), rows_of(whole.p, from, to), {}};
  const std::vector<double>& ends = model.stretch_ends();
  const double rounding = rounding_of(judge.itinerary);
  for (Index k = from; k <= to; ++k) {
    const double t = judge.itinerary.time(0) + whole.elapsed[k];
    const auto near = std::ranges::lower_bound(ends, t - 2 * rounding);
    own.elapsed.push_back((near != ends.end() && *near <= t + 2 * rounding ? *near : t) - ends[0]);
  }
  for (const Index row : section.rows)
    own.multipliers.push_back(row < 0 ? 0 : whole.multipliers[row]);
  return own;
}

/// Of the two samples at a stop, the first belongs to the section before it.
std::vector<double> times_on(const SectionJudge& judge, SectionJudgement& section) {
  const std::vector<double>& times = judge.times;
  const auto border = [&](Index stop) {
    if (stop == 0) return times.begin();
    if (stop == judge.itinerary.last_stop()) return times.end();
    const auto found = std::ranges::lower_bound(times, judge.itinerary.time(stop));
    return found != times.end() && *found == judge.itinerary.time(stop) ? found + 1 : found;
  };
  section.first_sample = border(section.first) - times.begin();
  return {border(section.first), border(section.last)};
}

SectionJudgement refused(const SectionJudge& judge, Index first, Index last) {
  return {first,
          last,
          {},
          0,
          {unjudged("the answer's segments don't end at the waypoints", judge.tolerance), 0,
           Vector::Zero(judge.itinerary.states())}};
}

}  // namespace

SectionJudgement SectionJudge::pinned(Index first, Index last, double least_norm) const {
  const Index from = knot_at(*this, first), to = knot_at(*this, last), n = itinerary.states();
  const bool inner_start = first > 0, inner_end = last < itinerary.last_stop();
  if (from < (inner_start ? 1 : 0) || to <= from) return refused(*this, first, last);
  const Section section =
      itinerary.cut(first, last, inner_start ? row_of(witness.x, from) : Vector(),
                    inner_end ? row_of(witness.x, to) : Vector());
  const Model model(section.problem);
  Witness own = witness_on(*this, section, model, from, to);
  if (!shape_fault(model, own).empty()) return refused(*this, first, last);
  // The pins take the place of the adjoint outside. Both sections at a stop get it from the same
  // numbers, so a p that jumps wrongly there shows as a defect in the later one.
  auto multipliers = Vector::Map(own.multipliers.data(), std::ssize(own.multipliers));
  if (inner_start) multipliers.head(n) -= row_of(witness.p, from - 1);
  if (inner_end) {
    multipliers.segment(static_cast<Index>(count_fixed(section.problem.x0)), n) =
        row_of(witness.p, to - 1);
  }
  SectionJudgement found{first, last, section.rows, 0, {}};
  const Judge judge(MPI_COMM_SELF, model, own.elapsed, tolerance);
  found.judgement = judge(std::move(own), times_on(*this, found), gamma, least_norm);
  return found;
}

SectionJudgement SectionJudge::alone(Index first, Index last) const {
  const Index from = knot_at(*this, first), to = knot_at(*this, last);
  if (from < 0 || to <= from) return refused(*this, first, last);
  const Section section = itinerary.cut(first, last);
  const auto model = std::make_shared<const Model>(section.problem);
  const std::vector<Part> parts = split(section.problem, model);
  Witness own = witness_on(*this, section, *model, from, to);
  if (!shape_fault(*model, own).empty()) return refused(*this, first, last);
  SectionJudgement found{first, last, section.rows, 0, {}};
  const Certifier certifier(MPI_COMM_SELF, *model, parts, own.elapsed, tolerance);
  found.judgement = certifier.judge(std::move(own), times_on(*this, found), gamma);
  return found;
}

Judgement assembled(const SectionJudge& judge, std::span<const SectionJudgement> sections) {
  const Itinerary& itinerary = judge.itinerary;
  Judgement all{unjudged("", judge.tolerance), 0, Vector::Zero(itinerary.states())};
  Result& result = all.result;
  result.witness = judge.witness;
  result.gamma = judge.gamma;
  result.solution.t = judge.times;
  for (const SolutionSeries& series : solution_series) {
    if (!series.in_every_file) continue;
    const auto columns = static_cast<std::size_t>(
        series.columns == Extent::states ? itinerary.states() : itinerary.controls());
    Series& whole = result.solution.*series.member;
    whole = {columns, std::vector(judge.times.size() * columns, not_a_number)};
    for (const SectionJudgement& section : sections) {
      std::ranges::copy((section.judgement.result.solution.*series.member).values,
                        whole.values.begin() + static_cast<Index>(section.first_sample * columns));
    }
  }
  std::vector<double>& misses = result.certificate.condition_misses;
  misses.assign(itinerary.conditions(), not_a_number);
  result.switching_times.resize(itinerary.controls());
  for (const SectionJudgement& section : sections) {
    const Result& own = section.judgement.result;
    for (std::size_t i = 0; i < own.certificate.condition_misses.size(); ++i) {
      const Index row = section.rows[i];
      if (row >= 0 && std::isnan(misses[row])) misses[row] = own.certificate.condition_misses[i];
    }
    for (std::size_t i = 0; i < own.switching_times.size(); ++i)
      std::ranges::copy(own.switching_times[i], std::back_inserter(result.switching_times[i]));
    all.state_sizes = all.state_sizes.cwiseMax(section.judgement.state_sizes);
    all.repeatability = std::max(all.repeatability, section.judgement.repeatability);
  }
  return all;
}

}  // namespace rachford
