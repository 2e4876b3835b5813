#include "solver/sizes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engines/elements/mesh.hpp"
#include "engines/splitting/stepwise.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/memory.hpp"
#include "solver/plan.hpp"

namespace rachford {

namespace {

/// No single node has more.
constexpr double largest_memory = 1e13;

std::string program_situation(const Sizes& sizes) {
  return fmt::format("with {} states and {} controls, under state costs or constraints,",
                     sizes.states, sizes.controls);
}

constexpr const char* program_advice =
    "it grows with the square of 9 × controls + states and with the number of breaks, and more "
    "ranks "
    "don't share it; use fewer controls, reduce the model, or shorten the horizon";

Sizes measure_sampled(const SampledModel& model, const Grid& grid, const Options& options) {
  const SampledForm& form = model.form;
  Sizes sizes;
  sizes.general = true;
  sizes.states = static_cast<int>(form.plant_states);
  sizes.controls = static_cast<int>(form.controls);
  sizes.iterate_rows = static_cast<int>(form.controls + std::ssize(form.shown));
  sizes.conditions = static_cast<int>(form.condition_labels.size());
  sizes.steps = static_cast<int>(model.count());
  sizes.breaks = form.is_discrete ? 0 : static_cast<int>(grid.stretches().size()) - sizes.steps;
  sizes.time_varying = !form.slots.empty();
  sizes.grid = form.is_discrete ? options.grid : grid.intervals();
  sizes.nodes = form.is_discrete ? sizes.steps + 1 : grid.nodes();
  return sizes;
}

}  // namespace

Sizes measure(const Models& models, const Grid& grid, const Options& options) {
  if (models.sampled) return measure_sampled(*models.sampled->model, grid, options);
  const Model& model = models.general ? models.general->plant() : *models.energy;
  Sizes sizes;
  sizes.general = models.general != nullptr;
  sizes.iterate_rows = static_cast<int>(sizes.general ? models.general->rows() : model.controls());
  sizes.states = static_cast<int>(model.states());
  sizes.controls = static_cast<int>(model.controls());
  sizes.conditions = static_cast<int>(model.conditions().count());
  if (models.general) {
    const UserLayout& layout = models.general->layout();
    sizes.states = static_cast<int>(layout.states);
    sizes.controls = static_cast<int>(layout.controls.size());
    sizes.conditions = static_cast<int>(layout.conditions.size());
  }
  if (models.large) {
    sizes.states = static_cast<int>(models.large->states());
    sizes.conditions = sizes.states + static_cast<int>(models.large->count());
  }
  sizes.scheme = models.scheme;
  const Plan plan = plan_for(models, options);
  sizes.iterates = plan.iterates;
  if (options.method == Method::dr && !plan.iterates) sizes.skipped = plan.needless;
  if (sizes.general && !plan.methods.hamiltonian && (options.polish || !plan.iterates))
    sizes.program_bytes = refined_mesh_bytes(*models.general);
  if (sizes.program_bytes > largest_memory) {
    throw InputError(
        fmt::format("dynamics.B {} needs {:.3g} GB of memory, which no machine has; {}",
                    program_situation(sizes), sizes.program_bytes / 1e9, program_advice),
        "dynamics.B");
  }
  sizes.breaks = static_cast<int>(grid.stretches().size()) - 1;
  sizes.time_varying = model.is_time_varying();
  sizes.grid = grid.intervals();
  sizes.nodes = grid.nodes();
  const std::int64_t most = GridVector::capacity() / sizes.iterate_rows;
  if (sizes.iterates && sizes.nodes > most) {
    throw InputError(
        fmt::format("solver.grid is {}, past the index range of this PETSc, which allows {} here; "
                    "lower it, or build against a PETSc with 64-bit indices",
                    sizes.grid, most - sizes.breaks - 1),
        "solver.grid");
  }
  return sizes;
}

void require_room(MPI_Comm comm, const Sizes& sizes, const Options& options) {
  const auto nodes = static_cast<double>(sizes.nodes);
  double iterate = sizes.iterates ? 8 * nodes * sizes.iterate_rows / size_of(comm) : 0;
  if (options.projector == Projector::shooting && !sizes.general)
    iterate *= 1 + StepwiseSplitting::vectors;
  require_memory(comm, iterate, "solver.grid", fmt::format("of {}", sizes.grid),
                 "lower it, or use more nodes");
  require_memory(comm, iterate + (rank_of(comm) == 0 ? sizes.program_bytes : 0), "dynamics.B",
                 program_situation(sizes), program_advice);
  const double samples = std::min(nodes, static_cast<double>(options.samples));
  const double columns =
      sizes.controls + (rank_of(comm) == 0 ? 6.0 + 3 * sizes.states + 6 * sizes.iterate_rows : 1);
  require_memory(comm, iterate + 8 * samples * columns, "output.samples",
                 fmt::format("of {:.0f}", samples), "keep fewer samples");
}

Sizes check(const Problem& problem, const Options& options) {
  const Models models(problem, options);
  return measure(models, Grid(models.stretch_ends(), options.grid), options);
}

}  // namespace rachford
