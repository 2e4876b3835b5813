#pragma once

#include <memory>
#include <vector>

#include "model/large_plant.hpp"
#include "model/parts.hpp"
#include "model/quadratic_model.hpp"
#include "model/sampled/sampled_model.hpp"
#include "model/scheme.hpp"
#include "rachford/options.hpp"

namespace rachford {

/// A checked problem, as the engines and the certificate take it.
struct Models {
  /// Validates both, and throws InputError. The problem must allow a `wanted` scheme.
  Models(const Problem& problem, const Options& options, std::optional<Scheme> wanted = {});

  /// t0, the breaks, the waypoints and the sample times of held controls, and tf.
  [[nodiscard]] std::vector<double> stretch_ends() const {
    return sampled ? sampled->model->stretch_ends(sampled->t0, sampled->tf)
                   : energy->stretch_ends();
  }

  /// With held controls or a discrete plant. All the rest is then null.
  std::optional<SampledCase> sampled;

  Scheme scheme = Scheme::whole;
  /// For Scheme::condensed. `energy` is then only that of its outline, and has no parts.
  std::shared_ptr<const LargePlant> large;
  /// For Scheme::sections: the problem behind `energy`.
  std::shared_ptr<const Problem> sectioned;

  /// Null unless the problem has state costs or constraints.
  std::shared_ptr<const QuadraticModel> general;
  /// The problem behind that, for the engines that need it under another Conditioning.
  std::shared_ptr<const Problem> general_problem;
  /// Of the minimum-energy problem with the same plant, conditions and control bounds.
  std::shared_ptr<const Model> energy;
  std::vector<Part> parts;
};

}  // namespace rachford
