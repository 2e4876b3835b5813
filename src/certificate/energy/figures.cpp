#include "certificate/energy/figures.hpp"

#include <cmath>

namespace rachford {
namespace {

/// A state that has underflowed is still not zero.
constexpr double least_error = 1e-270;

/// Per control and piece, the norm of how far u may lie beyond the user's own bound.
Matrix bound_misfits(const Answer& answer, const Segment& segment, const Coefficients& misfit) {
  const Flow& flow = answer.space().flow();
  const legendre::Square& to_values = legendre::tables().to_values;
  Matrix norms = Matrix::Zero(misfit.controls(), segment.end_piece - segment.first_piece);
  for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
    const Piece& piece = flow.pieces()[j];
    for (Index i = 0; i < norms.rows(); ++i) {
      const Box& box = piece.data->boxes[i];
      const legendre::Polynomial z = answer.control().z(j, i);
      const auto excess = [&](const legendre::Polynomial& room, double error) {
        error *= piece.data->root_r.col(i).maxCoeff();
        const bool near = error > 0 && room.allFinite() && (to_values * room).minCoeff() < error;
        return near ? error : 0;
      };
      norms(i, j - segment.first_piece) =
          std::sqrt(piece.width()) * std::max(excess(z - box.lower, misfit.lower()[i]),
                                              excess(box.upper - z, misfit.upper()[i]));
    }
  }
  return norms;
}

/// What the fit's errors in A, B and c add to each state over a segment.
Vector plant_misfit(const Answer& answer, const Segment& segment, const Coefficients& misfit,
                    const Vector& extent) {
  Vector pushes = Vector::Zero(misfit.controls());  // ∫ |u| dt
  for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
    const Piece& piece = answer.space().flow().pieces()[j];
    pushes += std::sqrt(piece.width()) * answer.control().piece_norms().col(j).cwiseQuotient(
                                             piece.data->root_r.colwise().minCoeff().transpose());
  }
  return segment.length() * (misfit.a() * extent + misfit.c()) + misfit.b() * pushes;
}

/// What the error of w does to u, where that is off its bounds or could be. It is summed as if u
/// erred alike all over each piece, which is how a ramp's error acts on the states.
double control_error(const Answer& answer) {
  const std::vector<Piece>& pieces = answer.space().flow().pieces();
  double square = 0;
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    for (Index i = 0; i < answer.space().model().controls(); ++i) {
      const Box& box = pieces[j].data->boxes[i];
      const double error = answer.z_error(j, i);
      double share = 0;
      for (const Arc& arc : answer.control().arcs(j, i)) {
        const double z = legendre::evaluate(answer.control().z(j, i), (arc.from + arc.to) / 2);
        if (arc.side == Side::inside || std::abs(z) <= error) share += (arc.to - arc.from) / 2;
      }
      square +=
          pieces[j].width() * std::pow(std::min(share * error, box.upper[0] - box.lower[0]), 2);
    }
  }
  return std::sqrt(square);
}

}  // namespace

Matrix excited_states(const Flow& flow, const Vector& start, const Matrix& norms) {
  Matrix excited(start.size(), flow.segment_count() + 1);
  excited.col(0) = start.cwiseAbs().cwiseSign();
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Segment& segment = flow.segments()[k];
    const Vector sources = excited.col(k) + flow.forcing(segment, norms).cwiseSign();
    excited.col(k + 1) = (segment.transition->sizes * sources).cwiseSign();
  }
  return excited;
}

