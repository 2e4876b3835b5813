// Farkas's proof of infeasibility. Without the cost, the Lagrangian is at most 0 at any feasible
// point. It is linear, so if its gradient vanishes in the states, and its least value over the
// controls' boxes is positive, there is none.
#include <algorithm>
#include <cmath>

#include "certificate/common/judgement.hpp"
#include "certificate/sampled/examiner.hpp"

namespace rachford {
namespace {

/// A gradient that cancels to this share of its terms is 0 for data that differ by as little.
double cancelled_share(const SampledModel& model) {
  return step_rounding + 4 * std::min(model.error(), 1e-13);
}

}  // namespace

void SampledExaminer::add_conflict(Index k) {
  const Index m = form().controls, states = form().states;
  const SampleStep& step = model_->step(k);
  const StepShape& shape = *step.shape;
  const auto z = witness_->z.col(k);
  auto gradient = gradient_.col(k);
  Vector local = gradient_terms_;
  if (k < model_->count()) {
    gradient.noalias() += shape.transition.transpose() * costate_;
    local += shape.transition_sizes.transpose() * Vector(costate_.cwiseAbs());
    gradient_terms_.noalias() += shape.transition_sizes.transpose() * costate_terms_;
    work_ = step.drift + shape.transition * z - witness_->z.col(k + 1).tail(states);
    margin_ += costate_.dot(work_);
    margin_terms_ += costate_.cwiseAbs().dot(sizes_.col(k + 1).tail(states));
  }
  // The terms fade as the plant forgets them, and |transition| may not blow them up.
  largest_terms_ = largest_terms_.cwiseMax(local.tail(states));
  costate_terms_ = gradient_terms_.tail(states).cwiseMin(largest_terms_);
  const double share = cancelled_share(*model_);

  Vector lower = Vector::Constant(m, -infinity), upper = -lower;
  for (const TermRows& flat : shape.flats) {
    const StepTerm& term = form().terms[flat.term];
    if (term.kind != StepTerm::Kind::box) continue;
    lower[term.source] = step.lower[flat.row];
    upper[term.source] = step.upper[flat.row];
    if (const double crossed = lower[term.source] - upper[term.source];
        crossed > share * (std::abs(lower[term.source]) + std::abs(upper[term.source])))
      verdict_.separation = crossed / (std::abs(lower[term.source]) + std::abs(upper[term.source]));
  }
  for (Index i = 0; i < m && k < model_->count(); ++i) {
    if (std::abs(gradient[i]) <= share * gradient_terms_[i]) {
      margin_terms_ += gradient_terms_[i] * std::abs(z[i]);
      continue;
    }
    const double best = gradient[i] > 0 ? lower[i] : upper[i];
    if (!std::isfinite(best))
      verdict_.fault = "the problem looks infeasible, but the proof would need a bound on " +
                       form().names[form().plant_states + i];
    margin_ += gradient[i] * (best - z[i]);
    margin_terms_ += gradient_terms_[i] * (std::abs(best) + std::abs(z[i]));
  }
  // The witness's costate serves where it meets its equation to rounding. It stays bounded on an
  // unstable plant, where the recursion would magnify that rounding.
  costate_ = gradient.tail(states);
  for (Index i = 0; i < states && k > 0; ++i) {
    if (const double given = witness_->costates(i, k);
        std::abs(given - costate_[i]) <= share * costate_terms_[i])
      costate_[i] = given;
  }
}

void SampledExaminer::conclude_conflict() {
  if (verdict_.separation > 0) return verdict_.fault.clear();  // A step's box is empty.
  const double share = cancelled_share(*model_);
  for (const Index i : form().free_start) {
    if (!(std::abs(costate_[i]) <= share * costate_terms_[i]))
      verdict_.fault =
          "the problem looks infeasible, but the proof would need a bound on the start";
  }
  verdict_.separation = ratio(margin_, margin_terms_) - share - model_->error();
  if (verdict_.passed() && !(verdict_.separation > 0))
    verdict_.fault = "the problem looks infeasible, but by no more than rounding can explain";
}

}  // namespace rachford
