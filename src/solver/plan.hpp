#pragma once

#include <memory>
#include <string>

#include "engines/element_engine.hpp"

namespace rachford {

// The one choice of route. scheme_for() comes before it, since the models depend on the scheme.

enum class Route {
  energy,    ///< Minimum energy with few conditions, on the whole plant or a condensed one.
  sections,  ///< Minimum energy through many waypoints.
  elements,  ///< State costs and constraints.
  samples,   ///< Held controls, or a discrete plant.
};

struct Plan {
  Route route = Route::energy;
  bool iterates = false;        ///< Whether DR is to run.
  ElementMethods methods = {};  ///< For Route::elements.
  /// Why DR can't help the exact method, or "". It then runs only if a setting asks something of
  /// it.
  std::string needless = {};
};

Plan plan_for(const Models& models, const Options& options);

/// Collective.
std::unique_ptr<Engine> make_engine(const Plan& plan, const Task& task);

/// Whether the dense method should try what `engine` could not certify. It stands more growth, and
/// finds more of a plant's structure.
bool retries_densely(const Problem& problem, Scheme scheme, const Engine& engine);

}  // namespace rachford
