#include "certificate/figures.hpp"

#include <cmath>

#include "certificate/departure.hpp"

namespace rachford {
namespace {

/// The relative error that each state's passage through a segment is taken to carry unseen. Larger
/// errors show in the distance itself, since the state and the adjoint are integrated separately.
constexpr double unseen_error = 4e-15;

}  // namespace

Figures::Figures(const Answer& answer, const Trajectory& path) {
  const AdjointSpace& space = answer.space();
  const Conditions& conditions = space.model().conditions();
  const Index count = space.flow().segment_count();
  const Matrix jumps = (path.arrivals - path.starts).rightCols(count);
  const Vector misses = answer.condition_misses(path.starts);
  Vector defects(space.right_side().size());
  defects << jumps.reshaped(), misses;
  distance_ = (space.adjoints().transpose() * defects).stableNorm();

  const Matrix& extents = path.extents;
  Vector sizes(defects.size());
  sizes << extents.reshaped(), conditions.e.cwiseAbs();
  distance_error_ = (unseen_error + space.model().data_error()) *
                    sizes.cwiseProduct(space.adjoints().rowwise().norm()).stableNorm();

  reference_norm_ = answer.control().norm();
  if (reference_norm_ == 0) reference_norm_ = space.cancelling_control();

  const Vector& dual = answer.control().dual();
  // Twice, since the basis is orthonormal only to rounding times its condition number.
  Vector outside = dual;
  for (int pass = 0; pass < 2; ++pass) {
    outside -= space.basis() * (space.basis().transpose() * outside);
  }
  adjoint_residual_ = worse(ratio(outside.norm(), dual.norm()), answer.adjoint_defect());
  pairing_ = answer.adjoint().dot(space.right_side());

  state_sizes_ = extents.rowwise().maxCoeff();
  state_sizes_ = state_sizes_.cwiseMax(1e-5 * peak(state_sizes_(space.model().observed_states())));
  departure_ =
      peak(unmendable_departure(answer, path).cwiseQuotient(state_sizes_.cwiseMax(1e-300)));
  state_mismatch_ = 0;
  for (Index i = 0; i < jumps.rows(); ++i) {
    state_mismatch_ = worse(state_mismatch_, ratio(peak(jumps.row(i)), state_sizes_[i]));
  }
  Vector row_sizes = conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    row_sizes(block.rows) += block.weights.cwiseAbs() * state_sizes_;
  }
  for (Index row = 0; row < misses.size(); ++row) {
    state_mismatch_ = worse(state_mismatch_, ratio(std::abs(misses[row]), row_sizes[row]));
  }
}

}  // namespace rachford
