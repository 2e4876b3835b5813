#pragma once

#include <memory>

#include "rachford/options.hpp"
#include "runtime/stopwatch.hpp"
#include "splitting/fused.hpp"

namespace rachford {

/// Douglas–Rachford on one grid: the iterate, its operator and its stop rule. All is collective.
class GridRun : private StopRule {
 public:
  /// `clock` has run since the solve began.
  GridRun(MPI_Comm comm, const AdjointSpace& space, const Grid& grid, const Options& options,
          const Stopwatch& clock);

  [[nodiscard]] GridVector& iterate() { return iterate_; }
  /// To be called after anything else has written to iterate().
  void restart() { primed_ = false; }

  Stop run(Observer& observer, History& history);

  /// The coordinates of w / r that the iterate stands for.
  Vector dual();
  [[nodiscard]] double objective() const { return fused_.objective(); }

 private:
  [[nodiscard]] bool expired() const override;
  std::optional<Stop> check(const IterationRecord& record) override;

  const Options& options_;
  const Stopwatch& clock_;
  Discretisation discretisation_;
  GridVector iterate_;
  FusedSplitting fused_;
  std::unique_ptr<Splitting> stepwise_;  // Takes the steps instead, for Projector::shooting.
  bool primed_ = false;
};

}  // namespace rachford
