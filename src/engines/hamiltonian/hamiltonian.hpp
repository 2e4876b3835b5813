#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "engines/elements/bracket.hpp"

namespace rachford {

/// Whether the plant has many states, and the problem nothing but constant data, a diagonal R > 0
/// without N, bounds on the controls, and conditions on one end or the other.
bool suits_hamiltonian(const QuadraticModel& model);

/// The exact method for those. It eliminates u, so an element costs (2n)³ and not (13n + 9m)³. The
/// bounds are met by iterating on what clipping takes from the control.
///
/// `appraise` gets a witness on ever finer elements, until its gap is `gap` or stops falling. It
/// gets none if the plant is too stiff for equal elements.
void solve_by_hamiltonian(const QuadraticModel& model, double gap, std::int64_t& steps,
                          const std::function<Appraisal(Witness)>& appraise);

/// The same method for one set of targets after another, factored once, where no bound binds.
class FreeSolutions {
 public:
  /// `model` must outlive this, and may be retargeted.
  explicit FreeSolutions(const QuadraticModel& model);
  ~FreeSolutions();

  /// Makes the elements finer, or at first makes them. False if they would be too many.
  bool refine();
  /// Nothing if a bound binds.
  std::optional<Witness> solve();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rachford
