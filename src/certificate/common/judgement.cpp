#include "certificate/common/judgement.hpp"

#include <fmt/format.h>

#include "model/result_fields.hpp"

namespace rachford {
namespace {

/// Such as "position (upper) at t = 0.2; force (lower) from t = 0 to 0.2". In a long list, the
/// conditions at one time make one entry.
std::string listed(const std::vector<ConstraintReport>& conflict) {
  constexpr std::size_t longest = 8;
  std::string text;
  std::size_t k = 0;
  for (std::size_t entries = 0; k < conflict.size() && entries < longest; ++entries) {
    const ConstraintReport& first = conflict[k];
    const auto is_beside = [&](const ConstraintReport& other) {
      return first.side == "equal" && other.side == "equal" && other.active == first.active;
    };
    std::size_t others = 0;
    for (++k; conflict.size() > longest && k < conflict.size() && is_beside(conflict[k]); ++k)
      ++others;
    const double from = first.active.front()[0], to = first.active.back()[1];
    text += (entries == 0 ? "" : "; ") + first.name;
    if (first.side != "equal") text += " (" + first.side + ")";
    if (others > 0) text += fmt::format(" and {} more", others);
    text += from == to ? fmt::format(" at t = {:.6g}", from)
                       : fmt::format(" from t = {:.6g} to {:.6g}", from, to);
  }
  return k < conflict.size() ? fmt::format("{}; and {} more", text, conflict.size() - k) : text;
}

}  // namespace

std::string proof_in_words(const Result& result) {
  const Certificate& c = result.certificate;
  if (!result.infeasibility) {
    return fmt::format(
        "the control meets the conditions to {:.1e} and the duality gap is {:.1e}, within the "
        "tolerance {:g}",
        c.boundary_residual, c.duality_gap, c.tolerance);
  }
  const Infeasibility& proof = *result.infeasibility;
  if (proof.kind == Claim::constraints) return "these can't all hold: " + listed(proof.conflict);
  if (proof.kind == Claim::unreachable) {
    return fmt::format(
        "no control moves one combination of the states, or the conditions contradict each other, "
        "and the target misses by {:.6g}",
        proof.miss);
  }
  return fmt::format(
      "the bounds are too tight: within them, the nearest control differs by {:.6g} in norm from "
      "one that meets the conditions{}",
      proof.distance,
      is_pinned_down(result) ? ""
                             : fmt::format(", as far as was found, and none by less than {:.6g}",
                                           proof.least_distance));
}

bool is_pinned_down(const Result& result) {
  const Certificate& c = result.certificate;
  return c.duality_gap <= c.tolerance * c.separation + 10 * c.integration_error;
}

Result unjudged(const std::string& reason, double tolerance) {
  Result result;
  result.objective = result.dual_objective = result.grid_objective = not_a_number;
  Certificate& c = result.certificate;
  c.boundary_residual = c.adjoint_residual = c.duality_gap = c.sample_residual = not_a_number;
  c.integration_error = c.fixed_point_residual = c.separation = c.state_error =
      c.constraint_violation = c.cost_scale = c.control_error = not_a_number;
  c.revision = current_revision;
  for (const auto& part : cost_figures) result.cost_parts.*part.member = not_a_number;
  c.tolerance = tolerance;
  result.message = c.reason = reason;
  return result;
}

void pronounce(Judgement& judgement, const std::string& fault) {
  Result& result = judgement.result;
  result.certificate.passed = fault.empty();
  result.message = result.certificate.reason = fault.empty() ? proof_in_words(result) : fault;
  if (const auto [from, to] = judgement.open_span; fault.empty() && from < to) {
    result.message = result.certificate.reason += fmt::format(
        "; between t = {:.6g} and {:.6g} w is too small to determine the nearest control", from,
        to);
  }
  const Status proved = result.infeasibility ? Status::infeasible : Status::optimal;
  result.status = fault.empty() ? proved : Status::inaccurate;
}

std::string first_of(std::initializer_list<std::string> faults) {
  for (const std::string& fault : faults) {
    if (!fault.empty()) return fault;
  }
  return {};
}

std::string excess(const char* name, double value, double tolerance) {
  if (value <= tolerance) return {};
  return fmt::format("{} = {:.2g} exceeds the tolerance {:g}", name, value, tolerance);
}

}  // namespace rachford
