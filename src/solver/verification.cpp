#include "solver/verification.hpp"

#include <fmt/core.h>

#include "certificate/answer.hpp"
#include "certificate/certifier.hpp"
#include "certificate/general/judge.hpp"
#include "runtime/collective.hpp"
#include "solver/models.hpp"
#include "solver/share.hpp"

namespace rachford {
namespace {

/// Collective, with rank 0's `stored`. Only rank 0 gets the result and the `mismatch`.
Result recompute_one(MPI_Comm comm, const Models& models, const Result& stored, double tolerance,
                     std::string& mismatch) {
  const Witness& witness = stored.witness;
  // A general problem whose plant can't meet the conditions has the energy problem's proof.
  bool general =
      witness.claim == Claim::constraints || (witness.claim == Claim::optimal && models.general);
  if (rank_of(comm) == 0) {
    mismatch = general && !models.general ? "the answer's claim doesn't fit the problem"
                                          : shape_fault(*models.energy, witness);
  }
  broadcast(comm, general);
  broadcast(comm, mismatch);
  if (!mismatch.empty()) return unjudged(mismatch, tolerance);

  std::optional<Certifier> certifier;
  if (!general) {
    std::vector<double> knots = witness.elapsed;
    broadcast(comm, knots);
    certifier.emplace(comm, *models.energy, models.parts, knots, tolerance);
  }
  Result result;
  on_root(comm, [&] {
    const auto judge = [&] {
      if (certifier) return certifier->judge(witness, stored.solution.t, stored.gamma);
      return judge_general(*models.general, witness, stored.solution.t, stored.gamma, tolerance);
    };
    result = recompute(general ? models.general->plant() : *models.energy, stored, tolerance, judge,
                       mismatch);
  });
  return result;
}

}  // namespace

Result recompute(MPI_Comm comm, const Problem& problem, const Result& stored, double tolerance,
                 std::span<const Result> earlier) {
  Options options;
  options.certificate_tolerance = tolerance;
  std::optional<Models> models;
  together(comm, [&] { models.emplace(problem, options); });
  std::string mismatch;
  Result result = recompute_one(comm, *models, stored, tolerance, mismatch);
  on_root(comm, [&] {
    for (const Result& iterate : earlier) {
      if (!result.certificate.passed) break;
      static_cast<void>(recompute_one(MPI_COMM_SELF, *models, iterate, tolerance, mismatch));
      if (mismatch.empty()) continue;
      result = unjudged(fmt::format("in the kept iterate {}, {}", iterate.iterations, mismatch),
                        tolerance);
    }
  });
  if (size_of(comm) > 1) share_verdict(comm, result);
  return result;
}

}  // namespace rachford
