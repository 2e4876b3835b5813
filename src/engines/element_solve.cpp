#include "engines/element_solve.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "analysis/description.hpp"
#include "analysis/reports.hpp"
#include "analysis/sampling.hpp"
#include "analysis/settling.hpp"
#include "engines/dual/dual_solver.hpp"
#include "engines/elements/arc_newton.hpp"
#include "engines/elements/fixed_conflict.hpp"
#include "engines/elements/give.hpp"
#include "engines/elements/near_start.hpp"
#include "engines/elements/refinement.hpp"
#include "engines/elements/shadow_prices.hpp"
#include "engines/elements/snapping.hpp"
#include "engines/elements/user_terms.hpp"
#include "engines/hamiltonian/hamiltonian.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// A part with less than this share of the cost is solved again under a factor, if its own gap is
/// over ten times the aim.
constexpr double light_part = 0.01;
/// A cost that is far less than its scale, but not 0, is followed down this many times, since the
/// first solve overstates it. That goes for a light part's, and for the whole.
constexpr int max_descents = 2;

/// The largest relative gap of any part; NaN without one.
double worst_gap(const Examination& examination) {
  double worst = examination.gaps.size() == 0 ? not_a_number : 0;
  for (Index part = 0; part < examination.gaps.size(); ++part)
    worst = worse(worst, ratio(examination.gaps[part], examination.scales[part]));
  return worst;
}

constexpr const char* unfitted_note =
    "; the junctions were not fitted by Newton's method, so their times are only as good as the "
    "gap implies";

/// Whether a control switches, or a contact begins or ends, inside the horizon.
bool has_junctions(const Result& result) {
  const auto is_inside = [&](double t) {
    return t > result.solution.t.front() && t < result.solution.t.back();
  };
  for (const ConstraintReport& side : result.constraints) {
    for (const auto& [from, to] : side.active) {
      if (is_inside(from) || is_inside(to)) return true;
    }
  }
  return !std::ranges::all_of(result.switching_times, &std::vector<double>::empty);
}

}  // namespace

class ElementSolve {
 public:
  ElementSolve(const Models& models, ElementMethods methods, const Options& options,
               std::vector<double> times, Effort& effort, Starts starts)
      : models_(models),
        model_(*models.general),
        methods_(methods),
        options_(options),
        times_(std::move(times)),
        effort_(effort),
        starts_(starts) {
    effort.certifying([&] {
      certify_ = std::make_unique<GeneralCertifier>(model_, options.certificate_tolerance);
    });
  }

  void run() {
    try {
      solve();
    } catch (const Interrupted&) {
      if (!best_ || !best_->examination.is_integrated) throw;
      is_stopped_ = true;
    }
  }

  [[nodiscard]] Status status() const {
    return is_stopped_ ? Status::interrupted : verdict().status;
  }

  /// Without its description.
  [[nodiscard]] const Result& verdict() const {
    return best_ ? best_->examination.judgement.result : *energy_;
  }

  /// Null unless there is an optimum that the programs have worked on.
  [[nodiscard]] const Bracket* bracket() const {
    return status() == Status::optimal ? best_->attempt->bracket.get() : nullptr;
  }

  [[nodiscard]] std::optional<Precedent> precedent() const {
    if (bracket() == nullptr || !bracket()->fitted) return std::nullopt;
    const Examination& examination = best_->examination;
    const Vector& peaks = examination.trajectory->highest;
    Scales sizes{examination.scales.sum(), peaks.head(model_.states()),
                 examination.violation.row_sizes};
    sizes.rows.head(model_.controls()) = peaks.tail(model_.controls());
    return Precedent{*bracket()->fitted, std::move(sizes), model_.plant().t0(),
                     model_.plant().duration()};
  }

  [[nodiscard]] const Witness& witness() const { return best_->examination.trajectory->witness(); }

  Solution sample(const std::vector<double>& times) {
    if (!best_) return describe(times).solution;
    const Examination& examination = best_->examination;
    if (!examination.is_integrated) return {};
    Solution solution =
        sample_trajectory(*examination.trajectory, examination.adjoint, times, options_.gamma);
    if (status() == Status::optimal) settle_states(examination, solution);
    return solution;
  }

