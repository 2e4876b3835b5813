#pragma once

#include <utility>

#include "engines/splitting/driver.hpp"
#include "engines/splitting/grid.hpp"
#include "engines/splitting/grid_vector.hpp"
#include "rachford/options.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {

/// Douglas–Rachford on one grid: the iterate, its operator and its stop rule. All is collective.
class GridRun : private StopRule {
 public:
  [[nodiscard]] GridVector& iterate() { return iterate_; }
  /// To be called after anything else has written to iterate(), with the metric that those values
  /// are in, and the iterations that led to them. Throws InputError if the metric doesn't fit.
  void restart(const Series& metric, std::int64_t iterations) {
    primed_ = false;
    set_metric(metric, iterations);
  }
  /// On rank 0, how the metric differs from the first; docs/run-file.md has the layout.
  [[nodiscard]] virtual Series metric() const { return {}; }

  Stop run(Observer& observer, History& history);
  /// The relative step of the last iteration, or infinity before the first.
  [[nodiscard]] double last_step() const;
  /// J by the grid's quadrature.
  virtual double objective() = 0;

 protected:
  /// `clock` has run since the solve began.
  GridRun(GridVector iterate, const Options& options, const Stopwatch& clock);

  virtual void set_metric(const Series& /*metric*/, std::int64_t /*iterations*/) {}
  /// The operator, ready for the iterate as it stands.
  virtual Splitting& splitting() = 0;
  /// Why not to go on. It is asked after 32, 64, 128, ... iterations.
  virtual std::optional<Stop> gives_up(const History& history) = 0;
  /// Before a polish, DR goes on only if its present rate would finish it in `patience` iterations
  /// in all.
  std::optional<Stop> hands_over(const History& history, double patience);

  /// True once after each restart().
  bool needs_priming() { return !std::exchange(primed_, true); }
  [[nodiscard]] const Options& options() const { return options_; }

 private:
  [[nodiscard]] bool expired() const override;
  std::optional<Stop> check(const IterationRecord& record) override;

  const Options& options_;
  const Stopwatch& clock_;
  GridVector iterate_;
  const History* history_ = nullptr;
  bool primed_ = false;
};

/// Where DR stops by default. It leaves the unpolished answer's error to the grid on all but the
/// finest ones.
inline constexpr double default_relative_step = 1e-9;

}  // namespace rachford
