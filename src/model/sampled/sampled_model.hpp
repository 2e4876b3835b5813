#pragma once

#include <memory>
#include <vector>

#include "model/sampled/step_maker.hpp"

namespace rachford {

/// A problem with held controls or a discrete plant, as a chain of steps with exact maps. It holds
/// all of the problem but the values of x0 and u0.
class SampledModel {
 public:
  /// Throws InputError. `problem` must have passed validate(). Steps take their matrices from
  /// `earlier` where those are the same. If it also `has_same_data` on the absolute clock, the
  /// steps that the two horizons share are taken whole.
  explicit SampledModel(const Problem& problem, const SampledModel* earlier = nullptr,
                        bool has_same_data = false);

  const SampledForm form;

  /// The number of steps. The stage at tf has this index.
  [[nodiscard]] Index count() const { return std::ssize(steps_) - 1; }
  [[nodiscard]] const SampleStep& step(Index k) const { return *steps_[k]; }
  /// Where a stage's flat rows begin among those of all stages, which end at count() + 1.
  [[nodiscard]] Index first_row(Index k) const { return first_rows_[k]; }
  [[nodiscard]] bool has_paths() const { return has_paths_; }
  /// Whether each step's cost curves along every control, and the start is fixed.
  [[nodiscard]] bool is_regular() const { return is_regular_; }
  /// Whether the stages have the same matrices.
  [[nodiscard]] bool has_shapes_of(const SampledModel& other) const;
  /// What the maps and the data's fit may miss, next to their terms.
  [[nodiscard]] double error() const { return error_; }
  /// The times that a solution lists twice, between t0 and tf.
  [[nodiscard]] std::vector<double> stretch_ends(double t0, double tf) const;

 private:
  /// Returns how many of the first steps it has taken over.
  std::size_t take_shared_steps(const SampledModel& earlier);

  ShapeShelf shelf_;
  std::vector<std::shared_ptr<const SampleStep>> steps_;
  std::vector<Index> first_rows_{0};
  bool has_paths_ = false, is_regular_ = true;
  double error_ = 0;
};

/// One problem on a model. Where nothing depends on the clock, t0 need not be the model's.
struct SampledCase {
  std::shared_ptr<const SampledModel> model;
  Vector start;  ///< The first state, with 0 where it is free.
  double t0 = 0, tf = 0;

  static SampledCase of(const Problem& problem, std::shared_ptr<const SampledModel> model) {
    Vector start = model->form.start_of(problem);
    return {std::move(model), std::move(start), problem.t0, problem.tf};
  }
};

/// About what the model and its programs take.
double sampled_bytes(const Problem& problem);

}  // namespace rachford
