#pragma once

#include <optional>

#include "certificate/general/gap.hpp"

namespace rachford {

/// The gap's terms for the controls whose cost is their own.
class ControlGaps {
 public:
  /// Both must outlive this. The spans must hold w.
  ControlGaps(ElementTrajectory& trajectory, const Cost& cost);

  /// Per span and control, the linear terms of the Lagrangian with their sign turned: w − Dᵀη −
  /// price.
  [[nodiscard]] auto pulls(const Span& span) const {
    return pulls_.middleCols(trajectory_.index_of(span) * span.w.cols(), span.w.cols());
  }

  /// Adds ∫ g(u) + g*(pull) − pull u dt for one control, and sets its `unclipped`.
  void add_separable(Index control, Gap& gap);

  /// A control without weight would follow a pull towards a missing bound for ever. `leaks` holds
  /// the most of such a pull on each element, which is charged against ∫ |u| dt of the optimum.
  void charge_leaks(Index control, const Vector& leaks, Gap& gap);

 private:
  struct Sum {
    Vector terms, leaks;  ///< Per element.
    bool drops_a_bound = false;
  };
  struct Charge {
    Vector terms;
    bool is_proved = true;
    double leak = 0;  ///< Over the pull's terms.
  };

  /// If `linear`, the control's weight and its far bounds are left out, and the pull is cut to what
  /// the others can bear.
  Sum integrate(Index control, bool linear);
  Charge charge_for(Index control, const Vector& leaks);
  void enter(Index control, const Charge& charge, Gap& gap) const;
  [[nodiscard]] double scale_of(Index control) const;

  ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  const Cost& cost_;
  Nodes pulls_;
  std::optional<Vector> above_floor_;
};

}  // namespace rachford
