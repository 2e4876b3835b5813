#include "adjoint/space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "adjoint/free_motion.hpp"
#include "adjoint/structure.hpp"
#include "runtime/collective.hpp"

namespace rachford {

AdjointSpace::AdjointSpace(MPI_Comm comm, const Model& model, std::span<const double> knots,
                           double tolerance)
    : flow_(comm, model, knots, tolerance) {
  together(comm, [&] {
    const Index n = model.states();
    right_side_.resize(flow_.segment_count() * n + model.conditions().count());
    for (Index k = 0; k < flow_.segment_count(); ++k) {
      right_side_.segment(k * n, n) = -flow_.segments()[k].drift;
    }
    right_side_.tail(model.conditions().count()) = model.conditions().e;
    coupling_.emplace(flow_);
    orthonormalise();
  });
}

void AdjointSpace::orthonormalise() {
  Matrix stacked = coupling_->adjoints();
  Matrix duals = duals_of(stacked);
  Matrix triangle = Qr(duals).r();

  // What the pivots would be if nothing cancelled.
  double uncancelled = 0;
  for (const Piece& piece : flow_.pieces()) {
    uncancelled = std::max(uncancelled, std::sqrt(piece.width()) * peak(piece.data->gain));
  }
  const double small = 1e-8 * uncancelled;

  // A tiny pivot proves nothing by itself: a direction goes only where structure agrees.
  Matrix kept = Matrix::Identity(stacked.cols(), stacked.cols());
  blocked_.resize(stacked.rows(), 0);
  if (RankRevealingQr(triangle, small).rank() < stacked.cols()) {
    const Matrix candidates = blocked_combinations(flow_, stacked);
    const Matrix dropped = candidates * RankRevealingQr(triangle * candidates, small).null_space();
    blocked_ = stacked * dropped;
    kept = RankRevealingQr(dropped, 0.5).left_null_space();
  }

  const Vector raw_targets = kept.transpose() * (stacked.transpose() * right_side_);
  miss_scale_ = right_side_.cwiseProduct(blocked_.rowwise().norm()).norm() + raw_targets.norm();
  const double terms = right_side_.cwiseProduct(stacked.rowwise().norm()).norm();
  miss_scale_ += 1e-2 * terms;
  triangle *= kept;
  const RankRevealingQr qr(triangle, epsilon * std::max(peak(triangle), 1e-100 * uncancelled));
  const Matrix inverse = qr.right_inverse();
  const Matrix change = kept * inverse;
  basis_ = duals * change;
  adjoints_ = stacked * change;
  targets_ = inverse.transpose() * raw_targets;
  if (qr.rank() > 0) {
    const double largest = qr.pivots()[0];
    condition_ = largest / qr.pivots()[qr.rank() - 1];
    cancelling_control_ = right_side_.norm() / std::max(largest, uncancelled);
    // Free motion that meets the conditions to rounding needs no control at all.
    const double least_control = raw_targets.norm() / largest;
    const double rounding = 0.03 * miss_threshold();
    if (least_control <= rounding * cancelling_control_ &&
        free_motion_miss(flow_, *coupling_) <= 10 * rounding) {
      targets_.setZero();
    }
  }

  if (qr.rank() < kept.cols()) {
    doubt_ = fmt::format(
        "the problem is too ill-conditioned for double precision: the controls' effect on {} of {} "
        "directions is below rounding, and nothing in A and B shows it to be zero",
        kept.cols() - qr.rank(), kept.cols());
  } else if (coupling_->is_doubtful()) {
    doubt_ =
        "a free part of the initial state dies out below rounding before a condition sees it, so "
        "double precision can't tell whether it helps; fix that part in boundary.x0";
  }
}

double AdjointSpace::blocked_miss() const {
  const double miss = (blocked_.transpose() * right_side_).norm();
  return miss == 0 ? 0 : miss / miss_scale_;
}

double AdjointSpace::miss_threshold() const {
  return 1e-11 * std::max(1.0, std::sqrt(static_cast<double>(flow_.segment_count()) / 4));
}

Matrix AdjointSpace::duals_of(const Matrix& stacked) const {
  const Index n = model().states();
  Matrix duals(offset(flow_.pieces().size()), stacked.cols());
  for (std::size_t j = 0; j < flow_.pieces().size(); ++j) {
    const Piece& piece = flow_.pieces()[j];
    duals.middleRows(offset(j), offset(1)).noalias() =
        std::sqrt(piece.width()) * piece.data->gain *
        stacked.middleRows(static_cast<Index>(piece.segment) * n, n);
  }
  return duals;
}

Matrix AdjointSpace::responses_to(const Vector& control) const {
  Matrix responses = Matrix::Zero(model().states(), flow_.segment_count());
  for (std::size_t j = 0; j < flow_.pieces().size(); ++j) {
    const Piece& piece = flow_.pieces()[j];
    responses.col(static_cast<Index>(piece.segment)) +=
        piece.data->drift + std::sqrt(piece.width()) * (piece.data->gain.transpose() *
                                                        control.segment(offset(j), offset(1)));
  }
  return responses;
}

}  // namespace rachford
