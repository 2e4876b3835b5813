#include "adjoint/space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "adjoint/free_motion.hpp"
#include "adjoint/structure.hpp"
#include "algebra/tall.hpp"
#include "runtime/collective.hpp"
#include "runtime/memory.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Shot adjoints that grow more than this turn towards one mode, and lose as much to cancellation.
constexpr double most_growth = 100;

/// Structure is asked about pivots below this share of their terms. It decides nothing by itself.
constexpr double suspect_pivot = 1e-5;

/// The solver's and the certificate's own pairings may each be off by their error.
constexpr double two_sided = 2;

}  // namespace

Vector Pairings::significance() const {
  return (values.array() == 0).select(0, values.cwiseAbs().cwiseQuotient(errors + rounding));
}

AdjointSpace::AdjointSpace(MPI_Comm comm, const Model& model, std::span<const double> knots,
                           double tolerance, ConstantPlant method)
    : flow_(comm, model, knots, tolerance, method) {
  // The coupling, and several copies of the basis.
  const Index n = model.states(), q = model.conditions().count();
  const double numbers =
      3.0 * static_cast<double>(flow_.segment_count() * n) * static_cast<double>(n + q) +
      2.0 * static_cast<double>(offset(flow_.pieces().size())) * static_cast<double>(q);
  require_memory(comm, 8 * numbers, "dynamics.A",
                 fmt::format("with {} states and {} segments", n, flow_.segment_count()),
                 "shorten the horizon, or reduce the model");
  together(comm, [&] {
    gather_right_side();
    find_adjoints();
    orthonormalise();
  });
}

void AdjointSpace::gather_right_side() {
  const Conditions& conditions = model().conditions();
  const Index n = model().states();
  const Index q = conditions.count();
  const Vector offsets = model().offsets();
  right_side_.setZero(flow_.segment_count() * n + q);
  right_side_error_ = offset_rounding_ = right_side_;
  for (Index k = 0; k < flow_.segment_count(); ++k) {
    const Segment& segment = flow_.segments()[k];
    right_side_.segment(k * n, n) = -segment.drift;
    const Coefficients peaks = model().peaks_in(*segment.cell);
    const Vector drift = peaks.c();
    const Vector misfit = model().misfit_in(*segment.cell).c();
    const Vector shifted = data_rounding * (peaks.a() * offsets);
    if (peak(drift + misfit + shifted) == 0) continue;
    for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
      const Piece& piece = flow_.pieces()[j];
      const Matrix effect = piece.width() * piece.data->peaks;
      right_side_error_.segment(k * n, n) +=
          piece.width() * (flow_.error_on(piece) * drift) + effect * misfit;
      offset_rounding_.segment(k * n, n) += effect * shifted;
    }
  }
  right_side_.tail(q) = conditions.e;
  right_side_error_.tail(q) = data_rounding * conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    offset_rounding_.tail(q)(std::span(block.rows)) +=
        epsilon * (magnitudes(block.weights) * offsets);
  }
}

void AdjointSpace::find_adjoints() {
  coupling_.emplace(flow_);
  std::optional<AdjointBasis> shot = shoot_adjoints(flow_);
  const bool tame = shot && shot->growth <= most_growth;
  raw_ = tame ? *std::move(shot) : coupling_->adjoints();
  if (!tame) untamed_ = std::move(shot);
  doubtful_start_ = !raw_.is_shot && coupling_->is_doubtful();
  weigh_free_motion();
}

void AdjointSpace::weigh_free_motion() {
  free_miss_ = exact_free_miss_ = 0;
  const auto weigh = [&](const AdjointBasis& adjoints) {
    Pairings paired = pairings(adjoints);
    free_miss_ = std::max(free_miss_, peak(paired.significance()));
    paired.rounding.setZero();
    exact_free_miss_ = std::max(exact_free_miss_, peak(paired.significance()));
  };
  if (untamed_) weigh(*untamed_);  // They alone keep the digits of a small p(tf).
  weigh(raw_);
  if (free_miss_ <= two_sided && !free_motion_arrives(flow_, coupling())) {
    free_miss_ = exact_free_miss_ = infinity;
  }
}

void AdjointSpace::retarget() {
  const Vector& e = model().conditions().e;
  right_side_.tail(e.size()) = e;
  right_side_error_.tail(e.size()) = data_rounding * e.cwiseAbs();
  weigh_free_motion();
  find_targets();
}

void AdjointSpace::find_targets() {
  targets_ = change_.transpose() * (raw_.columns.transpose() * right_side_);
  // Free motion that meets the conditions to its own error needs no control at all.
  if (exact_free_miss_ <= 1) targets_.setZero();
  if (change_.cols() == 0) return;
  const Vector sizes = right_side_.cwiseAbs() + offset_rounding_ / epsilon;
  cancelling_control_ = peak(sizes.cwiseProduct(involved_)) / gain_;
}

/// Returns the weights in raw() of a basis of the rest.
Matrix AdjointSpace::set_blocked_aside() {
  Silent silent = silent_adjoints(flow_, raw_, uniform_mask(model(), true));
  blocked_ = std::move(silent.adjoints);
  if (!raw_.is_shot) {
    const RankRevealingQr qr(silent.weights, 0);
    blocked_coordinates_ = qr.right_inverse() * qr.range().transpose();
    return qr.left_null_space();
  }
  // Shot adjoints stay as they are, since each is good to its own size. Each blocked adjoint has
  // one of the remaining columns to itself.
  std::sort(silent.others.begin(), silent.others.end());
  blocked_coordinates_ = silent.weights.transpose();
  blocked_coordinates_(Eigen::all, silent.others).setZero();
  blocked_coordinates_ =
      (blocked_coordinates_.array() != 0).select(blocked_coordinates_.cwiseInverse(), 0);
  return Matrix(Matrix::Identity(raw_.size(), raw_.size()))(Eigen::all, silent.others);
}

