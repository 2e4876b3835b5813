#pragma once

#include <span>
#include <vector>

#include "qp/ocp_qp.hpp"

namespace rachford {

/// Newton's step for an OcpQp whose rows add Σ ½ weight (row · step)² − force (row · step) to the
/// cost. It is the Riccati recursion in square roots, so weights may lie 1e15 apart, and unstable
/// plants do no harm. Only its constructors allocate.
class Riccati {
 public:
  struct Step {
    Vector z, rows;
    /// The cost from stage k on is ½ |V_k x − aims_k|² + slopes_k · x. Once it is sharpened, `aims`
    /// has lost V_k x.
    Matrix aims, slopes;
    bool is_sharp = false;

    explicit Step(const OcpQp& qp);
  };

  /// `qp` and the frames' axes must outlive this.
  explicit Riccati(const OcpQp& qp, std::vector<RowFrame> frames = {});
  Riccati(const Riccati&) = delete;
  Riccati& operator=(const Riccati&) = delete;

  /// With `reflections`, every stage is a QR factorisation. With `cholesky`, only one whose pivots
  /// would lose too many digits, now or in an earlier call.
  enum class Method { reflections, cholesky };

  /// `damping` multiplies the program's ridge.
  void factor(const Vector& weights, double damping = 1, Method method = Method::reflections);
  /// For weights that differ from the last ones only up to the stage `last`. It forgets where
  /// Cholesky's method has failed before.
  void refactor(const Vector& weights, Index last, Method method);
  /// A row without weight must have no force.
  void solve(const QpResiduals& residuals, const Vector& forces, Step& step);
  /// A heavy row's step, times its weight, is its multiplier's, and so is its rounding: some tenth
  /// of the whole step. This takes those rows, and the costates, from the residuals of the
  /// least-squares problems instead, which keeps the step stationary to rounding. Only once, right
  /// after solve(), and only with Method::reflections.
  void sharpen(const Vector& forces, Step& step);
  /// Moves a point by a share of a step, and its costates by another.
  void advance(const Step& step, double length, double dual_length, QpPoint& point);

 private:
  /// The stage's triangle is [U W; 0 V], where VᵀV is the Hessian of the cost from there on.
  struct Factor {
    StackedQr qr;
    Panel value;
    /// With reflections: its share of a right-hand side, and then what the triangle can't meet.
    double* side;
    bool has_reflections = false;
  };

  void factor_from(Index last, const Vector& weights, double damping, Method method);
  bool factor_by_cholesky(Index stage, std::span<const RowFrame> frames);
  void stack(Index stage, std::span<const RowFrame> frames, const Panel& out) const;
  void prefetch(Index stage) const;
  void turn_frames(Vector& values, bool is_back);
  void sweep_backward(const QpResiduals& residuals, const Vector& forces, Step& step);
  void solve_start(Step& step);
  void sweep_forward(const QpResiduals& residuals, Step& step);

  const OcpQp& qp_;
  std::vector<RowFrame> frames_;  // Ascending.
  // Cholesky's method keeps only the triangles, and stacks each stage in the same few entries. So
  // the reflections' storage, which is most of all, stays untouched until the last steps.
  Vector triangles_, reflections_, stacked_;
  std::vector<Tiles> stacked_tiles_;
  std::vector<Factor> factors_;
  StackedQr start_;
  Vector roots_, inverse_roots_;  // Of the rows' weights.
  Vector row_forces_;             // Along the rows themselves, if there are frames.
  Vector slopes_;                 // Per variable. Those of the controls end as U⁻ᵀ times that.
  Vector start_side_, start_slope_, top_, state_, costate_, framed_;
};

}  // namespace rachford
