#pragma once

#include <memory>

#include "engines/sampled/sampled_solver.hpp"
#include "solver/resolved.hpp"

namespace rachford {

/// Solves one sampled problem after another, each from the last optimum and with the matrices that
/// the two share. It runs in one process, and makes no call of MPI.
class SampledContinuation {
 public:
  explicit SampledContinuation(const Options& options) : options_(options), solver_(options) {}

  /// `problem` must have passed validate(). `has_same_data` promises that only its horizon and its
  /// start differ from the last one's. Throws InputError, and then keeps its start.
  std::shared_ptr<const Resolved> solve(const Problem& problem, bool has_same_data = false);
  /// The last problem again, with the values of x0 and u0 that `start` has, which must fix the same
  /// entries. Its horizon may move only if nothing depends on the clock.
  std::shared_ptr<const Resolved> solve_again(const Problem& start, double t0, double tf);

  /// Goes on under other options. False if its solver was made for another gap or tolerance.
  bool take(const Options& options) {
    if (options.gap != options_.gap ||
        options.certificate_tolerance != options_.certificate_tolerance)
      return false;
    options_ = options;
    return true;
  }

  /// Whether there is a last problem.
  [[nodiscard]] bool has_model() const { return model_ != nullptr; }
  /// Whether none of its data vary.
  [[nodiscard]] bool has_constant_data() const { return model_->form.slots.empty(); }

 private:
  class Answer;

  template <typename MakeCase>
  std::shared_ptr<const Resolved> solve_case(const MakeCase& make_case);

  Options options_;
  SampledSolver solver_;
  std::shared_ptr<const SampledModel> model_;
  std::shared_ptr<const Answer> last_;
};

/// The solution of a sampled problem's result, as Resolved::at() gives it. It judges nothing.
Solution sampled_solution_at(const Problem& problem, const Result& result,
                             const std::vector<double>& times);
/// The times of its solution under some options.
std::vector<double> sampled_solution_times(const Problem& problem, const Options& options);

}  // namespace rachford