void AdjointSpace::orthonormalise() {
  progress("the basis");
  Matrix duals = duals_of(raw_.columns);
  // What the pivots would be if nothing cancelled. Adjoints from the coupling share one size.
  Vector terms = column_norms(uncancelled_duals_of(raw_.columns));
  for (const Piece& piece : flow_.pieces()) gain_ = std::max(gain_, peak(piece.data->reach));
  if (!raw_.is_shot) terms.setConstant(gain_);
  const Vector scales = (terms.array() > 0).select(terms.cwiseInverse(), 1);
  Matrix kept = scales.asDiagonal();
  const Matrix triangle = triangle_of(duals);

  // A tiny pivot proves nothing by itself: a direction goes only where structure agrees.
  blocked_ = raw_.combined(Matrix(raw_.size(), 0));
  blocked_coordinates_.resize(0, raw_.size());
  const auto factored = [&] {
    const Matrix reduced = triangle * kept;
    return RankRevealingQr(reduced, epsilon * std::max(peak(reduced), 1e-100));
  };
  RankRevealingQr qr = factored();
  if ((qr.pivots().array() > suspect_pivot).count() < raw_.size()) {
    kept = kept * set_blocked_aside();
    qr = factored();
  }
  change_ = kept * qr.right_inverse();
  basis_ = times_triangle(std::move(duals), change_);
  local_norms_ =
      Matrix::Map(basis_.data(), legendre::terms, basis_.size() / legendre::terms).colwise().norm();
  local_norms_.resize(basis_.rows() / legendre::terms, basis_.cols());
  adjoints_ = times_triangle(raw_.columns, change_);
  defect_weights_ = column_norms(adjoints_.transpose());
  if (qr.rank() > 0) {
    condition_ = qr.pivots()[0] / qr.pivots()[qr.rank() - 1];
    involved_ = (raw_.columns.cwiseAbs() + raw_.errors).rowwise().maxCoeff().cwiseSign();
  }
  find_targets();

  if (qr.rank() < kept.cols()) {
    doubt_ = fmt::format(
        "the problem is too ill-conditioned for double precision: the controls' effect on {} of {} "
        "directions is below rounding, and nothing in A and B shows it to be zero",
        kept.cols() - qr.rank(), kept.cols());
  }
  if (doubtful_start_) {
    doubt_ =
        "a free part of the initial state dies out below rounding before a condition sees it, so "
        "double precision can't tell whether it helps; fix that part in boundary.x0";
  }
}

Pairings AdjointSpace::pairings(const AdjointBasis& adjoints) const {
  Pairings paired{Vector(adjoints.size()), Vector(adjoints.size()), Vector(adjoints.size())};
  const Vector sides = right_side_.cwiseAbs();
  Vector sizes;
  for (Index j = 0; j < adjoints.size(); ++j) {
    sizes = adjoints.columns.col(j).cwiseAbs() + adjoints.errors.col(j);
    paired.errors[j] = adjoints.errors.col(j).dot(sides) + sizes.dot(right_side_error_);
    paired.rounding[j] = sizes.dot(offset_rounding_);
  }
  paired.values = adjoints.columns.transpose() * right_side_;
  return paired;
}

bool AdjointSpace::is_unreachable() const { return peak(pairings(blocked_).significance()) > 1; }

bool AdjointSpace::needs_no_control() const { return free_miss_ <= two_sided; }

Matrix AdjointSpace::duals_of(const Matrix& stacked) const {
  const Index n = model().states();
  Matrix duals = tall_matrix(offset(flow_.pieces().size()), stacked.cols());
  for (std::size_t j = 0; j < flow_.pieces().size(); ++j) {
    const Piece& piece = flow_.pieces()[j];
    multiply(std::sqrt(piece.width()), piece.data->gain,
             stacked.middleRows(static_cast<Index>(piece.segment) * n, n),
             duals.middleRows(offset(j), offset(1)));
  }
  return duals;
}

Matrix AdjointSpace::uncancelled_duals_of(const Matrix& stacked) const {
  const Index n = model().states();
  const Index m = model().controls();
  const Matrix sizes = magnitudes(stacked);
  Matrix norms(std::ssize(flow_.pieces()) * m, stacked.cols());
  for (std::size_t j = 0; j < flow_.pieces().size(); ++j) {
    const Piece& piece = flow_.pieces()[j];
    norms.middleRows(static_cast<Index>(j) * m, m).noalias() =
        piece.data->reach * sizes.middleRows(static_cast<Index>(piece.segment) * n, n);
  }
  return norms;
}

Matrix AdjointSpace::responses_to(const Vector& control) const {
  Matrix responses = Matrix::Zero(model().states(), flow_.segment_count());
  for (std::size_t j = 0; j < flow_.pieces().size(); ++j) {
    const Piece& piece = flow_.pieces()[j];
    responses.col(static_cast<Index>(piece.segment)).noalias() +=
        std::sqrt(piece.width()) *
        (piece.data->gain.transpose() * control.segment(offset(j), offset(1)));
  }
  return responses;
}

Matrix AdjointSpace::states(const Matrix& forced, const Vector& e) const {
  if (raw_.is_shot) {
    if (auto run =
            shoot_states(flow_, coupling_->onto_start(Vector::Zero(forced.rows()), e), forced, e)) {
      return *std::move(run);
    }
  }
  return coupling_->states(forced, e);
}

}  // namespace rachford
