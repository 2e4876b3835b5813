#include "solver/batch.hpp"

#include <algorithm>
#include <mutex>

#include "analysis/description.hpp"
#include "engines/hamiltonian/hamiltonian.hpp"
#include "model/general.hpp"
#include "model/mass.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/validate.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/phased_solve.hpp"

namespace rachford {
namespace {

/// Where the controls can move every condition, the states' units follow the targets only through
/// one common factor. A plant serves targets within this factor of those that gave it its units.
constexpr double most_target_ratio = 1e3;
constexpr int most_batch_meshes = 3;
constexpr int most_chances = 20;

bool same_pattern(const PartialState& a, const PartialState& b) {
  const auto is_fixed = [](const std::optional<double>& entry) { return entry.has_value(); };
  return std::ranges::equal(a, b, {}, is_fixed, is_fixed);
}

/// In the order of the conditions. The problem has no waypoints.
std::vector<double> targets_in(const Problem& problem) {
  std::vector<double> targets;
  for (const PartialState* end : {&problem.x0, &problem.xf}) {
    for (const std::optional<double>& entry : *end) {
      if (entry) targets.push_back(*entry);
    }
  }
  targets.insert(targets.end(), problem.e.begin(), problem.e.end());
  return targets;
}

}  // namespace

class SharedPlant {
 public:
  SharedPlant(const Problem& problem, const Options& options)
      : options_(options),
        x0_(problem.x0),
        xf_(problem.xf),
        model_(with_dense_plant(has_mass(problem) ? without_mass(problem) : problem)),
        size_(peak(model_.plant().conditions().e)),
        certify_(model_, options.certificate_tolerance) {
    if (!suits_hamiltonian(model_)) return;
    solutions_ = std::make_unique<FreeSolutions>(model_);
    if (!solutions_->refine()) solutions_.reset();
  }

  [[nodiscard]] bool is_of_use() const { return solutions_ != nullptr; }

  [[nodiscard]] bool serves(const Problem& problem, const std::vector<double>& targets) const {
    if (!same_pattern(problem.x0, x0_) || !same_pattern(problem.xf, xf_)) return false;
    const Vector& scales = model_.plant().conditions().row_scale;
    const double size = peak(Vector::Map(targets.data(), scales.size()).cwiseQuotient(scales));
    return size == 0 || (size <= most_target_ratio * size_ && size_ <= most_target_ratio * size);
  }

  /// Nothing unless it is certified, with the gap that was asked for.
  std::optional<Result> solve(const std::vector<double>& targets) {
    const std::lock_guard lock(mutex_);
    model_.retarget(Vector::Map(targets.data(), std::ssize(targets)));
    for (;; ++meshes_) {
      std::optional<Witness> witness = solutions_->solve();
      if (!witness) return std::nullopt;
      const Examination examination = certify_(*std::move(witness));
      if (!examination.certificate().passed || !examination.is_regular) return std::nullopt;
      if (examination.certificate().duality_gap <= options_.gap)
        return describe(examination, model_.plant().stretch_ends(), options_.gamma).result;
      if (meshes_ >= most_batch_meshes || !solutions_->refine()) return std::nullopt;
    }
  }

  Solution sample(const BatchCase& answer, const std::vector<double>& times) {
    const std::lock_guard lock(mutex_);
    model_.retarget(Vector::Map(answer.targets.data(), std::ssize(answer.targets)));
    return describe(certify_(answer.result.witness), times, options_.gamma).result.solution;
  }

 private:
  const Options options_;
  const PartialState x0_, xf_;
  QuadraticModel model_;
  double size_;  // Of the first targets, in the model's units.
  GeneralCertifier certify_;
  std::unique_ptr<FreeSolutions> solutions_;
  int meshes_ = 1;

  std::mutex mutex_;
};

Solution BatchCase::sample(const std::vector<double>& times) const {
  const blas::Agreement kernels(MPI_COMM_SELF);
  return plant->sample(*this, times);
}

Batch::Batch(Problem problem, const Options& options)
    : problem_(std::move(problem)), options_(options), continuation_(options) {
  options_.samples = 2;
  if (options_.method != Method::newton || !problem_.waypoints.empty() || is_sampled(problem_))
    chances_ = 0;
}

BatchCase Batch::solve(PartialState x0, PartialState xf) {
  problem_.x0 = std::move(x0);
  problem_.xf = std::move(xf);
  BatchCase answer;
  if (chances_ > 0 && solve_on_shared_plant(answer)) {
    chances_ = std::min(chances_ + 1, most_chances);
    return answer;
  }
  Observer nobody;
  answer.result =
      options_.method == Method::newton
          ? continuation_.solve(std::make_shared<Problem>(problem_))->result(options_.samples)
          : solve_in_one(MPI_COMM_SELF, problem_, options_, nobody);
  if (Watch::says_stop()) throw Interrupted();
  return answer;
}

bool Batch::solve_on_shared_plant(BatchCase& answer) {
  const Stopwatch clock;
  const blas::Agreement kernels(MPI_COMM_SELF);
  const Activity activity("shared plant");
  std::optional<Result> result;
  answer.targets = targets_in(problem_);
  together(MPI_COMM_SELF, [&] {
    if (!plant_ || !plant_->serves(problem_, answer.targets)) {
      validate(problem_);
      plant_.reset();
      if (scheme_for(problem_, options_) != Scheme::whole || has_rates(problem_)) return;
      plant_ = std::make_shared<SharedPlant>(problem_, options_);
    }
    if (plant_->is_of_use()) result = plant_->solve(answer.targets);
  });
  if (!result) {
    answer.targets.clear();
    chances_ = plant_ && plant_->is_of_use() ? chances_ - 1 : 0;
    return false;
  }
  answer.result = *std::move(result);
  answer.result.grid = options_.grid;
  answer.result.seconds.polish = answer.result.seconds.total = clock.seconds();
  answer.plant = plant_;
  return true;
}

Witness standard_witness(const Problem& problem, Witness witness) {
  if (is_general(problem)) return witness;
  return {witness.claim, std::move(witness.elapsed), std::move(witness.x), std::move(witness.p),
          std::move(witness.multipliers)};
}

}  // namespace rachford
