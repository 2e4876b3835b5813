#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engines/element_engine.hpp"
#include "engines/elements/precedent.hpp"

namespace rachford {

/// An answer that the exact method may start from, if it has the problem's states, controls and
/// rows.
struct StartingAnswer {
  Witness witness;
  /// For DR's iterate, about how far it is from optimal, as a share of the cost. Any other answer
  /// is judged first, and may stand as it is.
  std::optional<double> distance;
  bool was_optimal = false, was_fitted = false;

  static StartingAnswer from(const Result& earlier);
};

/// What a solve may try first. Each is null, or must last until the solve has ended.
struct Starts {
  const StartingAnswer* answer = nullptr;
  const Precedent* precedent = nullptr;
  /// A like problem's optimum. Towards the edge of feasibility its multipliers grow along a proof
  /// of infeasibility for what lies beyond. If they are one here, that is the answer, though its
  /// trajectory is then no attempt at this problem.
  const Witness* proof = nullptr;
  bool are_all = false;  ///< Whether to give up, as Status::inaccurate, if none of them serves.
};

/// Whether Newton's method fitted all the junctions of an `optimal` answer.
bool has_exact_junctions(const Result& result);

class ElementSolve;

/// The judged answer of the exact method for a general problem. What only describes it is worked
/// out when it is asked for. It is not collective, and serves one thread at a time.
class ElementAnswer {
 public:
  /// Solves. `models`, `options` and `effort` must outlive this. `times` are those that it will
  /// likely be described at. Throws InputError if the cost is unbounded below. If it is stopped, it
  /// keeps the best answer so far as Status::interrupted, or throws Interrupted if there is none.
  ElementAnswer(const Models& models, ElementMethods methods, const Options& options,
                std::vector<double> times, Effort& effort, Starts starts);
  ~ElementAnswer();

  [[nodiscard]] Status status() const;
  [[nodiscard]] double objective() const;
  /// Of an optimum that Newton's method on the junctions has finished.
  [[nodiscard]] std::optional<Precedent> precedent() const;
  /// Whether it is an optimum for which no bound came into play.
  [[nodiscard]] bool is_unconstrained() const;
  /// Of an optimum.
  [[nodiscard]] const Witness& witness() const;
  /// At times that ascend from t0 to tf, with an optimum's states settled. It is empty if there is
  /// no trajectory.
  [[nodiscard]] Solution sample(const std::vector<double>& times);
  /// The same, with the switching times, the reports and the shadow prices.
  [[nodiscard]] Result describe(const std::vector<double>& times);

 private:
  std::unique_ptr<ElementSolve> solve_;
};

}  // namespace rachford
