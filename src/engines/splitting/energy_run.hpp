#pragma once

#include <memory>

#include "engines/splitting/fused.hpp"
#include "engines/splitting/grid_run.hpp"

namespace rachford {

/// DR for minimum energy with bounded controls.
class EnergyRun : public GridRun {
 public:
  EnergyRun(MPI_Comm comm, const AdjointSpace& space, const Grid& grid, const Options& options,
            const Stopwatch& clock);

  /// The coordinates of w / r that the iterate stands for.
  Vector dual();
  double objective() override;

 private:
  Splitting& splitting() override;
  std::optional<Stop> gives_up(const History& history) override;

  Discretisation discretisation_;
  FusedSplitting fused_;
  std::unique_ptr<Splitting> stepwise_;  // Takes the steps instead, for Projector::shooting.
};

}  // namespace rachford
