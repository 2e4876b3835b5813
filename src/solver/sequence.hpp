#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "model/horizon.hpp"
#include "rachford/solver.hpp"
#include "solver/continuation.hpp"
#include "solver/sampled_continuation.hpp"

namespace rachford {

/// Calls visit(name, member of Changes, member of Problem) for each of the vectors.
template <typename Visit>
void for_each_change(const Visit& visit) {
  visit("x0", &Changes::x0, &Problem::x0);
  visit("u0", &Changes::u0, &Problem::u0);
  visit("xf", &Changes::xf, &Problem::xf);
  visit("uf", &Changes::uf, &Problem::uf);
  visit("e", &Changes::e, &Problem::e);
  visit("xf_ref", &Changes::xf_ref, &Problem::xf_ref);
  visit("xf_price", &Changes::xf_price, &Problem::xf_price);
  visit("x0_lower", &Changes::x0_lower, &Problem::x0_lower);
  visit("x0_upper", &Changes::x0_upper, &Problem::x0_upper);
  visit("xf_lower", &Changes::xf_lower, &Problem::xf_lower);
  visit("xf_upper", &Changes::xf_upper, &Problem::xf_upper);
  visit("c", &Changes::c, &Problem::c);
  visit("x_ref", &Changes::x_ref, &Problem::x_ref);
  visit("u_ref", &Changes::u_ref, &Problem::u_ref);
  visit("x_price", &Changes::x_price, &Problem::x_price);
  visit("u_price", &Changes::u_price, &Problem::u_price);
  visit("fuel", &Changes::fuel, &Problem::fuel);
  visit("lower", &Changes::lower, &Problem::lower);
  visit("upper", &Changes::upper, &Problem::upper);
  visit("x_lower", &Changes::x_lower, &Problem::x_lower);
  visit("x_upper", &Changes::x_upper, &Problem::x_upper);
  visit("rate_lower", &Changes::rate_lower, &Problem::rate_lower);
  visit("rate_upper", &Changes::rate_upper, &Problem::rate_upper);
  visit("breaks", &Changes::breaks, &Problem::breaks);
  visit("probes", &Changes::probes, &Problem::probes);
}

/// The work of a Solver: a problem as its changes have left it, and the answers so far.
class Sequence {
 public:
  /// Adds the breaks and the probes that a problem's data have on its horizon.
  using FindFeatures = std::function<void(Problem&)>;

  /// Throws InputError.
  Sequence(Problem problem, const Options& options, FindFeatures find_features = {});

  /// Throws InputError, and is then as it was.
  std::shared_ptr<const Resolved> solve(const Changes& changes);
  /// The same with a whole new problem, which later changes then apply to.
  std::shared_ptr<const Resolved> solve(Problem problem, FindFeatures find_features);

  [[nodiscard]] const Options& options() const { return options_; }
  /// These are of the last solve.
  [[nodiscard]] double t0() const { return t0_; }
  [[nodiscard]] double tf() const { return MovedHorizon(given_.t0, given_.tf, t0_).tf; }
  [[nodiscard]] Problem problem() const;
  /// The start that was solved for, if that had to be moved by its rounding.
  [[nodiscard]] const std::optional<PartialState>& moved_start() const { return moved_start_; }

 private:
  [[nodiscard]] bool changes_only_start(const Changes& changes) const;
  std::shared_ptr<const Resolved> solve_anew(const Problem& given, double t0,
                                             const FindFeatures& find_features, bool has_same_data);
  /// Tries again from a start without its rounding, if the answer is no optimum.
  std::shared_ptr<const Resolved> concluded(std::shared_ptr<const Resolved> answer);

  Options options_;
  Problem given_;  // On the first horizon.
  FindFeatures find_features_;
  Problem start_;  // Only its x0 and u0 are used, and kept for their storage.
  double t0_;
  Continuation continuous_;
  SampledContinuation sampled_;
  std::vector<double> state_sizes_;  // The largest that each state has been at a start.
  std::optional<PartialState> moved_start_;
};

}  // namespace rachford
