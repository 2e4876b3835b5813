#pragma once

#include <vector>

#include "qp/ocp_qp.hpp"
#include "qp/stage_tree.hpp"

namespace rachford {

/// The least of an OcpQp's cost + Σ ½ |rows_k z_k − aims_k|² + forces · z under its dynamics, with
/// the stages divided among ranks. The program's own constraints are not looked at.
///
/// Once its controls are eliminated, any run of stages is one stage with n controls w:
///
///     the cost ½ |w|² + ½ |S x − aim|² + slope · x,      and the next state F x + G w + drift.
///
/// Two such stages in a row are a stage with 2n controls, so they are joined by the same
/// elimination, up a StageTree. All is in square roots, so rows may lie 1e15 apart in weight.
///
/// It doesn't communicate. Factoring and solving each take two calls, and the caller sums the first
/// one's message over the ranks. Only one rank has each entry of that, so the sum is exact.
class CyclicReduction {
 public:
  /// Both must outlive this.
  CyclicReduction(const OcpQp& qp, const StageTree& tree);

  /// For each of this rank's stages before the first factor_own(), and later for those that change.
  /// With the stage's own squares, `rows` must weigh every control.
  void set_rows(Index stage, const Matrix& rows);
  /// The message has 3n² numbers for each subtree.
  Matrix factor_own();
  void factor_shared(const MatrixView& message);

  /// A stage's right-hand side, which reduce() uses up.
  [[nodiscard]] auto aims(Index stage) {
    Step& step = steps_[leaves_[stage]];
    return step.side.head(step.rows);
  }
  /// The message has 3n numbers for each subtree. Unless it `is_affine`, the program's prices,
  /// offsets, drifts and start count as 0.
  Matrix reduce(const Vector& forces, bool is_affine);
  /// Sets this rank's stages of point().z. `with_multipliers` also sets the costate after each and
  /// that of the start, and leaves the residuals aims − rows z in aims(). Those come from
  /// the reflections, so they keep their digits under a heavy row.
  void substitute(const MatrixView& message, bool with_multipliers);

  [[nodiscard]] const QpPoint& point() const { return point_; }

 private:
  /// The elimination at one node of the tree.
  struct Step {
    Index controls = 0, rows = 0;
    bool is_factored = false;
    Vector storage;
    StackedQr qr;        ///< Its triangle is [U W; 0 S].
    Panel gain;          ///< Takes U u + W x to the next state.
    StackedQr of_gain;   ///< gainᵀ = Z Gᵀ, with Z orthonormal.
    Matrix maps;         ///< [F G S]
    Matrix reduced;      ///< The aim, the slope and the drift, as columns.
    Vector side, slope;  ///< Of its rows and of its variables.
    Vector z;            ///< U u + W x where w = 0, and at last its variables.
    /// From its parent, as columns: x, w, aim − S x, and the costate after its last stage.
    Matrix given;
  };

  [[nodiscard]] ConstPanel map_of(const Step& step, Index which) const;
  /// `root` is upper triangular.
  void load(Step& step, const Matrix& root, const Matrix& rows) const;
  /// `transition` has a row for each entry of the next state.
  void eliminate(Step& step, const Matrix& transition);
  void factor_join(Step& step, const Step& left, const Step& right);
  void reduce_step(Step& step);
  void reduce_join(Step& step, const Step& left, const Step& right);
  void substitute_step(Step& step, bool with_multipliers);
  void substitute_join(Step& step, Step& left, Step& right, bool with_multipliers);
  /// The gradient of the cost from a node's first stage on.
  void costate_of(const Step& step, double* costate) const;

  const OcpQp& qp_;
  const StageTree& tree_;
  Index n_;
  std::vector<Step> steps_;
  std::vector<Index> leaves_;
  /// A stage before the first, whose controls move the free entries of the start, and its join with
  /// the whole tree.
  Step start_, whole_;
  Vector gradient_, top_, spare_;  // The first is that of the program's cost at z = 0.
  QpPoint point_;
  bool is_affine_ = true;
};

}  // namespace rachford
