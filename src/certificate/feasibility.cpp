#include "certificate/feasibility.hpp"

#include <algorithm>
#include <cmath>

// Each way to mend is a row: its effect on the pairing of each raw adjoint, when used in full. The
// mends θ with |θ| ≤ 1 are allowed, and the least θ with Σ θ_j row_j = ρ comes from a QR.

namespace rachford {
namespace {

using legendre::Polynomial;
using legendre::terms;

/// The share of its own terms by which a condition may give way: fifty transition errors, since the
/// terms are summed as if they erred at random.
constexpr double give = 50 * transition_error;

/// A mend δu adds ½‖δu‖² to J beyond the duality gap. It is held to this times √tolerance of u's
/// root mean square at every time, of which a smooth mend uses about a third.
constexpr double largest_mend = 3;

struct Room {
  Matrix rows;
  Vector errors;  ///< A bound on the length of each column's error.
};

/// One row for each node of each free arc.
Room room_of_controls(const Answer& answer, double most) {
  const AdjointSpace& space = answer.space();
  const AdjointBasis& raw = space.raw();
  const Index n = space.model().states();
  const std::vector<FreeArc> arcs = answer.control().free_arcs();
  Room room{Matrix(std::ssize(arcs) * terms, raw.size()), {}};
  Matrix errors(arcs.size(), raw.size());
  Matrix doubt;
  std::size_t doubt_of = space.flow().segments().size();
  for (Index a = 0; a < errors.rows(); ++a) {
    const auto& [j, i, arc, unused] = arcs[a];
    const Piece& piece = space.flow().pieces()[j];
    const Box& box = piece.data->boxes[i];
    const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
    const Polynomial z = answer.control().z(j, i);
    const Polynomial left = (basis * (z - box.lower)).cwiseMin(basis * (box.upper - z));
    const Polynomial pushes = piece.width() *
                              left.cwiseMax(0).cwiseMin(most).cwiseProduct(weights_on(arc));
    const auto p = raw.columns.middleRows(static_cast<Index>(piece.segment) * n, n);
    room.rows.middleRows(a * terms, terms).noalias() =
        Matrix(pushes.asDiagonal() * basis) * Matrix(piece.data->gain.middleRows(i * terms, terms)) * p;
    if (std::exchange(doubt_of, piece.segment) != piece.segment) {
      const Segment& segment = space.flow().segments()[piece.segment];
      doubt = raw.errors.middleRows(static_cast<Index>(piece.segment) * n, n) +
              (segment.sized_error + segment.stiff_error) * p.cwiseAbs();
    }
    errors.row(a) = pushes.norm() / std::sqrt(piece.width()) *
                    (doubt.transpose() * Vector(piece.data->reach.row(i))).transpose();
  }
  room.errors = column_norms(errors);
  return room;
}

/// The sizes of the terms that make up each state at the end of each segment, and each condition,
/// stacked like an adjoint. A state that has died out is that small, however large it was.
Vector terms_of_motion(const Answer& answer, const Trajectory& path, const Figures& figures) {
  const AdjointSpace& space = answer.space();
  const Flow& flow = space.flow();
  const Conditions& conditions = space.model().conditions();
  const Index n = space.model().states();
  const Matrix responses = space.responses_to(answer.control().moments());
  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  Vector sizes(figures.defects().size());
  auto rows = sizes.tail(conditions.count());
  rows = conditions.e.cwiseAbs();
  // The witness's own states may hold rounding from elsewhere, so these run from its start.
  Vector x = path.starts.col(0);
  rows(blocks[0]->rows) += magnitudes(blocks[0]->weights) * Vector(x.cwiseAbs());
  Matrix spread = Matrix::Zero(n, n);  // The covariance of a relative change in every term.
  const auto at_most = [](const Vector& values, const Vector& limits) -> Vector {
    return (values.array() < limits.array()).select(values, limits);
  };
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Segment& segment = flow.segments()[k];
    Vector local = magnitudes(segment.across()) * Vector(x.cwiseAbs()) +
                   flow.forcing(segment, answer.control().piece_norms());
    x = segment.across() * x + responses.col(k) + segment.drift;
    local += segment.response_time() *
             (space.model().peaks_in(*segment.cell).a() * Vector(x.cwiseAbs()));
    sizes.segment(k * n, n) = local = at_most(local, path.extents.col(k));
    spread = segment.across() * spread * segment.across().transpose();
    spread.diagonal() += local.cwiseAbs2();
    if (blocks[k + 1] == nullptr) continue;
    const Vector gathered = at_most(spread.diagonal().cwiseAbs().cwiseSqrt(),
                                    std::sqrt(k + 1.0) * path.extents.rowwise().maxCoeff());
    rows(blocks[k + 1]->rows) += magnitudes(blocks[k + 1]->weights) * gathered.cwiseMax(local);
  }
  return sizes;
}

/// 1 for each stacked entry that is exactly zero, since nothing leads to it from anything but zero.
Vector at_rest(const Answer& answer, const Figures& figures) {
  const Flow& flow = answer.space().flow();
  const Conditions& conditions = flow.model().conditions();
  Vector stirred(figures.defects().size());
  stirred << figures.excited().rightCols(flow.segment_count()).reshaped(), conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    stirred.tail(conditions.count())(block.rows) +=
        magnitudes(block.weights) * figures.excited().col(flow.nearest_knot(block.elapsed));
  }
  return (stirred.array() == 0).cast<double>();
}

