#include "solver/plan.hpp"

#include "engines/elements/mesh.hpp"
#include "engines/energy_engine.hpp"
#include "engines/hamiltonian/hamiltonian.hpp"
#include "engines/sampled_engine.hpp"
#include "engines/section_engine.hpp"

namespace rachford {
namespace {

/// Where another scheme can't tell, the dense method takes over: up to this many states, and beyond
/// that only if growth by this much is the likely cause.
constexpr int most_states_to_retry = 500;
constexpr double troubling_growth = 1e3;

/// Whether the programs on elements would take minutes for its states and controls alone.
bool is_wide(const QuadraticModel& model) {
  constexpr double most_bytes = 2e7;
  return bytes_per_element(model) > most_bytes;
}

/// Under a linear cost DR is sublinear, and each break needs a piece of its own. With this many,
/// its first thirty iterations take longer than the exact method, and tell that nothing.
bool is_long_linear_program(const QuadraticModel& model) {
  constexpr std::size_t many_breaks = 1000;
  return model.is_singular() && model.plant().stretch_ends().size() > many_breaks;
}

}  // namespace

Plan plan_for(const Models& models, const Options& options) {
  if (models.sampled) return {Route::samples};
  Plan plan;
  if (models.scheme == Scheme::sections) plan.route = Route::sections;
  if (models.general) {
    plan.route = Route::elements;
    plan.methods.hamiltonian = suits_hamiltonian(*models.general);
    plan.methods.programs = !(plan.methods.hamiltonian && is_wide(*models.general));
  }
  if (plan.route == Route::sections) plan.needless = "it has many waypoints";
  if (!plan.methods.programs) plan.needless = "it has a cost on many states";
  if (models.general && is_long_linear_program(*models.general))
    plan.needless = "it has a linear cost and over a thousand breaks";
  if (models.general && !models.general->norms().empty()) plan.needless = "it has a norm";
  const bool asked = !options.polish || options.tolerance || options.time_limit || options.seed ||
                     options.projector != Projector::basis;
  plan.iterates = options.method == Method::dr && (asked || plan.needless.empty());
  return plan;
}

std::unique_ptr<Engine> make_engine(const Plan& plan, const Task& task) {
  if (plan.route == Route::samples) return make_sampled_engine(task);
  if (plan.route == Route::sections) return make_section_engine(task);
  return plan.route == Route::elements ? make_element_engine(task, plan.methods)
                                       : make_energy_engine(task);
}

bool retries_densely(const Problem& problem, Scheme scheme, const Engine& engine) {
  return scheme != Scheme::whole &&
         (std::ssize(problem.B) <= most_states_to_retry || engine.growth() > troubling_growth) &&
         obstacle_to(Scheme::whole, problem).empty();
}

}  // namespace rachford
