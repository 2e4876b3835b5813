#include "engines/elements/bracket.hpp"

#include "engines/elements/resting.hpp"
#include "engines/elements/transfer.hpp"
#include "engines/elements/turned_cones.hpp"

namespace rachford {

void Bracket::start_from(std::optional<WarmStart> start) {
  start_ = std::move(start);
  on_mesh_.reset();
  if (!start_ || model.norms().empty()) return;
  unturn(model, start_->pair);
  turn_along(*start_);
}

void Bracket::turn_along(WarmStart guide) {
  unturn(model, guide.pair);
  guide_ = std::move(guide);
  turned_knots_.clear();
}

void Bracket::turn_cones() {
  if (!guide_ || (turned_knots_ == mesh.knots() && !mesh.elements()[0].turns.empty())) return;
  turned_knots_ = mesh.knots();
  const Witness on_mesh = transferred(guide_->pair, mesh.elements());
  const double doubt = std::sqrt(std::min(guide_->gap / scaler.scales().cost, 1.0));
  for (Index k = 0; k < std::ssize(mesh.elements()); ++k)
    mesh.turn(k, turns_for(model, mesh.elements()[k], k, on_mesh, scaler.scales(), doubt));
}

void Bracket::centre_start(double gap) {
  if (start_) start_->gap = gap;
  if (on_mesh_) on_mesh_->gap = gap;
}

void Bracket::widen_start(double gap) {
  if (start_ && gap > start_->gap) centre_start(gap);
}

std::unique_ptr<Program> Bracket::begin(Hold hold) {
  turn_cones();
  ProgramTerms terms{model, mesh.elements(), mesh.working(), hold, scaler.scales(), shifts};
  if (hold != Hold::outer) terms.scales.penalty = hold == Hold::conflict ? 1 : penalty;
  if (!start_ || hold == Hold::conflict) return std::make_unique<Program>(terms, work);
  return std::make_unique<Program>(terms, work, &start_on_mesh());
}

const WarmStart& Bracket::start_on_mesh() {
  if (!on_mesh_ || on_mesh_->pair.elapsed != mesh.knots())
    on_mesh_ = {transferred(start_->pair, mesh.elements()), start_->gap};
  return *on_mesh_;
}

void Bracket::hold_resting() {
  // Their multipliers come from the rows' densities, which a norm gives in its own frame.
  if (start_ && !mesh.is_stepwise() && model.norms().empty())
    hold_resting_controls(model, mesh, scaler.scales(), start_on_mesh());
}

std::optional<double> Bracket::adapt_to(const Program& program, Hold hold) {
  // A solution that violates its rows has other sizes.
  const bool is_sound = hold == Hold::outer && peak(program.violations()) < rough_tolerance;
  const bool rescaled = is_sound && scaler.adopt(program, mesh) && rescalings_ < max_tries;
  slacks_ = mesh.slacks(program, hold, scaler.scales());
  const double violation = mesh.admit(slacks_);
  const bool again = violation > 0 || rescaled;
  if (hold == Hold::outer) rescalings_ = again ? rescalings_ + 1 : 0;
  return again ? std::optional(violation) : std::nullopt;
}

std::unique_ptr<Program> Bracket::solve(Hold hold, double aim) {
  for (;;) {
    std::unique_ptr<Program> program = begin(hold);
    program->finish(aim);
    const std::optional<double> violation = adapt_to(*program, hold);
    if (!violation) return program;
    // Where only the scales have changed, a long linear program saves a third of its steps.
    constexpr double rescaled_distance = 1e-3;
    if (*violation == 0 && mesh.is_stepwise())
      start_from(
          WarmStart{witness_of(*program, *program), rescaled_distance * scaler.scales().cost});
  }
}

double penalty_for(const Program& outer) {
  // Bernstein coefficients overstate a row, so the inner multipliers may be some times the outer
  // ones.
  constexpr double margin = 100;
  return margin * (1 + outer.masses().sum());
}

Witness witness_of(const Program& inner, const Program& outer) {
  Witness witness = inner.primal();
  outer.add_dual(witness);
  return witness;
}

}  // namespace rachford
