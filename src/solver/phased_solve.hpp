#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "engines/splitting/driver.hpp"
#include "model/scheme.hpp"
#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct Sizes {
  int states = 0;
  int controls = 0;
  int conditions = 0;
  bool general = false;  ///< Whether it has state costs or constraints.
  int iterate_rows = 0;  ///< The controls, and the rows that hold on an interval.
  int breaks = 0;        ///< Inner times with two nodes: breaks and waypoints.
  bool time_varying = false;
  int steps = 0;  ///< Of held controls or a discrete plant; otherwise 0.
  Scheme scheme = Scheme::whole;
  bool iterates = false;   ///< Whether DR is to run.
  std::string skipped;     ///< Why it is not, if the method is DR.
  std::int64_t grid = 0;   ///< Intervals: Options::grid, or one per stretch if that is more.
  std::int64_t nodes = 0;  ///< grid + breaks + 1
  /// What the programs on elements need of rank 0, to start and to refine once; 0 if they may not
  /// run.
  double program_bytes = 0;
  // Known only after set-up:
  int segments = 0;
  int pieces = 0;
  int dual_dimension = 0;
  std::string integrator;  ///< As in Result.
  std::string simd;        ///< The instruction set that this rank's sweep runs on.
};

/// Needs no MPI. Makes every check of the input that doesn't depend on the machine's memory.
Sizes check(const Problem& problem, const Options& options);

/// This rank's share of the DR iterate u_k: control i at node first + j is values[i * count + j].
struct IterateSlice {
  std::span<double> values;
  std::int64_t first = 0;
  std::int64_t count = 0;  ///< May be 0.
};

/// One solve, in steps, for callers that log, checkpoint and resume:
///
///     PhasedSolve solver(comm, problem, options);
///     Result result = solver.finish(solver.iterate(observer));
///
/// Every function but the const ones is collective, and throws on all ranks or on none. Results
/// are the same on every rank, except that only rank 0 holds Result::solution.
class PhasedSolve {
 public:
  /// Checks the input, builds the basis and sets the first iterate. `problem` must outlive this.
  /// Throws Interrupted if a Watch or Options::deadline stops that.
  PhasedSolve(MPI_Comm comm, const Problem& problem, const Options& options);
  ~PhasedSolve();
  PhasedSolve(const PhasedSolve&) = delete;
  PhasedSolve& operator=(const PhasedSolve&) = delete;

  [[nodiscard]] const Sizes& sizes() const;
  [[nodiscard]] const History& history() const;

  /// False where DR does not run: see Sizes::iterates. Nor does it for an unreachable target.
  [[nodiscard]] bool has_iterate() const;
  /// Valid while the solver lives. After writing to it, call restore().
  [[nodiscard]] IterateSlice slice() const;
  /// Collective. On rank 0, the metric that the iterate is in; empty while that is the first.
  [[nodiscard]] Series metric() const;
  /// Continues from the values now in slice(), which `history` led to. Every rank gives the metric.
  void restore(History history, const Series& metric = {});

  /// Starts from rank 0's `earlier`, a result with the same number of controls on any grid and
  /// horizon. Reads its status, gamma, and solution.t, .u and .phi; and for the programs on
  /// elements its message and witness.
  void warm_start(const Result& earlier);

  /// Runs DR. Returns at once if there is no iterate, or if the history already meets a stop rule.
  Stop iterate(Observer& observer);

  /// The current iterate, unpolished, with its certificate and Status::interrupted. An observer
  /// may call it; it doesn't disturb the iteration. A stop can leave it with neither a solution nor
  /// a certificate.
  Result snapshot();

  /// Polishes and certifies. For Stop::interrupted, or if it is stopped, it is snapshot(). Leaves
  /// the iterate as it is.
  Result finish(Stop stop);

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// Adds to an engine's message why the solve ended as it did.
void explain(Result& result, Stop stop, const Options& options);

/// The result of a solve that was stopped before it had any answer.
Result stopped_early(const Options& options);

/// Collective. All of one solve. Only rank 0 gets Result::solution.
Result solve_in_one(MPI_Comm comm, const Problem& problem, const Options& options,
                    Observer& observer);

}  // namespace rachford
