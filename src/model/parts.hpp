#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "model/model.hpp"

namespace rachford {

/// States, controls and conditions that no entry of the data links to the rest. Each part is
/// solved and judged by its own sizes, so that a large one can't hide a small one.
struct Part {
  std::shared_ptr<const Model> model;
  /// Where the model's states, controls and conditions stand in the whole problem. A model needs a
  /// state and a control, so a part that lacks one has an idle stand-in, which is not listed.
  std::vector<Index> states, controls, conditions;
};

/// `whole` is the model of `problem`, and is itself the only part if everything is linked.
/// Otherwise `make`, if given, makes each part's from its own problem.
std::vector<Part> split(const Problem& problem, const std::shared_ptr<const Model>& whole,
                        const std::function<Model(const Problem&, const Part&)>& make = {});

Problem restricted(const Problem& whole, const Part& part);

}  // namespace rachford
