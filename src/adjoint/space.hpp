#pragma once

#include <string>

#include "adjoint/coupling.hpp"
#include "ode/error_model.hpp"
#include "ode/flow.hpp"

namespace rachford {

/// What ⟨w / r, u⟩ comes to for every u that meets the conditions: νᵀe − ∫ pᵀc, for each of some
/// adjoints.
struct Pairings {
  Vector values;
  Vector errors;    ///< From integration, for the doubles as they were read.
  Vector rounding;  ///< What rounding each entry of the user's data could add.

  /// Each value over all that could have made it, so that past 1 it is proved not to be 0.
  [[nodiscard]] Vector significance() const;
};

/// The space S of the w = Bᵀp, with an orthonormal basis g_1..g_s and targets d, so that a control
/// meets the conditions exactly when ⟨g_i, u⟩ = d_i. The solver and the certificate each build
/// their own.
///
/// A function on the horizon is a *spectral vector*: for each piece, and in it for each control,
/// the Legendre coefficients of √r u times √width. Its dot product is ∫ Σ r u v.
class AdjointSpace {
 public:
  /// Collective; see Flow.
  AdjointSpace(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
               ConstantPlant method = ConstantPlant::by_exponentials);
  AdjointSpace(const AdjointSpace&) = delete;
  AdjointSpace& operator=(const AdjointSpace&) = delete;

  /// Follows Model::retarget(). Not collective.
  void retarget();

  [[nodiscard]] const Model& model() const { return flow_.model(); }
  [[nodiscard]] const Flow& flow() const { return flow_; }
  [[nodiscard]] const Coupling& coupling() const { return *coupling_; }

  [[nodiscard]] Index dimension() const { return basis_.cols(); }
  /// The g_i, as spectral vectors.
  [[nodiscard]] const Matrix& basis() const { return basis_; }
  /// Their norms on each piece: one row for each control of each piece.
  [[nodiscard]] const Matrix& local_norms() const { return local_norms_; }
  [[nodiscard]] const Vector& targets() const { return targets_; }
  /// The stacked adjoints behind the g_i.
  [[nodiscard]] const Matrix& adjoints() const { return adjoints_; }
  /// The length of each of their rows: how far a unit defect there puts a control from 𝒜.
  [[nodiscard]] const Vector& defect_weights() const { return defect_weights_; }

  /// All adjoints as they were found: by shoot_adjoints() if they grow little, else by the
  /// coupling.
  [[nodiscard]] const AdjointBasis& raw() const { return raw_; }
  /// Unit adjoints with Bᵀp = 0, confirmed by structure.
  [[nodiscard]] const AdjointBasis& blocked() const { return blocked_; }
  /// Takes the weights of a combination of raw() to those of its part along blocked().
  [[nodiscard]] const Matrix& blocked_coordinates() const { return blocked_coordinates_; }

  /// [−drifts; e], whose dot product with a stacked adjoint is its pairing.
  [[nodiscard]] const Vector& right_side() const { return right_side_; }
  /// What rounding the user's data at the size of Model::origin() could add to it.
  [[nodiscard]] const Vector& offset_rounding() const { return offset_rounding_; }
  [[nodiscard]] Pairings pairings(const AdjointBasis& adjoints) const;
  /// True if a blocked adjoint proves that no control meets the conditions.
  [[nodiscard]] bool is_unreachable() const;
  /// True if what free motion misses of each condition is within error and rounding.
  [[nodiscard]] bool needs_no_control() const;

  /// The norm of a control whose effect would be as large as the terms of right_side().
  [[nodiscard]] double cancelling_control() const { return cancelling_control_; }
  /// Of the sampled basis before it was made orthonormal.
  [[nodiscard]] double condition() const { return condition_; }
  /// Why the dimension can't be trusted, or "".
  [[nodiscard]] const std::string& doubt() const { return doubt_; }
  /// True if that is because some of raw() may not be adjoints at all.
  [[nodiscard]] bool has_doubtful_start() const { return doubtful_start_; }

  /// Where a piece's coefficients for a control start in a spectral vector.
  [[nodiscard]] Index offset(std::size_t piece, Index control = 0) const {
    return (static_cast<Index>(piece) * model().controls() + control) * legendre::terms;
  }
  /// The spectral vectors of w / r for stacked adjoints.
  [[nodiscard]] Matrix duals_of(const Matrix& stacked) const;
  /// Their norms on each piece if nothing cancelled: one row for each control of each piece.
  [[nodiscard]] Matrix uncancelled_duals_of(const Matrix& stacked) const;
  /// The n × K responses f_k to a control, given as a spectral vector, without the drift.
  [[nodiscard]] Matrix responses_to(const Vector& control) const;
  /// The states at the knots, n × (K + 1), under the responses f and with the targets e; as nearly
  /// as there are any. See Coupling::states().
  [[nodiscard]] Matrix states(const Matrix& forced, const Vector& e) const;

 private:
  void gather_right_side();
  void find_adjoints();
  void weigh_free_motion();
  void find_targets();
  Matrix set_blocked_aside();
  void orthonormalise();

  Flow flow_;
  std::optional<Coupling> coupling_;
  AdjointBasis raw_, blocked_;
  std::optional<AdjointBasis> untamed_;  // Shot adjoints that grow too much to be raw_.
  Matrix change_;                        // From raw_ to the basis.
  Vector involved_;                      // 1 for each stacked entry that some adjoint may have.
  double gain_ = 0;
  Matrix basis_, local_norms_, adjoints_, blocked_coordinates_;
  Vector targets_, defect_weights_, right_side_, right_side_error_, offset_rounding_;
  double cancelling_control_ = 0, condition_ = 1;
  // The largest significance of any pairing, with and without the rounding of the data.
  double free_miss_ = 0, exact_free_miss_ = 0;
  bool doubtful_start_ = false;
  std::string doubt_;
};

}  // namespace rachford
