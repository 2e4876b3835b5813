#pragma once

#include <map>
#include <memory>
#include <vector>

#include "model/sampled/step_data.hpp"

namespace rachford {

/// The shapes of steps, by all that they depend on where the form's matrices are constant.
using ShapeShelf = std::map<std::vector<double>, std::shared_ptr<const StepShape>>;

/// Makes the steps of one form. Equal steps share their matrices, and their vectors too unless the
/// data vary.
class StepMaker {
 public:
  /// `earlier` has the shapes of a form with the same matrices, or none. Those in use are put in
  /// `shelf`. The data are fitted from the step `first` on.
  StepMaker(const SampledForm& form, const Problem& problem, std::size_t first,
            const ShapeShelf& earlier, ShapeShelf& shelf);

  /// The step k, or the stage at tf.
  std::shared_ptr<const SampleStep> operator()(std::size_t k);

 private:
  class Site;

  const SampledForm& form_;
  const ShapeShelf& earlier_;
  ShapeShelf& shelf_;
  std::vector<Cell> cells_;
  std::map<const StepShape*, std::shared_ptr<const SampleStep>> constant_steps_;
  std::pair<Matrix, Matrix> rooted_;  // The last weight, and its root.
};

}  // namespace rachford
