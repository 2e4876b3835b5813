#include "solver/sequence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/validate.hpp"
#include "rachford/error.hpp"
#include "solver/inherited_start.hpp"

namespace rachford {
namespace {

bool fixes_same_entries(const std::optional<PartialState>& changed, const PartialState& before) {
  const auto is_alike = [](const std::optional<double>& a, const std::optional<double>& b) {
    return a ? b && std::isfinite(*a) : !b;
  };
  return !changed || std::ranges::equal(*changed, before, is_alike);
}

/// An answer with a remark after its message.
class Remarked : public Resolved {
 public:
  Remarked(std::shared_ptr<const Resolved> answer, std::string remark)
      : Resolved(answer->status, answer->objective),
        answer_(std::move(answer)),
        remark_(std::move(remark)) {}

  [[nodiscard]] Solution at(const std::vector<double>& times) const override {
    return answer_->at(times);
  }
  [[nodiscard]] Result result(std::int64_t samples) const override {
    Result result = answer_->result(samples);
    result.message += remark_;
    return result;
  }

 private:
  std::shared_ptr<const Resolved> answer_;
  std::string remark_;
};

Options for_exact_method(Options options) {
  options.method = Method::newton;
  return options;
}

Problem on_horizon(const Problem& given, double t0, const Sequence::FindFeatures& find_features) {
  if (!std::isfinite(t0))
    throw InputError(fmt::format("horizon.t0 is {}; give a finite number", t0), "horizon.t0");
  validate_horizon(given);
  Problem problem = moved_to(given, t0);
  validate(problem);
  if (find_features) find_features(problem);
  return problem;
}

}  // namespace

Sequence::Sequence(Problem problem, const Options& options, FindFeatures find_features)
    : options_(for_exact_method(options)),
      given_(std::move(problem)),
      find_features_(std::move(find_features)),
      t0_(given_.t0),
      continuous_(options_),
      sampled_(options_) {
  on_horizon(given_, t0_, {});
}

Problem Sequence::problem() const {
  Problem found = on_horizon(given_, t0_, find_features_);
  if (moved_start_) found.x0 = *moved_start_;
  return found;
}

bool Sequence::changes_only_start(const Changes& changes) const {
  bool has_others = false;
  for_each_change([&](std::string_view name, auto change, auto /*member*/) {
    has_others = has_others || ((changes.*change).has_value() && name != "x0" && name != "u0");
  });
  return !has_others && fixes_same_entries(changes.x0, given_.x0) &&
         fixes_same_entries(changes.u0, given_.u0);
}

std::shared_ptr<const Resolved> Sequence::solve_anew(const Problem& given, double t0,
                                                     const FindFeatures& find_features,
                                                     bool has_same_data) {
  Problem problem = on_horizon(given, t0, find_features);
  if (is_sampled(problem)) return sampled_.solve(problem, has_same_data);
  return continuous_.solve(std::make_shared<const Problem>(std::move(problem)));
}

std::shared_ptr<const Resolved> Sequence::solve(const Changes& changes) {
  const double t0 = changes.t0.value_or(t0_);
  const bool has_same_data = changes_only_start(changes);
  const MovedHorizon horizon(given_.t0, given_.tf, t0);
  // Far out on the clock, validate() must see whether the times can still be told apart.
  const bool may_move = std::abs(t0) < 1e6 * (given_.tf - given_.t0);
  if (has_same_data && is_sampled(given_) && sampled_.has_model() &&
      (t0 == t0_ || (may_move && sampled_.has_constant_data() && !find_features_ &&
                     given_.breaks.empty() && !has_fixed_times(given_)))) {
    Problem& start = start_;
    start.x0 = changes.x0 ? *changes.x0 : given_.x0;
    start.u0 = changes.u0 ? *changes.u0 : given_.u0;
    std::shared_ptr<const Resolved> answer = sampled_.solve_again(start, horizon.t0, horizon.tf);
    given_.x0.swap(start.x0);
    given_.u0.swap(start.u0);
    t0_ = t0;
    return concluded(std::move(answer));
  }
  Problem changed = given_;
  for_each_change([&](const char* /*name*/, auto change, auto member) {
    if (const auto& value = changes.*change) changed.*member = *value;
  });
  std::shared_ptr<const Resolved> answer = solve_anew(changed, t0, find_features_, has_same_data);
  given_ = std::move(changed);
  t0_ = t0;
  return concluded(std::move(answer));
}

std::shared_ptr<const Resolved> Sequence::solve(Problem problem, FindFeatures find_features) {
  std::shared_ptr<const Resolved> answer = solve_anew(problem, problem.t0, find_features, false);
  given_ = std::move(problem);
  find_features_ = std::move(find_features);
  t0_ = given_.t0;
  return concluded(std::move(answer));
}

std::shared_ptr<const Resolved> Sequence::concluded(std::shared_ptr<const Resolved> answer) {
  moved_start_.reset();
  const PartialState& given = given_.x0;
  state_sizes_.resize(given.size());
  if (answer->status == Status::infeasible || answer->status == Status::inaccurate) {
    Problem cleaned = given_;
    cleaned.x0 = start_without_rounding(moved_to(given_, t0_), state_sizes_);
    if (cleaned.x0 == given) return answer;
    std::shared_ptr<const Resolved> second = solve_anew(cleaned, t0_, find_features_, true);
    if (second->status != Status::optimal) return answer;
    double moved = 0;
    for (std::size_t i = 0; i < given.size(); ++i)
      moved = std::max(moved, std::abs(given[i].value_or(0) - cleaned.x0[i].value_or(0)));
    moved_start_ = std::move(cleaned.x0);
    return std::make_shared<Remarked>(
        std::move(second),
        fmt::format("; the start was moved by {:.1e}, which is rounding from earlier steps",
                    moved));
  }
  for (std::size_t i = 0; i < given.size(); ++i)
    state_sizes_[i] = std::max(state_sizes_[i], std::abs(given[i].value_or(0)));
  return answer;
}

}  // namespace rachford