  Result describe(const std::vector<double>& times) {
    if (!best_) {
      if (energy_->status == Status::infeasible && times != times_)
        energy_ = solve_alone(models_.energy, models_.parts, options_, times_ = times, effort_);
      return *energy_;
    }
    if (!is_stopped_) {
      try {
        Result result = described(times);
        if (result.status != Status::optimal) return result;
        if (!priced_) {
          price_sides(*best_, result.constraints);
          priced_ = result.constraints;
        }
        result.constraints = *priced_;
        return result;
      } catch (const Interrupted&) {
        if (!best_->examination.is_integrated) throw;
      }
    }
    const Activity activity("reports", salvage_grace);
    Result result = described(times);
    result.status = Status::interrupted;
    return result;
  }

 private:
  Result described(const std::vector<double>& times) {
    Result result;
    effort_.certifying(
        [&] { result = rachford::describe(best_->examination, times, options_.gamma).result; });
    if (result.status == Status::optimal && best_->attempt->bracket && !best_->is_fitted &&
        has_junctions(result))
      result.message += unfitted_note;
    return result;
  }

  /// Leaves the answer in `best_`, or else in `energy_`.
  void solve() {
    Vector factors = Vector::Ones(model_.parts());
    if (starts_.proof != nullptr && proves_by_multipliers(*starts_.proof)) return;
    if (starts_.are_all) {
      const auto only = std::make_shared<Attempt>(Attempt{models_.general, factors});
      only->restart(effort_);
      if (starts_.precedent == nullptr || !finishes_from_precedent(only))
        energy_ =
            unjudged("the last answer did not lead to this one", options_.certificate_tolerance);
      return;
    }
    attempt(models_.general, factors);
    for (int round = 0; round < max_descents && reweigh(factors); ++round) {
      Vector per_entry(model_.states() + model_.controls());
      for (Index j = 0; j < per_entry.size(); ++j) per_entry[j] = factors[model_.part_of(j)];
      attempt(
          std::make_shared<QuadraticModel>(*models_.general_problem, Conditioning{true, per_entry}),
          factors);
    }
    if (!has_passed() && plant_conflicts()) {
      best_.reset();
    } else if (!best_) {
      energy_ = unjudged("no mesh that fits in memory resolves the problem",
                         options_.certificate_tolerance);
    }
  }

  /// One run of the methods, with a factor on the cost of each part.
  struct Attempt {
    std::shared_ptr<const QuadraticModel> model;
    Vector factors;
    Slacks slacks = Slacks::used;
    Matrix give = {};
    std::unique_ptr<Bracket> bracket = {};
    double least_gap = infinity;  ///< Of the whole, under those factors.

    void restart(Effort& effort) {
      bracket = std::make_unique<Bracket>(*model, effort.newton_steps, slacks, give);
    }
  };

  struct Candidate {
    Examination examination;
    std::shared_ptr<Attempt> attempt;
    Witness own;             ///< In the terms of that attempt's model.
    bool is_fitted = false;  ///< Whether its junctions are the data's steps, or Newton's.
  };

  [[nodiscard]] bool has_passed() const { return best_ && best_->examination.certificate().passed; }
  [[nodiscard]] bool has_optimum_from(const Attempt& attempt) const {
    return best_ && best_->attempt.get() == &attempt && best_->examination.gaps.size() > 0;
  }

  /// The plant, the conditions and the controls' bounds alone. If they conflict, the other engine's
  /// proof is the sharper one, and comes with the nearest control.
  bool plant_conflicts() {
    if (!energy_) energy_ = solve_alone(models_.energy, models_.parts, options_, times_, effort_);
    return energy_->status == Status::infeasible;
  }

