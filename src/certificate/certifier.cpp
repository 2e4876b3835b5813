#include "certificate/certifier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "adjoint/witness.hpp"
#include "certificate/answer.hpp"
#include "certificate/comparison.hpp"
#include "certificate/joining.hpp"

namespace rachford {
namespace {

/// Why a result can't be judged at all, or "".
std::string form_fault(const Model& model, const Result& result) {
  const std::vector<double>& t = result.solution.t;
  const bool spans =
      t.size() >= 2 && t.front() == model.t0() && t.back() == model.stretch_ends().back() &&
      std::adjacent_find(t.begin(), t.end(), [](double a, double b) { return !(a <= b); }) ==
          t.end();
  if (!spans) return "the sample times don't ascend from t0 to tf";
  return result.gamma > 0 && result.gamma < 1 ? "" : "gamma is not in (0, 1)";
}

}  // namespace

Certifier::Certifier(MPI_Comm comm, const Model& whole, const std::vector<Part>& parts,
                     std::span<const double> knots, double tolerance)
    : whole_(whole), parts_(parts) {
  for (const Part& part : parts) judges_.emplace_back(comm, *part.model, knots, tolerance);
}

Judgement Certifier::judge(Witness witness, const std::vector<double>& times, double gamma) const {
  if (parts_.size() == 1) return judges_[0](std::move(witness), times, gamma);
  std::vector<Judgement> judgements;
  double objective = 0;
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    judgements.push_back(judges_[k](restricted(witness, parts_[k]), times, gamma));
    objective += judgements.back().result.objective;
  }
  // A witness that was found for all parts at once leaves its rounding in a part that is at rest.
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const Result& part = judgements[k].result;
    if (part.certificate.passed ||
        !(std::sqrt(part.objective) <= transition_error * std::sqrt(objective))) {
      continue;
    }
    const AdjointSpace& space = judges_[k].space();
    Judgement at_rest = judges_[k](
        make_witness(space, Vector::Zero(space.right_side().size()), Claim::optimal), times, gamma);
    if (at_rest.result.certificate.passed) judgements[k] = std::move(at_rest);
  }
  return joined(whole_, parts_, std::move(judgements), std::move(witness));
}

Result recompute(const Model& model, const Result& stored, double tolerance,
                 const std::function<Judgement()>& judge, std::string& mismatch) {
  mismatch = form_fault(model, stored);
  if (!mismatch.empty()) return unjudged(mismatch, tolerance);
  Judgement fresh = judge();
  const auto [size, what, differs] = compare(model, stored, fresh);
  Certificate& certificate = fresh.result.certificate;
  certificate.sample_residual = std::fmax(certificate.sample_residual, size);
  if (differs) mismatch = "the stored " + what + " differs from the recomputed one";
  if (differs && certificate.passed) pronounce(fresh, mismatch);
  return std::move(fresh.result);
}

}  // namespace rachford
