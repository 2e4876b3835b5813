#include "certificate/energy/certifier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "adjoint/witness.hpp"
#include "certificate/common/comparison.hpp"
#include "certificate/energy/answer.hpp"
#include "certificate/energy/joining.hpp"

namespace rachford {

std::string form_fault(const std::vector<double>& stretch_ends, const Result& stored) {
  const std::vector<double>& t = stored.solution.t;
  if (t.empty()) return "the run holds no answer to judge";
  const bool spans =
      t.size() >= 2 && t.front() == stretch_ends.front() && t.back() == stretch_ends.back() &&
      std::adjacent_find(t.begin(), t.end(), [](double a, double b) { return !(a <= b); }) ==
          t.end();
  if (!spans) return "the sample times don't ascend from t0 to tf";
  return stored.gamma > 0 && stored.gamma < 1 ? "" : "gamma is not in (0, 1)";
}

Certifier::Certifier(MPI_Comm comm, const Model& whole, const std::vector<Part>& parts,
                     std::span<const double> knots, double tolerance,
                     std::span<const std::shared_ptr<const AdjointSpace>> built)
    : whole_(whole), parts_(parts) {
  for (std::size_t k = 0; k < parts.size(); ++k)
    judges_.emplace_back(comm, *parts[k].model, knots, tolerance,
                         built.empty() ? nullptr : built[k]);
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

Result held_against(const Units& units, const Result& stored, Judgement fresh,
                    std::string& mismatch) {
  // A witness that couldn't be judged has given nothing to compare.
  mismatch = fresh.result.solution.t.empty() ? fresh.result.message : "";
  if (!mismatch.empty()) return std::move(fresh.result);
  const auto [size, what, differs] = compare(units, stored, fresh);
  Certificate& certificate = fresh.result.certificate;
  certificate.sample_residual = std::fmax(certificate.sample_residual, size);
  if (differs) mismatch = "the stored " + what + " differs from the recomputed one";
  if (differs && certificate.passed) pronounce(fresh, mismatch);
  return std::move(fresh.result);
}

}  // namespace rachford
