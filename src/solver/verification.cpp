#include "solver/verification.hpp"

#include <fmt/format.h>

#include <map>

#include "analysis/description.hpp"
#include "analysis/sampled/step_description.hpp"
#include "certificate/energy/answer.hpp"
#include "certificate/energy/certifier.hpp"
#include "certificate/energy/condensed/lifting.hpp"
#include "certificate/energy/sections/judge.hpp"
#include "model/models.hpp"
#include "model/validate.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/share.hpp"

namespace rachford {
namespace {

/// The first revision took a cost for 0 once x and u were within about this share of their
/// references.
constexpr double first_resolution = 1e-9;

/// Judges stored results of one problem, each by the scheme that its witness names.
class Verifier {
 public:
  Verifier(MPI_Comm comm, const Problem& problem, double tolerance)
      : comm_(comm), kernels_(comm), problem_(problem), tolerance_(tolerance) {
    options_.certificate_tolerance = tolerance;
    together(comm, [&] {
      validate(problem);
      validate(options_);
    });
  }

  /// Collective, with rank 0's `stored`. Only rank 0 gets the result and the `mismatch`.
  Result operator()(const Result& stored, std::string& mismatch, bool compares = true) {
    if (is_sampled(problem_)) {
      Result result;
      on_root(comm_, [&] { result = judge_sampled(stored, mismatch, compares); });
      return result;
    }
    std::string name = stored.witness.scheme;
    broadcast(comm_, name);
    const std::optional<Scheme> scheme = scheme_named(name);
    if (!scheme || !obstacle_to(*scheme, problem_).empty())
      return unjudged(mismatch = "the answer's scheme doesn't fit the problem", tolerance_);
    together(comm_, [&] { models_.try_emplace(*scheme, problem_, options_, scheme); });
    const Models& models = models_.at(*scheme);
    on_root(comm_, [&] { mismatch = form_fault(models.energy->stretch_ends(), stored); });
    broadcast(comm_, mismatch);
    if (!mismatch.empty()) return unjudged(mismatch, tolerance_);

    Judgement fresh;
    std::optional<Units> units;
    if (*scheme == Scheme::condensed) {
      if (!condensation_) condensation_ = std::make_unique<Condensation>(comm_, *models.large);
      fresh = judge_condensed(comm_, *condensation_, stored.witness, stored.solution.t,
                              stored.gamma, tolerance_);
      units = units_of(*condensation_);
    } else if (*scheme == Scheme::sections) {
      on_root(comm_, [&] {
        fresh = judge_by_sections(*models.sectioned, *models.energy, models.parts, stored.witness,
                                  stored.solution.t, stored.gamma, tolerance_);
      });
    } else {
      fresh = judge_whole(models, stored);
    }
    if (!compares) return std::move(fresh.result);
    if (!units)
      units =
          is_general(models, stored) ? units_of(*models.general, fresh) : units_of(*models.energy);
    units->has_token_weight = models.general && models.general->has_token_weight();
    units->has_origin = models.general && peak(models.general->plant().origin()) > 0;
    Result result;
    on_root(comm_, [&] { result = held_against(*units, stored, std::move(fresh), mismatch); });
    return result;
  }

 private:
  [[nodiscard]] Result judge_sampled(const Result& stored, std::string& mismatch,
                                     bool compares) const {
    const SampledCase own =
        SampledCase::of(problem_, std::make_shared<const SampledModel>(problem_));
    mismatch = form_fault({own.t0, own.tf}, stored);
    if (!mismatch.empty()) return unjudged(mismatch, tolerance_);
    const std::optional<SampledWitness> witness = read_witness(*own.model, stored.witness);
    if (!witness ||
        (compares && stored.witness.multipliers.size() != own.model->form.condition_labels.size()))
      return unjudged(mismatch = "the answer's steps and terms don't match the problem's",
                      tolerance_);
    Judgement fresh = describe(own, *witness, SampledCertifier(tolerance_)(own, *witness),
                               stored.solution.t, stored.gamma, tolerance_);
    if (!compares || fresh.result.solution.t.empty()) return std::move(fresh.result);
    const Units units = units_of(own, fresh);
    return held_against(units, stored, std::move(fresh), mismatch);
  }

  /// A general problem whose plant can't meet the conditions has the energy problem's proof.
  static bool is_general(const Models& models, const Result& stored) {
    const Claim claim = stored.witness.claim;
    return models.general && (claim == Claim::optimal || claim == Claim::constraints);
  }

  [[nodiscard]] Judgement judge_whole(const Models& models, const Result& stored) const {
    const Witness& witness = stored.witness;
    bool general = is_general(models, stored);
    std::string fault =
        witness.claim == Claim::constraints && !general
            ? "the answer's claim doesn't fit the problem"
            : shape_fault(general ? models.general->plant() : *models.energy, witness);
    broadcast(comm_, general);
    broadcast(comm_, fault);
    Judgement judgement{unjudged(fault, tolerance_), 0, {}};
    if (!fault.empty()) return judgement;
    std::optional<Certifier> certifier;
    if (!general) {
      std::vector<double> knots = witness.elapsed;
      broadcast(comm_, knots);
      certifier.emplace(comm_, *models.energy, models.parts, knots, tolerance_);
    }
    on_root(comm_, [&] {
      const std::vector<double>& t = stored.solution.t;
      if (certifier) {
        judgement = certifier->judge(witness, t, stored.gamma);
      } else {
        GeneralCertifier certify(*models.general, tolerance_);
        Examination examination = certify(witness);
        if (!examination.certificate().passed && stored.certificate.passed &&
            stored.certificate.revision < current_revision)
          examination = certify(witness, first_resolution);
        judgement = describe(examination, t, stored.gamma);
      }
    });
    return judgement;
  }

  MPI_Comm comm_;
  blas::Agreement kernels_;
  const Problem& problem_;
  double tolerance_;
  Options options_;
  std::map<Scheme, Models> models_;
  std::unique_ptr<Condensation> condensation_;
};

}  // namespace

Result rejudge(const Problem& problem, const Result& answer, std::vector<double> times) {
  const Activity activity("sampling");
  Result bare;
  bare.witness = answer.witness;
  bare.gamma = answer.gamma;
  bare.solution.t = std::move(times);
  std::string mismatch;
  return Verifier(MPI_COMM_SELF, problem, answer.certificate.tolerance)(bare, mismatch, false);
}

Result recompute(MPI_Comm comm, const Problem& problem, const Result& stored, double tolerance,
                 std::span<const Result> earlier) {
  const Activity activity("certificate", infinity);
  const SecondOpinion by_cvodes;
  std::string mismatch;
  Result result = Verifier(comm, problem, tolerance)(stored, mismatch);
  on_root(comm, [&] {
    if (earlier.empty()) return;
    Verifier alone(MPI_COMM_SELF, problem, tolerance);
    for (const Result& iterate : earlier) {
      if (!result.certificate.passed) break;
      static_cast<void>(alone(iterate, mismatch));
      if (mismatch.empty()) continue;
      result = unjudged(fmt::format("in the kept iterate {}, {}", iterate.iterations, mismatch),
                        tolerance);
    }
  });
  if (size_of(comm) > 1) share_verdict(comm, result);
  return result;
}

}  // namespace rachford
