#pragma once

#include <functional>
#include <string>
#include <vector>

#include "certificate/common/judgement.hpp"
#include "model/model.hpp"

namespace rachford {

class QuadraticModel;

/// What the comparison needs to know of a problem.
struct Units {
  std::vector<double> stretch_ends;
  Vector root_r;
  Vector states, adjoints;             ///< The sizes at which their entries are comparable.
  std::vector<Index> observed_states;  ///< Empty for all.
  Index conditions = 0;
  /// The size of each condition's terms, from those of the states. All is in the user's units.
  std::function<Vector(const Vector& state_sizes)> row_sizes;
  /// Σ |ν e|
  std::function<double(const Vector& multipliers)> pairing;
  /// The first revision read `phi` and the switching times of such a control from its weight.
  bool has_token_weight = false;
  bool has_origin = false;  ///< It counted that among a proof's terms.

  [[nodiscard]] double duration() const { return stretch_ends.back() - stretch_ends.front(); }
};

/// `model` must outlive the result.
Units units_of(const Model& model);
/// Those of the user's own states, controls and conditions, for one `judgement`.
Units units_of(const QuadraticModel& model, const Judgement& judgement);

struct Discrepancy {
  double size = 0;       ///< The largest difference in any sample or number, over its size.
  std::string what;      ///< The first field that differs by more than integration can explain.
  bool differs = false;  ///< Whether there is one. The tolerance plays no part in that.
};

/// Holds every field of a stored result that follows from its witness against the recomputed one.
Discrepancy compare(const Units& units, const Result& stored, const Judgement& fresh);

}  // namespace rachford
