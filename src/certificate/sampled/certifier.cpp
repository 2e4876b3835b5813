#include "certificate/sampled/certifier.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/common/judgement.hpp"
#include "certificate/sampled/examiner.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// A row or a step's equation may be missed by this share of its terms and of its own range,
/// whatever the tolerance. Where a row hardly moves, the second share of its variables' ranges
/// serves, which is what an interior-point method leaves.
constexpr double step_give = 1e-11, resting_give = 2e-13;
/// The multipliers' rounding counts as the cost's, but only as far as the cost would change if
/// active bounds magnified the variables' rounding this many times. Larger multipliers that cancel
/// must not widen the scale.
constexpr double max_magnification = 1e7;

}  // namespace

SampledCertifier::SampledCertifier(double tolerance)
    : examiner_(std::make_unique<SampledExaminer>(tolerance)) {}

SampledCertifier::~SampledCertifier() = default;

SampledVerdict SampledCertifier::operator()(const SampledCase& problem,
                                            const SampledWitness& witness) {
  return examiner_->judge(problem, witness);
}

SampledVerdict SampledExaminer::judge(const SampledCase& problem, const SampledWitness& witness) {
  model_ = problem.model.get();
  witness_ = &witness;
  verdict_ = {};
  const Index count = model_->count(), states = form().states;
  work_ = witness.z.col(0).tail(states) - problem.start;
  for (const Index i : form().free_start) work_[i] = 0;
  if (!std::isfinite(witness.z.sum() + witness.costates.sum() + witness.flats.sum())) {
    verdict_.fault = "the answer is not finite";
  } else if (peak(work_) != 0) {
    verdict_.fault = "the answer doesn't start where the problem does";
  }
  if (!verdict_.passed()) return std::move(verdict_);

  parts_.setZero(form().parts, sums);
  excesses_.assign(form().terms.size(), {});
  gradient_.setZero(form().width(), count + 1);
  costate_terms_.setZero(states);
  largest_terms_.setZero(states);
  margin_ = margin_terms_ = 0;
  atoms_left_ = witness.atoms.size();
  measure_variables();
  for (Index k = count; k >= 0; --k) {
    if (k % 256 == 255) pulse();
    fed_.setZero(states);
    if (is_conflict()) gradient_terms_.setZero(form().width());
    add_flats(k);
    add_paths(k);
    if (is_conflict()) {
      add_conflict(k);
    } else {
      add_cost(k);
      add_dynamics(k);
    }
  }
  verdict_.start_gradient = gradient_.col(0).tail(states);
  if (is_conflict()) {
    conclude_conflict();
  } else {
    conclude_feasibility();
    conclude_optimum(problem);
  }
  if (verdict_.passed()) verdict_.fault = excess("integration_error", model_->error(), tolerance_);
  return std::move(verdict_);
}

/// A state's size fades as the plant forgets it, so one that only tends to its target doesn't count
/// as there. A control with room could make up for a share of its range.
void SampledExaminer::measure_variables() {
  const Matrix& z = witness_->z;
  const Index count = model_->count(), m = form().controls, states = form().states;
  sizes_ = z.cwiseAbs();
  peaks_ = sizes_.rowwise().maxCoeff();
  ranges_ = z.rowwise().maxCoeff() - z.rowwise().minCoeff();
  const SampleStep* last = nullptr;
  Vector& ceiling = more_work_;  // |transition| can grow far faster than the plant.
  for (Index k = 0; k < count; ++k) {
    const SampleStep& step = model_->step(k);
    const StepShape& shape = *step.shape;
    work_ = ranges_.head(m);
    for (const TermRows& flat : shape.flats) {
      const StepTerm& term = form().terms[flat.term];
      if (term.kind != StepTerm::Kind::box) continue;
      const double u = z(term.source, k);
      work_[term.source] = std::clamp(std::min(step.upper[flat.row] - u, u - step.lower[flat.row]),
                                      0.0, work_[term.source]);
    }
    sizes_.col(k).head(m) += work_;
    if (std::exchange(last, &step) != &step) {
      ceiling = step.drift.cwiseAbs();
      ceiling.noalias() += shape.transition_sizes * peaks_;
    }
    work_ = step.drift.cwiseAbs();
    work_.noalias() += shape.transition_sizes * sizes_.col(k);
    auto next = sizes_.col(k + 1).tail(states);
    next = next.cwiseMax(work_.cwiseMin(ceiling));
  }
}

void SampledExaminer::add_cost(Index k) {
  const SampleStep& step = model_->step(k);
  const auto z = witness_->z.col(k);
  Vector &misfit = work_, &terms = more_work_;
  misfit = step.misfit;
  misfit.noalias() += step.shape->root * z;
  values_ = z.cwiseAbs();
  terms = step.misfit.cwiseAbs();
  terms.noalias() += step.shape->root_sizes * values_;
  for (Index i = 0; i < z.size(); ++i) {
    auto part = parts_.row(form().part_of[i]);
    const double square = misfit[i] * misfit[i] / 2, paid = step.price[i] * z[i];
    const double error = 4 * epsilon * terms[i];
    part[cost] += square + paid;
    part[noise] += max_magnification * max_magnification * error * error / 2;
    part[scale] += square + std::abs(paid);
    part[cost_rounding] += (std::abs(misfit[i]) + error) * error + 4 * epsilon * std::abs(paid);
  }
  parts_.col(cost) += step.rest + step.paid;
  parts_.col(scale) += step.rest + step.paid.cwiseAbs();
  parts_.col(least_cost) += step.paid;
  gradient_.col(k) += step.price;
  gradient_.col(k).noalias() += step.shape->root.transpose() * misfit;

  // A second lower bound, for a cost that vanishes: each price at the best end of its box, or
  // nothing where the fuel outweighs it.
  if (peak(step.price) == 0) return;
  terms = step.price;
  for (const TermRows& flat : step.shape->flats) {
    const StepTerm& term = form().terms[flat.term];
    const bool is_fuel = term.kind == StepTerm::Kind::price && term.entries == 0;
    if (is_fuel && std::abs(terms[term.source]) <= step.penalty[flat.row]) terms[term.source] = 0;
  }
  for (const TermRows& flat : step.shape->flats) {
    const StepTerm& term = form().terms[flat.term];
    const double price =
        term.kind == StepTerm::Kind::box ? std::exchange(terms[term.source], 0) : 0;
    if (price != 0)
      parts_(term.part, least_cost) += price * (price > 0 ? step.lower : step.upper)[flat.row];
  }
  for (Index i = 0; i < z.size(); ++i) {
    if (terms[i] != 0) parts_(form().part_of[i], least_cost) = -infinity;
  }
}

