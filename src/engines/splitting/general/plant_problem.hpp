#pragma once

#include <functional>
#include <vector>

#include "engines/elements/scales.hpp"
#include "engines/elements/transcription.hpp"
#include "qp/cyclic_reduction.hpp"

namespace rachford {

/// The tree for the stages of some elements. `work` has an entry for each.
StageTree tree_over(const QuadraticModel& model, const std::vector<Element>& elements,
                    const Vector& work, MPI_Comm comm);

/// The least of the elements' cost over Scales::cost, + Σ ½ |rows z − aims|² + forces · z on each
/// element, under the dynamics, the conditions and the rows that hold at one time. Each rank works
/// on its own elements. All that is not about one element is collective.
class PlantProblem {
 public:
  /// Sums a message over the ranks.
  using Exchange = std::function<void(Matrix&)>;

  /// All must outlive this.
  PlantProblem(MPI_Comm comm, const QuadraticModel& model, const std::vector<Element>& elements,
               const Scales& scales, const StageTree& tree);

  /// This rank has the elements from first() up to end().
  [[nodiscard]] Index first() const { return std::min(tree_.first(), end()); }
  [[nodiscard]] Index end() const { return std::min(tree_.end(), std::ssize(aims_) - 1); }

  /// In an element's variables. Its aims become 0.
  void set_rows(Index element, const Matrix& rows);
  void factor();

  [[nodiscard]] auto aims(Index element) {
    return aims_[element].tail(aims_[element].size() - qp().stage(element).rows);
  }
  [[nodiscard]] auto forces(Index element) { return variables_in(forces_, element); }
  /// `exchange` carries the first message, which is the only one unless rows hold at one time.
  void solve(bool with_multipliers, const Exchange& exchange = {});
  /// What the forces alone change, with no regard to the rows that hold at one time.
  void respond() { pass(forces_, false, false, {}); }

  /// (controls, state at the start)
  [[nodiscard]] auto variables(Index element) const {
    return variables_in(reduction_.point().z, element);
  }
  /// With multipliers: aims − rows z, and p at the element's end.
  [[nodiscard]] auto residuals(Index element) {
    return reduction_.aims(element).tail(aims(element).size());
  }
  [[nodiscard]] Vector adjoint(Index element) const;
  /// The variables of all ranks, for transcription().
  [[nodiscard]] Vector all_variables() const;
  [[nodiscard]] const Transcription& transcription() const { return transcription_; }
  /// With multipliers, on one rank. Sets the dual's state and control, p, ν and the points'
  /// multipliers.
  void add_dual(Witness& witness);

 private:
  struct Point {
    Transcription::Place place;
    double size;
    Index entries;           ///< Of a norm's head.
    Vector compliance = {};  ///< How far each point row moves under its multiplier, once needed.
  };

  [[nodiscard]] const OcpQp& qp() const { return transcription_.qp(); }
  template <typename Values>
  [[nodiscard]] Eigen::VectorBlock<Values> variables_in(Values& z, Index element) const {
    const OcpQp::Stage& stage = qp().stage(element);
    return z.segment(stage.first_variable, stage.controls + model_.states());
  }
  const OcpQp& transcribe(const Scales& scales);
  void pass(const Vector& forces, bool is_affine, bool with_multipliers, const Exchange& exchange);
  [[nodiscard]] Vector point_values() const;
  void push(const Point& point, double multiplier, Vector& forces) const;
  const Vector& compliance_of(Index point);
  Vector next_for_row(Index row, const Vector& values);
  Vector next_for_norm(Index head, const Vector& values);
  void hold_points(Vector values);

  MPI_Comm comm_;
  const QuadraticModel& model_;
  const StageTree& tree_;
  Transcription transcription_;
  std::vector<Point> points_;
  CyclicReduction reduction_;
  Vector roots_, targets_;  // Per row of the program: its weight's root, and that times its aim.
  std::vector<Vector> aims_;
  Vector forces_, point_multipliers_;
};

}  // namespace rachford
