#pragma once

#include "certificate/sampled/certifier.hpp"
#include "certificate/sampled/residual_bound.hpp"

namespace rachford {

/// What a sum of a few dozen products may be off by, next to its terms.
inline constexpr double step_rounding = 32 * epsilon;

/// The work of one verdict. It goes through the stages backward, and sums the Lagrangian
///
///     J + Σ p · (transition z + drift − next state) + Σ multiplier · (row − bound)
///
/// and its gradient. Each of its arrays serves the next verdict too.
class SampledExaminer {
 public:
  explicit SampledExaminer(double tolerance) : tolerance_(tolerance) {}

  SampledVerdict judge(const SampledCase& problem, const SampledWitness& witness);

 private:
  /// Columns of `parts_`.
  enum Sum : Index { cost, scale, gap, cost_rounding, dual_rounding, noise, least_cost, sums };
  /// What is known of a hard term's values, in all stages.
  struct Excess {
    double low = infinity, high = -infinity;
    double worst = 0;             ///< Beyond rounding.
    double share = 0;             ///< The most that this is of the terms at its time.
    double whole = 0, terms = 0;  ///< The most with rounding, and the terms there.
  };

  [[nodiscard]] const SampledForm& form() const { return model_->form; }
  [[nodiscard]] bool is_conflict() const { return witness_->claim == Claim::constraints; }

  // In certifier.cpp:
  void measure_variables();
  void add_cost(Index k);
  void add_dynamics(Index k);
  void conclude_feasibility();
  void conclude_optimum(const SampledCase& problem);

  // In stage_terms.cpp:
  void add_flats(Index k);
  void add_flat(const SampleStep& step, const TermRows& flat, Index k);
  void add_paths(Index k);
  void check_path(const PathPlace& place);
  void add_atom(const PathAtom& atom);
  /// The size of a row's terms, and that of the references of the variables in it.
  template <typename Weights>
  [[nodiscard]] std::pair<double, double> terms_of(const Weights& sizes, Index k) const {
    return {sizes.dot(sizes_.col(k)), sizes.dot(model_->step(k).references)};
  }
  void note_excess(Index term, double excess, std::pair<double, double> terms, double fixed);
  /// `pairing` is multiplier · (row − bound), and `terms` the size of what makes it up.
  void add_pairing(Index part, double pairing, double terms);
  void add_soft_cost(const StepTerm& term, double paid, double conjugate, double pairing,
                     double terms);
  /// Adds a piece's rows, times Legendre coefficients with a column for each, to the gradient.
  void add_path_gradient(const PathPlace& place, const Nodes& moments);
  [[nodiscard]] double path_terms(const PathPlace& place) const;

  // In soft_paths.cpp:
  void add_soft_path(const PathPlace& place);
  void add_soft_part(const PathPlace& place, double from, double to, const Matrix* density);

  // In conflict.cpp:
  void add_conflict(Index k);
  void conclude_conflict();

  const double tolerance_;
  const SampledModel* model_ = nullptr;
  const SampledWitness* witness_ = nullptr;
  SampledVerdict verdict_;
  ResidualBound residual_bound_;

  Matrix parts_;                  // A row for each.
  std::vector<Excess> excesses_;  // Per term.
  Vector peaks_, ranges_;         // Of each entry of z.
  /// Per stage: how large the terms that made each entry of z have been, which sets its rounding.
  Matrix sizes_;
  Matrix gradient_;
  Vector costate_;  // Of the next stage.
  Vector fed_;      // What soft terms add to the next state.
  Vector values_, masses_, work_, more_work_;
  Nodes series_;
  std::size_t atoms_left_ = 0;

  // For a conflict: the sizes of the gradient's and the costate's terms, and the largest so far.
  Vector gradient_terms_, costate_terms_, largest_terms_;
  double margin_ = 0, margin_terms_ = 0;
};

}  // namespace rachford
