#pragma once

#include <cstdint>
#include <optional>

#include "engines/elements/norm_limits.hpp"
#include "qp/interior_point.hpp"

namespace rachford {

/// A control and multipliers to start from, and about how far they are from optimal, in J's units.
struct WarmStart {
  Witness pair;
  double gap = 0;
};

/// What the programs have taken.
struct Work {
  std::int64_t& steps;
  double entries = 0;  ///< Those of the matrices that the steps have factored.
};

/// One of the quadratic programs on a mesh, on the way to its solution. Tolerances are shares of
/// Scales::cost.
class Program {
 public:
  /// The model, the elements and `work` must outlive this. `start` must be on the same mesh,
  /// and unturned.
  Program(const ProgramTerms& terms, Work& work, const WarmStart* start = nullptr);
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;

  /// Comes near enough to tell where the gap lies. False if that took no step.
  bool approach(double tolerance);
  /// Comes near enough for a certificate. Neither function may follow.
  void finish(double tolerance);

  [[nodiscard]] const Transcription& transcription() const { return transcription_; }
  [[nodiscard]] const Vector& z() const { return method_.point().z; }
  [[nodiscard]] const Expansion& expansion() const;
  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] double complementarity() const { return method_.complementarity(); }
  [[nodiscard]] bool has_stalled() const {
    return status_ == QpStatus::stalled || status_ == QpStatus::max_steps;
  }
  [[nodiscard]] bool is_finished() const { return is_finished_; }
  /// Per element, the most that a limit there is violated, over its size. Before finish(), only
  /// what the barrier and the residuals don't explain.
  [[nodiscard]] Vector violations() const;
  /// Per element, the multipliers of the inequalities there, summed.
  [[nodiscard]] Vector masses() const;
  /// The sum of the cost's absolute parts.
  [[nodiscard]] double cost_size() const;
  /// Per element, ½ ‖z − z'‖²_H + Σ λ slack(z') for the other program's point z' and the
  /// multipliers λ of this one, over Scales::cost. For the outer program they sum to the duality
  /// gap.
  [[nodiscard]] Vector gaps_to(const Program& other) const;

  /// Calls visit(origin, limit, multiplier, pressure) for each scalar limit. The pressure is its
  /// multiplier over its slack, next to what that is for a limit that bears its share of the cost
  /// at a slack of 1.
  template <typename Visit>
  void visit_limits(const Visit& visit) const {
    for (Index i = 0; i < std::ssize(rows_.limits); ++i)
      visit(rows_.origins[i], rows_.limits[i], cone_.multipliers()[i],
            rows_.limits[i].equal ? infinity : cone_.pressure(i));
  }

  /// The times, the states and the control.
  [[nodiscard]] Witness primal() const { return transcription_.primal(expansion()); }
  /// Sets all of the witness's dual side. Only for an outer program.
  void add_dual(Witness& witness) const;

 private:
  InteriorPoint make_method(const WarmStart* start);
  /// A witness's multipliers, on the limits.
  [[nodiscard]] Vector multipliers_of(const Witness& witness) const;
  template <typename Solve>
  bool count_work(const Solve& solve);
  /// Per element, the fuel that this program charges, over Scales::cost.
  [[nodiscard]] Vector fuel() const;
  template <typename Visit>
  void for_each_neighbour(const LimitOrigin& origin, const Visit& visit) const;

  const std::vector<Element>& elements_;
  Work& work_;
  Hold hold_;
  double cost_scale_;
  Transcription transcription_;
  NormLimits norms_;
  ProgramLimits rows_;
  ElasticLimits cone_;
  InteriorPoint method_;
  double tolerance_ = infinity;
  QpStatus status_ = QpStatus::solved;
  bool is_finished_ = false;
  mutable std::optional<Expansion> expansion_;
};

}  // namespace rachford
