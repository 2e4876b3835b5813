#include "engines/dual/conclusion.hpp"

#include <optional>
#include <utility>

#include "adjoint/witness.hpp"
#include "engines/dual/infeasibility.hpp"
#include "engines/dual/neutral.hpp"
#include "engines/dual/newton.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {
namespace {

bool is_proved(const Judgement& judgement) { return judgement.result.certificate.passed; }

}  // namespace

Conclusion::Conclusion(const AdjointSpace& space, const Judge& judge,
                       const std::vector<double>& times, double gamma, Effort& effort)
    : space_(space), judge_(judge), times_(times), gamma_(gamma), effort_(effort) {}

Judgement Conclusion::as_it_stands(const Vector& y) {
  Judgement given = judged(space_.adjoints() * y, Claim::optimal);
  if (is_proved(given) || peak(y) == 0 || !space_.needs_no_control()) return given;
  // A control that only answers rounding can't be certified, but none at all may be.
  Judgement at_rest = judged(Vector::Zero(space_.right_side().size()), Claim::optimal);
  return is_proved(at_rest) ? at_rest : given;
}

Judgement Conclusion::exact(const Vector& y) {
  // Where the dual is nearly flat, rounding decides how far Newton's method gets from a given
  // start.
  constexpr double rough_gap = 1e-9;
  const auto gap = [](const Judgement& judgement) {
    return judgement.result.certificate.duality_gap;
  };
  Judgement first = ascend_from(y);
  if (first.result.status != Status::optimal || gap(first) <= rough_gap || y == space_.targets())
    return first;
  Judgement cold = ascend_from(space_.targets());
  return cold.result.status == Status::optimal && gap(cold) < gap(first) ? cold : first;
}

Judgement Conclusion::ascend_from(const Vector& y) {
  std::int64_t& steps = effort_.newton_steps;
  // DR on a grid too coarse for the problem can end further off than the unconstrained optimum.
  DualPoint point(space_, space_.targets());
  if (y != point.y() && peak(point.gradient()) > 0) {
    if (DualPoint given(space_, y); given.value() > point.value()) point = std::move(given);
  }
  const Ascent first = maximise(point, steps);
  if (first.end == NewtonEnd::converged) return as_it_stands(first.closest);

  std::vector<Vector> path = follow_penalty_path(space_, steps);
  DualPoint last(space_, path.back());
  path.insert(path.begin(), point.y());
  std::optional<Judgement> proof;
  if (first.end == NewtonEnd::separated || last.separates()) proof = nearest(path);
  if (proof && is_proved(*proof)) return *std::move(proof);

  // Short of a proof, a huge control may yet do the job, or the miss may be integration error.
  const Ascent second = maximise(last, steps, proof ? OnSeparation::go_on : OnSeparation::stop);
  if (second.end == NewtonEnd::separated) proof = nearest({last.y()});
  if (proof && is_proved(*proof)) return *std::move(proof);
  Judgement solved = as_it_stands(second.closest);
  if (is_proved(solved)) return solved;
  if (Judgement other = as_it_stands(first.closest); is_proved(other)) return other;
  if (auto other = prove_whatever_the_cost()) return *std::move(other);
  return proof ? *proof : solved;
}

std::optional<Judgement> Conclusion::prove_whatever_the_cost() {
  const std::vector<Vector> adjoints = separate_by_neutral_weights(space_, effort_.newton_steps);
  for (std::size_t count = adjoints.size(); count > 0; count /= 2) {
    Judgement proof = judged(adjoints[count - 1], Claim::bounds);
    if (is_proved(proof)) return proof;
  }
  return std::nullopt;
}

/// The end of the path is the most accurate in theory, but also the most exposed to rounding.
Judgement Conclusion::nearest(const std::vector<Vector>& path) {
  constexpr int most_tries = 4;
  std::optional<Judgement> best;
  int tries = 0;
  for (auto y = path.rbegin(); y != path.rend(); ++y) {
    const bool first = y + 1 == path.rend();
    if (tries >= most_tries && (!first || is_proved(*best))) continue;
    if (!DualPoint(space_, *y).separates() && (best || !first)) continue;
    ++tries;
    Judgement found = judged(space_.adjoints() * *y, Claim::bounds);
    const Result& result = found.result;
    if (is_proved(found) && is_pinned_down(result)) return found;
    const auto nearer = [&] {
      return result.infeasibility->distance <
             (1 - result.certificate.tolerance) * best->result.infeasibility->distance;
    };
    if (!best || (is_proved(found) && (!is_proved(*best) || nearer()))) best = std::move(found);
  }
  return *std::move(best);
}

Judgement Conclusion::judged(const Vector& adjoint, Claim claim) {
  Witness witness = make_witness(space_, adjoint, claim);
  const Stopwatch clock;
  Judgement judgement = judge_(std::move(witness), times_, gamma_);
  effort_.certify_seconds += clock.seconds();
  return judgement;
}

}  // namespace rachford
