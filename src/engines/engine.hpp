#pragma once

#include <string>
#include <vector>

#include "engines/effort.hpp"
#include "engines/splitting/grid_run.hpp"
#include "engines/splitting/start.hpp"
#include "model/models.hpp"

namespace rachford {

/// What an engine is built from. All of it must outlive the engine.
struct Task {
  MPI_Comm comm;
  const Models& models;
  const Options& options;
  const Grid* grid;        ///< DR's; null if DR is not to run.
  const Stopwatch& clock;  ///< It has run since the solve began.
};

/// The sizes that are known after set-up; 0 where they don't apply.
struct EngineSizes {
  Index segments = 0, pieces = 0, dual_dimension = 0;
  std::string integrator = {};  ///< As in Result.
};

/// One way to solve a class of problems: DR on a grid, an exact method, and their certificate.
/// Construction is collective.
class Engine {
 public:
  virtual ~Engine() = default;

  [[nodiscard]] virtual EngineSizes sizes() const = 0;
  /// Null where DR does not run.
  [[nodiscard]] virtual GridRun* grid_run() const = 0;
  /// Where the exact method starts without DR: from a sketch of w / r, if it can.
  virtual void start_from(const Sketch& /*sketch*/) {}

  /// The same from rank 0's earlier result, which may belong to another problem.
  virtual void start_near(const Result& /*earlier*/) {}

  /// Collective. Rank 0 gets the judged answer, with the solution at `nodes` of `grid`: the exact
  /// method's if `polish` is set, and otherwise DR's iterate as it stands.
  virtual Result conclude(bool polish, const Grid& grid, const std::vector<std::int64_t>& nodes,
                          Effort& effort) = 0;

  /// The most that an adjoint has grown, in an engine whose accuracy depends on that.
  [[nodiscard]] virtual double growth() const { return 1; }
};

}  // namespace rachford
