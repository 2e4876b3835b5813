#include "solver/conclusion.hpp"

#include <optional>
#include <utility>

#include "dual/infeasibility.hpp"
#include "dual/newton.hpp"
#include "dual/witness.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {

Conclusion::Conclusion(const AdjointSpace& space, const Certifier& certifier,
                       std::vector<double> times, double gamma)
    : space_(space), certifier_(certifier), times_(std::move(times)), gamma_(gamma) {}

Result Conclusion::as_it_stands(const Vector& y) {
  return stamped(judge(space_.adjoints() * y, Claim::optimal));
}

Result Conclusion::unreachable() {
  return stamped(judge(unreachable_adjoint(space_), Claim::unreachable));
}

Result Conclusion::exact(const Vector& y) {
  // DR on a grid too coarse for the problem can end further off than the unconstrained optimum.
  DualPoint point(space_, space_.targets());
  if (y != point.y() && point.gradient().norm() > 0) {
    if (DualPoint given(space_, y); given.value() > point.value()) point = std::move(given);
  }
  const NewtonEnd end = maximise(point, newton_steps_);
  if (end == NewtonEnd::converged) return as_it_stands(point.y());

  const std::vector<Vector> path = follow_penalty_path(space_, newton_steps_);
  DualPoint last(space_, path.back());
  if (end == NewtonEnd::separated || last.separates()) {
    std::vector<Vector> candidates{point.y()};
    candidates.insert(candidates.end(), path.begin(), path.end());
    Result result = nearest(candidates);
    // Short of a proof, a huge control may yet do the job. But a problem that seems infeasible is
    // never passed off as solved merely within the tolerance.
    if (result.status != Status::infeasible &&
        maximise(last, newton_steps_, OnSeparation::go_on) == NewtonEnd::converged) {
      Result solved = as_it_stands(last.y());
      if (solved.status == Status::optimal) return solved;
    }
    return stamped(std::move(result));
  }
  if (maximise(last, newton_steps_) == NewtonEnd::separated) return stamped(nearest({last.y()}));
  return as_it_stands(last.gradient().norm() < point.gradient().norm() ? last.y() : point.y());
}

/// The end of the path is the most accurate in theory, but also the most exposed to rounding.
Result Conclusion::nearest(const std::vector<Vector>& path) {
  constexpr int most_tries = 4;
  std::optional<Result> best;
  int tries = 0;
  for (auto y = path.rbegin(); y != path.rend() && tries < most_tries; ++y) {
    if (!DualPoint(space_, *y).separates() && (best || y + 1 != path.rend())) continue;
    ++tries;
    Result result = judge(space_.adjoints() * *y, Claim::bounds);
    const Certificate& c = result.certificate;
    if (c.passed && is_pinned_down(result)) return result;
    const auto nearer = [&] {
      return result.infeasibility->distance < (1 - c.tolerance) * best->infeasibility->distance;
    };
    if (!best || (c.passed && (!best->certificate.passed || nearer()))) best = std::move(result);
  }
  if (!best->certificate.passed) {
    best->message =
        "the problem appears infeasible, but that could not be proved: " + best->message;
  }
  return *std::move(best);
}

Result Conclusion::judge(const Vector& adjoint, Claim claim) {
  Witness witness = make_witness(space_, adjoint, claim);
  const Stopwatch clock;
  Result result = certifier_.judge(std::move(witness), times_, gamma_);
  certify_seconds_ += clock.seconds();
  return result;
}

Result Conclusion::stamped(Result result) const {
  result.newton_iterations = newton_steps_;
  result.seconds.certify = certify_seconds_;
  return result;
}

}  // namespace rachford