void SampledExaminer::add_dynamics(Index k) {
  const Index m = form().controls, states = form().states;
  if (k < model_->count()) {
    const SampleStep& step = model_->step(k);
    gradient_.col(k).noalias() += step.shape->transition.transpose() * costate_;
    work_ = step.drift + fed_ - witness_->z.col(k + 1).tail(states);
    work_.noalias() += step.shape->transition * witness_->z.col(k);
    for (const StepTerm& term : form().terms) {
      // Such a state may overstate its integral, which only the gap feels.
      if (term.feeds < 0 || work_[term.feeds] > 0) continue;
      add_pairing(term.part, costate_[term.feeds] * std::exchange(work_[term.feeds], 0), 0);
    }
    for (Index i = 0; i < states; ++i) {
      const double size = sizes_(m + i, k + 1), defect = std::abs(work_[i]);
      add_pairing(form().part_of[m + i], costate_[i] * defect, std::abs(costate_[i]) * size);
      if (defect == 0) continue;
      verdict_.sample_residual =
          std::max(verdict_.sample_residual, defect / (size + step.references[m + i]));
      if (defect <= step_rounding * (size + step.references[m + i])) continue;
      const double moved = step.shape->transition_sizes.row(i).dot(ranges_) + ranges_[m + i];
      if (!(defect <= step_give * std::min(size, moved) + step_rounding * size)) {
        verdict_.fault =
            fmt::format("{} misses its equation by {:.2g} at step {}",
                        i < form().plant_states ? form().names[i] : "an added state", defect, k);
      }
    }
  }
  costate_ = witness_->costates.col(k);
  if (k > 0) gradient_.col(k).tail(states) -= costate_;
}

void SampledExaminer::conclude_feasibility() {
  const StepTerm* worst = nullptr;
  double worst_share = 0, worst_excess = 0;
  for (std::size_t t = 0; t < excesses_.size(); ++t) {
    const Excess& seen = excesses_[t];
    if (seen.whole == 0) continue;
    const StepTerm& term = form().terms[t];
    double& figure = term.kind == StepTerm::Kind::condition ? verdict_.boundary_residual
                                                            : verdict_.constraint_violation;
    figure = worse(figure, seen.whole / seen.terms);
    if (seen.worst == 0) continue;
    double moved = 0;
    for (Index j = 0; j < form().width(); ++j) {
      for (Index i = 0; i < term.rows(); ++i)
        moved += std::abs(form().constants[form().weights.at(term.row + i, j)]) * ranges_[j];
    }
    const double range = term.is_point() ? moved : seen.high - seen.low;
    if (seen.share <= step_give && seen.worst <= step_give * range + resting_give * moved) continue;
    if (worst != nullptr && seen.share <= worst_share) continue;
    worst = &term;
    worst_share = seen.share;
    worst_excess = seen.whole;
  }
  if (worst != nullptr)
    verdict_.fault = fmt::format("{} is missed by {:.2g}, which is more than rounding", worst->name,
                                 worst_excess);
  verdict_.is_feasible = verdict_.passed();
}

void SampledExaminer::conclude_optimum(const SampledCase& problem) {
  auto allowed = parts_.col(cost_rounding);
  const auto magnified = max_magnification * allowed + parts_.col(noise) +
                         2 * parts_.col(noise).cwiseProduct(parts_.col(scale)).cwiseSqrt();
  allowed += 2 * parts_.col(dual_rounding).cwiseMin(magnified);
  parts_.col(gap) += parts_.col(dual_rounding);
  verdict_.scales = parts_.col(scale) + allowed / tolerance_;
  const Vector& residuals = residual_bound_(problem.model, *witness_, gradient_, verdict_.scales);
  verdict_.objective = parts_.col(cost).sum();
  verdict_.rounding = allowed.sum();
  verdict_.gap = verdict_.duality_gap = verdict_.open_gap = verdict_.adjoint_residual = 0;
  for (Index j = 0; j < parts_.rows(); ++j) {
    const double size = verdict_.scales[j];
    const double above_least = std::max(parts_(j, cost) - parts_(j, least_cost), 0.0);
    const double own = std::fmin(parts_(j, gap) + residuals[j], above_least);
    verdict_.gap += own;
    verdict_.duality_gap = worse(verdict_.duality_gap, ratio(own, size));
    verdict_.open_gap = worse(verdict_.open_gap, ratio(std::max(own - allowed[j], 0.0), size));
    verdict_.adjoint_residual =
        worse(verdict_.adjoint_residual, ratio(std::fmin(residuals[j], own), size));
  }
  if (!std::isfinite(verdict_.objective)) verdict_.fault = "the cost is not finite";
  if (verdict_.passed()) verdict_.fault = excess("duality_gap", verdict_.duality_gap, tolerance_);
}

}  // namespace rachford