  [[nodiscard]] Appraisal appraisal_of(const Examination& examination,
                                       const Vector& factors) const {
    const Certificate& c = examination.certificate();
    if (examination.gaps.size() == 0) return {c.passed, not_a_number, {}};
    const double scale = factors.dot(examination.scales);
    Vector indicators = examination.indicators.transpose() * factors;
    if (peak(indicators) > 0) indicators /= scale;
    // Near the aim, the adjoint's defects are rounding, which no refinement would lower.
    const double of_adjoint = ratio(factors.dot(examination.adjoint_gaps), scale);
    const double gap =
        indicators.sum() - (c.passed && of_adjoint <= 4 * options_.gap ? of_adjoint : 0);
    const Violation& violation = examination.violation;
    return {c.passed, std::max(gap, violation.local > row_give ? violation.local : violation.worst),
            indicators + violation.indicators, scale};
  }

  /// Keeps a witness that is the best so far.
  Appraisal weigh(const std::shared_ptr<Attempt>& attempt, Witness witness) {
    if (witness.claim == Claim::constraints && plant_conflicts()) return {true, 0, {}};
    Witness converted = in_user_terms(witness, *attempt->model, attempt->factors);
    Examination examination;
    effort_.certifying([&] { examination = (*certify_)(std::move(converted)); });
    Appraisal appraisal = appraisal_of(examination, attempt->factors);
    attempt->least_gap = std::fmin(attempt->least_gap, appraisal.gap);
    const bool passed = examination.certificate().passed;
    if (!best_ ||
        (passed == has_passed() ? !(worst_gap(examination) > worst_gap(best_->examination))
                                : passed) ||
        examination.has_impulse)
      best_ =
          std::make_unique<Candidate>(Candidate{std::move(examination), attempt, std::move(witness),
                                                attempt->bracket && attempt->bracket->fitted});
    return appraisal;
  }

  void attempt(const std::shared_ptr<const QuadraticModel>& model, const Vector& factors) {
    const Give give = give_of(*model);
    const auto first =
        std::make_shared<Attempt>(Attempt{model, factors, Slacks::used, give.for_start});
    // A start that may be outside its bounds only by rounding is first taken for a feasible one.
    const bool is_given = model == models_.general, is_slight = peak(give.for_start) > 0;
    if (is_given && !is_slight && proves_fixed_conflict(first)) return;
    run_methods(first);
    // The scales of a start may mislead.
    starts_ = {};
    if (std::exchange(is_started_, false) && !has_passed()) {
      best_.reset();
      run_methods(first);
    }
    const auto has_verdict = [&] {
      return has_passed() || (best_ && best_->examination.has_impulse) ||
             (energy_ && plant_conflicts());
    };
    if (!has_verdict() && first->least_gap > options_.certificate_tolerance && has_slacks(*model))
      run_methods(std::make_shared<Attempt>(Attempt{model, factors, Slacks::idle, give.for_start}));
    if (!has_verdict() && peak(give.for_origin) > 0) {
      run_methods(std::make_shared<Attempt>(
          Attempt{model, factors, Slacks::used, give.for_start + give.for_origin}));
    }
    if (is_given && is_slight && !has_passed()) proves_fixed_conflict(first);
  }

  bool proves_by_multipliers(Witness witness) {
    witness.claim = Claim::constraints;
    Examination examination;
    effort_.certifying([&] { examination = (*certify_)(std::move(witness)); });
    if (!examination.certificate().passed) return false;
    best_ = std::make_unique<Candidate>(
        Candidate{std::move(examination), std::make_shared<Attempt>(), {}});
    return true;
  }

  bool proves_fixed_conflict(const std::shared_ptr<Attempt>& attempt) {
    std::optional<Witness> conflict = find_fixed_conflict(model_);
    return conflict && proves(attempt, *std::move(conflict));
  }

  /// Keeps a proof of infeasibility only if it passes.
  bool proves(const std::shared_ptr<Attempt>& attempt, Witness proof) {
    std::unique_ptr<Candidate> before = std::move(best_);
    if (weigh(attempt, std::move(proof)).passed) return true;
    best_ = std::move(before);
    return false;
  }

