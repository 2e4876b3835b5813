#include "engines/elements/junctions.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/arc_newton.hpp"
#include "engines/elements/junction_steps.hpp"
#include "engines/elements/marking.hpp"
#include "engines/elements/windows.hpp"

namespace rachford {
namespace {

/// Two rounds may strike a junction out, and the last gives up the free arcs.
constexpr int most_junction_rounds = 5;

/// The control on the mesh as it is. The dual needs the knots that closed in on the junctions, so
/// the witness and then the mesh have both kinds.
Witness clean_witness(Bracket& bracket, const Witness& rough) {
  const std::vector<double> knots = joined(bracket.mesh.knots(), rough.elapsed);
  std::unique_ptr<Program> inner = bracket.solve(Hold::clean, least_tolerance);
  Witness clean = inner->transcription().primal(inner->expansion(), knots);
  inner.reset();
  bracket.mesh.recut(knots);
  if (knots == rough.elapsed) {
    Witness both = rough;
    both.x = std::move(clean.x);
    both.u = std::move(clean.u);
    return both;
  }
  bracket.solve(Hold::outer, bracket.tolerance)->add_dual(clean);
  return clean;
}

/// Goes back to the coarser `knots`, and tells where to cut them for the error indicators on the
/// mesh.
std::vector<double> cuts_for(Mesh& mesh, const Vector& indicators, const std::vector<double>& knots,
                             double gap) {
  const std::vector<double> finer = mesh.knots();
  mesh.recut(knots);
  Vector summed = Vector::Zero(std::ssize(knots) - 1);
  for (Index k = 0; k < indicators.size(); ++k) summed[mesh.element_at(finer[k])] += indicators[k];
  Marking marking(mesh);
  marking.mark(summed, gap / (4 * static_cast<double>(summed.size())));
  return marking.cuts();
}

}  // namespace

bool leaves_ramps(const Bracket& bracket) {
  const QuadraticModel& model = bracket.model;
  return (model.has_fuel() || model.is_singular()) && has_readable_junctions(bracket);
}

std::optional<Witness> snap_to_levels(Bracket& bracket, const Witness& rough) {
  if (!bracket.model.norms().empty()) return std::nullopt;
  // Where slack and multiplier both vanish, each is left at the root of their product.
  const double nearly = std::sqrt(least_tolerance);
  Mesh& mesh = bracket.mesh;
  mesh.recut(rough.elapsed);
  bracket.start_from({});
  bool any = false;
  for (Index k = 0; k < std::ssize(mesh.elements()); ++k) {
    for (Index i = 0; i < bracket.model.controls(); ++i) {
      const Element& element = mesh.elements()[k];
      const auto u =
          Vector::Map(&rough.u.values[k * rough.u.columns + i * control_terms], control_terms);
      const double near = nearly * bracket.scaler.scales().rows[i];
      const Level level = peak(u - element.lower.col(i).head(control_terms)) <= near ? Level::lower
                          : peak(u - element.upper.col(i).head(control_terms)) <= near
                              ? Level::upper
                          : peak(u) <= near ? Level::zero
                                            : Level::free;
      mesh.hold(k, i, level);
      any = any || level != Level::free;
    }
  }
  return any ? std::optional(clean_witness(bracket, rough)) : std::nullopt;
}

void fit_junctions(Bracket& bracket, const Witness& rough, const Schedule& schedule, double gap,
                   const std::function<Appraisal(Witness)>& appraise) {
  bracket.mesh.recut(rough.elapsed);
  bracket.start_from(WarmStart{rough, rough_tolerance * bracket.scaler.scales().cost});
  Windows windows(bracket.model, bracket.mesh, schedule);
  std::vector<double> added;
  const double most_work = bracket.work.entries + std::max(bracket.work.entries, small_work);
  for (int round = 1, stalls = 0; round <= most_junction_rounds && bracket.work.entries < most_work;
       ++round) {
    if (round == most_junction_rounds) windows.give_up_free_arcs();
    windows.open(added);
    for (int pass = 0; pass < max_sweeps && windows.cut(true); ++pass) {
      const std::unique_ptr<Program> clean = bracket.solve(Hold::clean, bracket.tolerance);
      // Levels that contradict the bounds, as those read from a chattering control do, stall it.
      stalls = clean->has_stalled() ? stalls + 1 : 0;
      if (stalls > 1) return;
      if (!windows.move_jumps(*clean)) break;
    }
    windows.cut(false);
    const std::vector<double> knots = bracket.mesh.knots();
    const Appraisal appraisal = appraise(clean_witness(bracket, rough));
    if ((appraisal.passed && appraisal.gap <= gap) || appraisal.indicators.size() == 0) return;
    std::vector<bool> marked(knots.size());
    for (const double cut : cuts_for(bracket.mesh, appraisal.indicators, knots, gap)) {
      added.push_back(cut);
      marked[bracket.mesh.element_at(cut)] = true;
    }
    std::ranges::sort(added);
    windows.strike(marked);
  }
}

}  // namespace rachford
