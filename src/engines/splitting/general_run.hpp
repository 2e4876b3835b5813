#pragma once

#include <memory>

#include "engines/splitting/general/splitting.hpp"
#include "engines/splitting/grid_run.hpp"

namespace rachford {

/// DR for state costs and constraints.
class GeneralRun : public GridRun {
 public:
  GeneralRun(MPI_Comm comm, const QuadraticModel& model, const Grid& grid, const Options& options,
             const Stopwatch& clock);

  /// The answer that the iterate stands for.
  Witness witness();
  double objective() override;
  [[nodiscard]] Index pieces() const { return std::ssize(pieces_->pieces); }

 private:
  Splitting& splitting() override;
  std::optional<Stop> gives_up(const History& history) override;

  std::unique_ptr<PiecedGrid> pieces_;
  std::unique_ptr<PlantMap> map_;
  std::unique_ptr<GeneralSplitting> splitting_;
};

}  // namespace rachford