  void run_methods(const std::shared_ptr<Attempt>& own) {
    const Vector& factors = own->factors;
    const QuadraticModel& model = *own->model;
    const auto appraise = [&](Witness witness) { return weigh(own, std::move(witness)); };
    if (methods_.hamiltonian) {
      solve_by_hamiltonian(model, options_.gap, effort_.newton_steps, appraise);
      if (has_passed() || plant_conflicts() || (best_ && !methods_.programs)) return;
      // It knows no bounds, so its small gap is no rival to the programs' answers.
      if (own->model == models_.general && best_ && best_->attempt == own) best_.reset();
    }
    own->restart(effort_);
    if (starts_.precedent != nullptr && finishes_from_precedent(own)) return;
    if (starts_.answer != nullptr && finishes_from_answer(own)) return;
    is_started_ = own->bracket->is_warm();
    Bracket& bracket = *own->bracket;
    const double enough = options_.gap == Options().gap ? options_.certificate_tolerance / 10 : 0;
    const auto has_failed = [&] {
      return has_optimum_from(*own) && !has_passed() && !best_->examination.has_impulse;
    };
    bool is_fitted = false;
    for (int descent = 0; descent <= max_descents; ++descent) {
      is_fitted = refine_to_gap(bracket, options_.gap, enough, appraise);
      if (!has_failed()) break;
      const bool is_hidden = bracket.scaler.hides(factors.dot(best_->examination.scales));
      if (std::optional<Witness> snapped = snap_to_levels(bracket, best_->own))
        appraise(*std::move(snapped));
      if (!has_failed() || !is_hidden) break;
      bracket.mesh.recut(best_->own.elapsed);
      bracket.scaler.lower_cost_floor();
      bracket.start_from({});
    }
    const bool has_no_bounds = !bracket.mesh.working().any() && !model.has_fuel();
    if (has_optimum_from(*own) && (is_fitted || bracket.mesh.is_stepwise() || has_no_bounds))
      best_->is_fitted = true;
  }

  bool finishes_from_precedent(const std::shared_ptr<Attempt>& own) {
    std::optional<ActiveSet> guess = starts_.precedent->guess_for(model_);
    if (!guess || !has_readable_junctions(*own->bracket)) return false;
    own->bracket->aim_at(options_.gap);
    own->bracket->scaler.inherit(starts_.precedent->sizes);
    if (finishes_by_arcs(own, *std::move(guess))) return true;
    best_.reset();
    if (!starts_.are_all) own->restart(effort_);
    return false;
  }

  bool finishes_by_arcs(const std::shared_ptr<Attempt>& own, ActiveSet guess) {
    const auto appraise = [&](Witness witness) { return weigh(own, std::move(witness)); };
    if (!finish_by_arcs(*own->bracket, std::move(guess), options_.gap, options_.gap, appraise))
      return false;
    return best_->is_fitted = true;
  }

  /// True if the start is already this problem's answer, or Newton's method has made it so.
  bool finishes_from_answer(const std::shared_ptr<Attempt>& own) {
    // From further than this, the first mesh is the better start.
    constexpr double farthest = 1e-2;
    const StartingAnswer& given = *starts_.answer;
    std::optional<Witness> start = in_model_terms(given.witness, model_);
    if (!start || (given.distance && own->bracket->mesh.is_stepwise())) return false;
    double distance = given.distance.value_or(0);
    bool stands = false;
    if (!given.distance) {
      const Appraisal appraisal = weigh(own, *start);
      const Certificate& c = best_->examination.certificate();
      distance = worse(appraisal.gap, worse(c.boundary_residual, c.adjoint_residual));
      stands = appraisal.passed && appraisal.gap <= options_.gap && given.was_optimal;
      best_->is_fitted = given.was_fitted;
      if (!appraisal.passed) best_.reset();
    }
    distance = worse(distance, options_.gap);
    own->bracket->aim_at(options_.gap);
    std::optional<ActiveSet> guess =
        start_near(*own->bracket, *start, std::fmin(distance, farthest));
    if (stands) return true;
    if (guess && finishes_by_arcs(own, *std::move(guess))) return true;
    if (distance <= farthest && !given.distance) return false;
    // DR's pieces are many and even, and would only make each program dearer.
    own->restart(effort_);
    if (distance <= farthest) start_on_first_mesh(*own->bracket, *std::move(start), farthest);
    return false;
  }

