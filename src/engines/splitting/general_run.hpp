#pragma once

#include <memory>

#include "engines/splitting/general/splitting.hpp"
#include "engines/splitting/grid_run.hpp"

namespace rachford {

/// DR for state costs and constraints.
class GeneralRun : public GridRun {
 public:
  GeneralRun(MPI_Comm comm, const QuadraticModel& model, const Grid& grid, const Options& options,
             const Stopwatch& clock)
      : GeneralRun(comm, model, DividedGrid::of(comm, model, grid, options.metric), options,
                   clock) {}

  /// Collective. On rank 0, the answer that the iterate stands for.
  Witness witness();
  double objective() override;
  [[nodiscard]] Series metric() const override { return splitting_.metric(); }
  [[nodiscard]] const Scales& scales() const { return splitting_.map().scales(); }
  [[nodiscard]] const char* integrator() const {
    return options().projector == Projector::shooting ? "CVODES" : "Galerkin elements";
  }
  [[nodiscard]] Index pieces() const { return std::ssize(divided_->grid.pieces); }

 private:
  GeneralRun(MPI_Comm comm, const QuadraticModel& model, std::unique_ptr<DividedGrid> divided,
             const Options& options, const Stopwatch& clock);

  void set_metric(const Series& metric, std::int64_t iterations) override {
    splitting_.set_metric(metric, iterations);
  }
  Splitting& splitting() override;
  std::optional<Stop> gives_up(const History& history) override;

  std::unique_ptr<DividedGrid> divided_;
  GeneralSplitting splitting_;
};

}  // namespace rachford
