#include "engines/elements/junctions.hpp"

#include <algorithm>

#include "engines/elements/marking.hpp"
#include "engines/elements/windows.hpp"

namespace rachford {
namespace {

constexpr int most_passes = 12;
constexpr int most_junction_rounds = 5;
constexpr std::size_t many_elements = 2000;

/// The control on the mesh as it is. The dual needs the knots that closed in on the junctions, so
/// the witness and then the mesh have both kinds.
Witness clean_witness(Bracket& bracket, const Witness& rough) {
  const std::vector<double> knots = joined(bracket.mesh.knots(), rough.elapsed);
  std::unique_ptr<Program> inner = bracket.solve(Hold::clean, least_tolerance, bracket.price);
  Witness clean = inner->transcription().primal(inner->z(), knots);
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

/// Goes back to the coarser `knots`, and tells where to cut them for the blame on the mesh.
std::vector<std::pair<Index, double>> cuts_for(Mesh& mesh, const Vector& blame,
                                               const std::vector<double>& knots, double gap) {
  const std::vector<double> finer = mesh.knots();
  mesh.recut(knots);
  Vector summed = Vector::Zero(std::ssize(knots) - 1);
  for (Index k = 0; k < blame.size(); ++k) summed[mesh.element_at(finer[k])] += blame[k];
  Marking marking(mesh);
  marking.mark(summed, gap / (4 * static_cast<double>(summed.size())), 0.02);
  return marking.cuts();
}

}  // namespace

std::optional<Witness> snap_to_levels(Bracket& bracket, const Witness& rough) {
  constexpr double nearly = 1e-7;  // Of the control's size in the programs.
  Mesh& mesh = bracket.mesh;
  mesh.recut(rough.elapsed);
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
  Windows windows(bracket.model, bracket.mesh, schedule);
  std::vector<double> added;
  const double most_work = bracket.work + std::max(bracket.work, ample_work);
  for (int round = 1; round <= most_junction_rounds && bracket.work < most_work; ++round) {
    if (round == most_junction_rounds) windows.give_up_free_arcs();
    windows.open(added);
    for (int pass = 0; pass < most_passes && windows.cut(true); ++pass) {
      if (!windows.move_jumps(*bracket.solve(Hold::clean, bracket.tolerance, bracket.price))) break;
    }
    windows.cut(false);
    const std::vector<double> knots = bracket.mesh.knots();
    const Appraisal appraisal = appraise(clean_witness(bracket, rough));
    // Among thousands of junctions, each round finds another few that are a little off.
    const double enough = knots.size() > many_elements ? 10 * gap : gap;
    if ((appraisal.passed && appraisal.gap <= enough) || appraisal.blame.size() == 0) return;
    std::vector<bool> marked(knots.size());
    for (const auto& [k, share] : cuts_for(bracket.mesh, appraisal.blame, knots, gap)) {
      added.push_back(knots[k] + share * (knots[k + 1] - knots[k]));
      marked[k] = true;
    }
    std::ranges::sort(added);
    windows.strike(marked);
  }
}

}  // namespace rachford
