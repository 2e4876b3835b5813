#pragma once

#include <cstdint>
#include <optional>

#include "rachford/result.hpp"

namespace rachford {

/// What a rank asks of all the others. It rides on the iteration's one allreduce.
struct Requests {
  bool checkpoint = false;
  bool stop = false;
};

/// The same on every rank.
struct IterationRecord {
  std::int64_t iteration = 0;  ///< Applications of the DR operator so far.
  double step_norm = 0;
  double relative_step = 0;
  Requests requests;  ///< What any rank asked for before this iteration.
};

enum class Stop {
  converged,
  iteration_limit,
  interrupted,
  diverged,  ///< The steps point along a proof of infeasibility, or are no longer finite.
  slow,      ///< It would take long, and a polish follows.
};

class Observer {
 public:
  virtual ~Observer() = default;
  /// Called on each rank before each iteration; it must not communicate.
  virtual Requests requests() { return {}; }
  /// Called on every rank after each iteration, so it may be collective.
  virtual void on_iteration(const IterationRecord& /*record*/) {}
};

/// The DR operator T of two proximal maps, with the iterate that it acts on.
class Splitting {
 public:
  virtual ~Splitting() = default;
  /// Collective. u_{k+1} = T u_k (Algorithm 1, steps 2 to 5). The driver numbers the record.
  virtual IterationRecord apply(Requests local) = 0;
};

class StopRule {
 public:
  virtual ~StopRule() = default;
  /// True once this rank's time is up.
  [[nodiscard]] virtual bool expired() const = 0;
  /// Collective.
  virtual std::optional<Stop> check(const IterationRecord& record) = 0;
};

/// Collective. Applies T until `rule` stops it (Algorithm 1, step 6), extending `history`.
Stop iterate(Splitting& splitting, StopRule& rule, Observer& observer, History& history);

}  // namespace rachford