/// One row for each condition after the start. Along the blocked adjoints the start and the motion
/// give way too, since unmendable_departure() follows that part of the state from t0.
Matrix room_of_conditions(const Answer& answer, const Trajectory& path, const Figures& figures) {
  const AdjointSpace& space = answer.space();
  const Conditions& conditions = space.model().conditions();
  const Index q = conditions.count();
  // What is at rest holds exactly, and only has to absorb the others' rounding.
  const double largest = peak(figures.state_sizes()(space.model().observed_states()));
  const Vector ways =
      give * (terms_of_motion(answer, path, figures) + largest * at_rest(answer, figures)) +
      2 * space.offset_rounding();
  Vector later = ways.tail(q);
  for (const Index i : conditions.own_rows(0)) later[conditions.blocks.front().rows[i]] = 0;

  const Matrix along_blocked = Qr(ways.asDiagonal() * space.blocked().columns).r();
  Matrix rows(q + along_blocked.rows(), space.raw().size());
  rows << later.asDiagonal() * space.raw().columns.bottomRows(q),
      along_blocked * space.blocked_coordinates();
  return rows;
}

/// The largest |θ| for the misses, plus what their errors and the room's own could add.
double share_used(const Room& room, const Vector& misses, const Matrix& errors) {
  const Index count = misses.size();
  const Vector sizes = column_norms(room.rows) + column_norms(errors) + misses.cwiseAbs();
  const Vector scales = (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
  // The ridge only keeps the solve finite. It is far below the room's own error.
  Matrix system(room.rows.rows() + count, count);
  system << room.rows * scales.asDiagonal(), epsilon * epsilon * Matrix::Identity(count, count);
  const Qr qr(std::move(system));
  const Matrix r = qr.r();

  Matrix mends = Matrix::Zero(room.rows.rows() + count, 1);
  mends.topRows(count) = solve_upper_transposed(r, misses.cwiseProduct(scales));
  qr.apply_q(mends);
  Matrix unknown(count, errors.rows() + count);
  unknown << errors.transpose(), Matrix(room.errors.asDiagonal());
  return peak(mends) + solve_upper_transposed(r, scales.asDiagonal() * unknown).norm();
}

}  // namespace

double room_needed(const Answer& answer, const Trajectory& path, const Figures& figures,
                   double tolerance) {
  const AdjointSpace& space = answer.space();
  const AdjointBasis& raw = space.raw();
  if (raw.size() == 0) return 0;
  const Vector misses = raw.columns.transpose() * figures.defects();
  const Matrix errors = figures.unseen().asDiagonal() * raw.columns;
  Room room = room_of_controls(answer, largest_mend * figures.reference_norm() *
                                           std::sqrt(tolerance / space.model().duration()));
  room.errors += raw.errors.transpose() * Vector(figures.defects().cwiseAbs() + figures.unseen());
  if (space.blocked().size() == 0) {
    if (const double used = share_used(room, misses, errors); used <= 1) return used;
  }
  const Matrix more = room_of_conditions(answer, path, figures);
  room.rows.conservativeResize(room.rows.rows() + more.rows(), Eigen::NoChange);
  room.rows.bottomRows(more.rows()) = more;
  return share_used(room, misses, errors);
}

}  // namespace rachford
