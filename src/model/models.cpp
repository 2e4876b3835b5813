#include "model/models.hpp"

#include "model/general.hpp"
#include "model/mass.hpp"
#include "model/validate.hpp"

namespace rachford {
namespace {

/// A control with a rate takes its data among the states', where a fault would get the wrong key.
void check_without_rates(Problem problem) {
  problem.rate = problem.rate_lower = problem.rate_upper = {};
  problem.u0 = problem.uf = {};
  const QuadraticModel checked(problem);
}

}  // namespace

Models::Models(const Problem& problem, const Options& options, std::optional<Scheme> wanted) {
  validate(problem);
  validate(options);
  if (is_sampled(problem)) {
    sampled = SampledCase::of(problem, std::make_shared<const SampledModel>(problem));
    return;
  }
  scheme = wanted ? *wanted : scheme_for(problem, options);
  if (has_mass(problem)) {
    *this = Models(without_mass(problem), options, scheme);
  } else if (scheme == Scheme::condensed) {
    large = std::make_shared<LargePlant>(problem);
    energy = std::make_shared<Model>(energy_model(large->outline));
  } else if (!problem.A_sparse.empty()) {
    *this = Models(with_dense_plant(problem), options, scheme);
  } else if (scheme == Scheme::sections) {
    if (!problem.R.empty()) energy_model(problem);  // Its errors name cost.R.
    sectioned = std::make_shared<Problem>(energy_problem(problem));
    const double pace = (problem.tf - problem.t0) / static_cast<double>(problem.waypoints.size());
    energy = std::make_shared<Model>(*sectioned, pace);
    parts = split(*sectioned, energy,
                  [&](const Problem& own, const Part& /*part*/) { return Model(own, pace); });
  } else if (!is_general(problem) && problem.R.empty()) {
    energy = std::make_shared<Model>(problem);
    parts = split(problem, energy);
  } else {
    if (has_rates(problem)) check_without_rates(problem);
    if (is_general(problem)) {
      general = std::make_shared<QuadraticModel>(problem, Conditioning{true});
      general_problem = std::make_shared<Problem>(problem);
    }
    energy = std::make_shared<Model>(energy_model(problem));
    parts = split(energy_problem(problem), energy);
  }
}

}  // namespace rachford