Figures::Figures(const Answer& answer, const Trajectory& path, double least_norm, double least_size,
                 Control control_is)
    : least_norm_(least_norm) {
  const AdjointSpace& space = answer.space();
  const ClippedControl& control = answer.control();
  const Matrix jumps = (path.arrivals - path.starts).rightCols(space.flow().segment_count());
  defects_.resize(space.right_side().size());
  defects_ << jumps.reshaped(), answer.condition_misses(path.starts);
  distance_ = (space.adjoints().transpose() * defects_).stableNorm();
  reference_norm_ =
      std::max(least_norm, control.norm() > 0 ? control.norm() : space.cancelling_control());
  measure_errors(answer, path);
  measure_states(answer, path, least_size);
  if (control_is == Control::given) return;

  // Twice, since the basis is orthonormal only to rounding times its condition number.
  Vector outside = control.dual();
  for (int pass = 0; pass < 2; ++pass) {
    outside -= space.basis() * (space.basis().transpose() * outside);
  }
  const double least_adjoint = least_size > 0 ? least_norm * least_norm / least_size : 0;
  adjoint_residual_ =
      worse(ratio(outside.stableNorm(), std::max(control.dual().stableNorm(), least_norm)),
            answer.adjoint_defect(least_adjoint));
  pairing_ = answer.adjoint().dot(space.right_side());

  for (const Segment& segment : space.flow().segments()) {
    repeatability_ = std::max(repeatability_, segment.sized_error + segment.stiff_error);
  }
  if (control.norm() > 0) repeatability_ += control_error(answer) / control.norm();
}

void Figures::measure_errors(const Answer& answer, const Trajectory& path) {
  const AdjointSpace& space = answer.space();
  const Model& model = space.model();
  const Index n = model.states();
  const Index count = space.flow().segment_count();
  const double relative = unseen_error + model.data_error();
  unseen_.setZero(defects_.size());
  Vector unfitted = unseen_;
  double outside_bounds = 0;
  const Matrix excited =
      excited_states(space.flow(), path.starts.col(0), answer.control().piece_norms());
  for (Index k = 0; k < count; ++k) {
    const Segment& segment = space.flow().segments()[k];
    unseen_.segment(k * n, n) =
        excited.col(k + 1).array() * (relative * path.extents.col(k).array() + least_error);
    if (peak(segment.cell->misfit) == 0) continue;
    const Coefficients misfit = model.misfit_in(*segment.cell);
    unfitted.segment(k * n, n) = plant_misfit(answer, segment, misfit, path.extents.col(k));
    // A relative error in r moves the optimum by as much.
    const Matrix norms = answer.control().piece_norms().middleCols(
        segment.first_piece, segment.end_piece - segment.first_piece);
    const Vector shares = misfit.r().cwiseQuotient(model.peaks_in(*segment.cell).r());
    outside_bounds = std::hypot(outside_bounds, bound_misfits(answer, segment, misfit).norm(),
                                (shares.asDiagonal() * norms).norm());
  }
  unseen_.tail(model.conditions().count()) = relative * model.conditions().e.cwiseAbs();
  unseen_ += unfitted;
  const Vector& weights = space.defect_weights();
  fit_error_ = unfitted.cwiseProduct(weights).stableNorm() + outside_bounds;
  distance_error_ = unseen_.cwiseProduct(weights).stableNorm() + outside_bounds;
}

void Figures::measure_states(const Answer& answer, const Trajectory& path, double least_size) {
  const Model& model = answer.space().model();
  const Conditions& conditions = model.conditions();
  state_sizes_ = path.extents.rowwise().maxCoeff();
  state_sizes_ = state_sizes_.cwiseMax(
      least_state_share *
      std::max(least_size, peak(state_sizes_(std::span(model.observed_states())))));

  state_sizes_ += model.offsets();
  const auto jumps = Matrix::Map(defects_.data(), model.states(), path.extents.cols());
  for (Index i = 0; i < jumps.rows(); ++i) {
    state_mismatch_ = worse(state_mismatch_, ratio(peak(jumps.row(i)), state_sizes_[i]));
  }
  Vector row_sizes = conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    row_sizes(std::span(block.rows)) += magnitudes(block.weights) * state_sizes_;
  }
  const auto misses = defects_.tail(conditions.count());
  for (Index row = 0; row < misses.size(); ++row) {
    state_mismatch_ = worse(state_mismatch_, ratio(std::abs(misses[row]), row_sizes[row]));
  }
}

}  // namespace rachford
