#pragma once

#include <vector>

#include "algebra/panel.hpp"

namespace rachford {

/// A quadratic program in stages. Stage k has the variables z = (controls, state), the cost
/// ½ |root z + offset|² + linear · z, and some rows, which a Cone constrains. The next stage's
/// state is transition z + drift. The last stage has no next one.
///
/// Variables and rows each lie in one long vector, in which zeros pad each stage's share.
class OcpQp {
 public:
  struct StageSize {
    Index controls = 0, rows = 0;
  };
  struct Stage {
    Index controls = 0, rows = 0, first_variable = 0, first_row = 0;
    Panel transition, constraints;
    Panel root;  ///< Transposed, and before that upper triangular.
    bool has_root = false;
  };

  /// All entries start at 0, and the first state is fixed.
  OcpQp(Index states, const std::vector<StageSize>& sizes);
  OcpQp(const OcpQp&) = delete;
  OcpQp& operator=(const OcpQp&) = delete;

  [[nodiscard]] Index states() const { return states_; }
  [[nodiscard]] Index size() const { return std::ssize(stages_); }
  [[nodiscard]] const Stage& stage(Index k) const { return stages_[k]; }
  /// The lengths of the long vectors.
  [[nodiscard]] Index variables() const { return linear.size(); }
  [[nodiscard]] Index rows() const { return rows_; }
  /// Of all its matrices.
  [[nodiscard]] Index entries() const { return storage_.size(); }

  /// A stage's share of a vector of variables.
  template <typename Values>
  [[nodiscard]] auto of(Index k, Values& z) const {
    return z.segment(stages_[k].first_variable, stages_[k].controls + states_);
  }
  [[nodiscard]] auto transition(Index k) { return stages_[k].transition.top(states_); }
  [[nodiscard]] auto constraints(Index k) {
    stages_[k].constraints.tiles = nullptr;
    return stages_[k].constraints.top(stages_[k].rows);
  }
  [[nodiscard]] auto offsets(Index k) { return of(k, offsets_); }
  /// The transpose of a stage's square root, which must stay lower triangular.
  [[nodiscard]] auto root(Index k) {
    stages_[k].has_root = true;
    return stages_[k].root.top(stages_[k].root.columns);
  }
  /// `root` may have any shape, but no more columns than the stage has variables.
  void set_squares(Index k, const MatrixView& root, const Eigen::Ref<const Vector>& offset);

  /// Notes where the rows are 0, so that products skip that, until constraints() is next called.
  /// Most rows see few of the controls.
  void find_zeros();

  /// Sets `values` to the rows at z.
  void rows_at(const Vector& z, Vector& values) const;
  /// Per stage, ½ |root z|².
  [[nodiscard]] Vector curvatures(const Vector& z) const;

  Vector linear;
  Matrix drifts;                  ///< A column for each stage, padded.
  Vector start;                   ///< The first state, where it is fixed.
  std::vector<Index> free_start;  ///< Its other entries,
  Vector ridge;  ///< and the roots of weights on their steps, in case nothing else settles them.
  /// If set, the squares only damp the steps, and the program is linear.
  bool proximal = false;

 private:
  friend struct QpResiduals;

  Index states_, rows_ = 0;
  Vector storage_, offsets_;
  std::vector<Stage> stages_;
  std::vector<Tiles> tiles_;
};

/// Neighbouring rows of one stage whose barrier weights, forces and steps are taken along other
/// orthonormal axes, in which their Hessian is diagonal.
struct RowFrame {
  Index row = 0, size = 0;
  const double* axes = nullptr;  ///< By columns: the matrix that takes the rows to those axes.
};

struct QpPoint {
  Vector z;
  Matrix costates;  ///< Column k is the gradient of the cost from stage k on; the first is 0.

  /// At the fixed start, and 0 elsewhere.
  explicit QpPoint(const OcpQp& qp);
};

/// What a point misses of stationarity and of the dynamics.
struct QpResiduals {
  Vector gradient;  ///< Of the Lagrangian. It is not 0 where the start is fixed.
  Matrix defects;

  /// All 0.
  explicit QpResiduals(const OcpQp& qp);
  void evaluate(const OcpQp& qp, const QpPoint& point, const Vector& row_multipliers);

 private:
  Vector misfit_;  // root z + offset, of one stage.
};

}  // namespace rachford
