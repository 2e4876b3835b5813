#include "solver/models.hpp"

#include "problem/general.hpp"
#include "problem/validate.hpp"

namespace rachford {

Models::Models(const Problem& problem, const Options& options) {
  validate(problem);
  validate(options);
  if (is_general(problem)) general = std::make_shared<QuadraticModel>(problem);
  if (!general && problem.R.empty()) {
    energy = std::make_shared<Model>(problem);
    parts = split(problem, energy);
    return;
  }
  energy = std::make_shared<Model>(energy_model(problem));
  parts = split(energy_problem(problem), energy);
}

}  // namespace rachford