  /// Parts that nothing links have the same optimum under any factors on their costs. This makes
  /// those costs alike, if a light part has been left unresolved.
  bool reweigh(Vector& factors) const {
    if (!best_ || factors.size() == 1 || best_->examination.gaps.size() == 0) return false;
    const Examination& examination = best_->examination;
    const Vector weighed = factors.cwiseProduct(examination.scales);
    const Vector gaps = examination.indicators.rowwise().sum();
    const auto is_light =
        (weighed.array() > 0 && weighed.array() < light_part * peak(weighed)).eval();
    if (!(is_light && !(gaps.array() <= 10 * options_.gap * examination.scales.array())).any())
      return false;
    // Powers of 4 are exact, and so are their roots. A signal below rounding sets no factor.
    constexpr double max_exponent = std::numeric_limits<double>::digits;
    for (Index part = 0; part < factors.size(); ++part) {
      if (is_light[part])
        factors[part] *= std::exp2(
            2 * std::min(std::round(std::log2(peak(weighed) / weighed[part]) / 2), max_exponent));
    }
    return true;
  }

  static void price_sides(const Candidate& best, std::vector<ConstraintReport>& reports) {
    if (!best.attempt->bracket || reports.empty()) return;
    const Examination& examination = best.examination;
    const QuadraticModel& model = examination.trajectory->model();
    std::vector<PricedSide> sides;
    std::vector<std::pair<ConstraintReport*, double>> owners;  // With the factor on their part.
    auto report = reports.begin();
    for (const RowSide& side : row_sides(*examination.trajectory)) {
      const Index part = model.part_of(*side.label);
      const double factor = best.attempt->factors[part];
      const auto is_known = [](const std::array<double, 2>& contact) {
        return !std::isnan(contact[0]) || !std::isnan(contact[1]);
      };
      if (std::ranges::any_of(report->active, is_known)) {
        sides.push_back({side, side_size(examination, side), -factor * report->sensitivity,
                         factor * examination.gaps[part]});
        owners.emplace_back(&*report, factor);
      }
      ++report;
    }
    probe_shadow_prices(*best.attempt->bracket, best.own, sides);
    for (std::size_t k = 0; k < sides.size(); ++k) {
      owners[k].first->sensitivity = 0 - sides[k].mass / owners[k].second;
      owners[k].first->sensitivity_error = sides[k].error / owners[k].second;
    }
  }

  const Models& models_;
  const QuadraticModel& model_;
  ElementMethods methods_;
  const Options& options_;
  std::vector<double> times_;  // Of `energy_`.
  Effort& effort_;
  Starts starts_;
  std::unique_ptr<GeneralCertifier> certify_;
  std::unique_ptr<Candidate> best_;
  std::optional<Result> energy_;
  std::optional<std::vector<ConstraintReport>> priced_;
  bool is_started_ = false;  // Whether the programs began at an earlier answer.
  bool is_stopped_ = false;
};

StartingAnswer StartingAnswer::from(const Result& earlier) {
  return {earlier.witness, std::nullopt, earlier.status == Status::optimal,
          has_exact_junctions(earlier)};
}

bool has_exact_junctions(const Result& result) {
  return result.message.find(unfitted_note) == std::string::npos;
}

ElementAnswer::ElementAnswer(const Models& models, ElementMethods methods, const Options& options,
                             std::vector<double> times, Effort& effort, Starts starts)
    : solve_(std::make_unique<ElementSolve>(models, methods, options, std::move(times), effort,
                                            starts)) {
  solve_->run();
}

ElementAnswer::~ElementAnswer() = default;

Status ElementAnswer::status() const { return solve_->status(); }

double ElementAnswer::objective() const { return solve_->verdict().objective; }

std::optional<Precedent> ElementAnswer::precedent() const { return solve_->precedent(); }

bool ElementAnswer::is_unconstrained() const {
  return solve_->bracket() != nullptr && !solve_->bracket()->fitted &&
         !solve_->bracket()->mesh.working().any();
}

const Witness& ElementAnswer::witness() const { return solve_->witness(); }

Solution ElementAnswer::sample(const std::vector<double>& times) { return solve_->sample(times); }

Result ElementAnswer::describe(const std::vector<double>& times) { return solve_->describe(times); }

}  // namespace rachford
