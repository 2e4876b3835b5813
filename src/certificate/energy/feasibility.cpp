#include "certificate/energy/feasibility.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/tall.hpp"

// Each way to mend is a row: its effect on the pairing of each raw adjoint, when used in full. The
// mends θ with |θ| ≤ 1 are allowed, and the least θ with Σ θ_j row_j = ρ comes from a QR.

namespace rachford {
namespace {

using legendre::Polynomial;

double largest_mend_for(const AdjointSpace& space, const Figures& figures, double tolerance) {
  return largest_mend * figures.reference_norm() * std::sqrt(tolerance / space.model().duration());
}

Vector bound_on_defects(const Figures& figures) {
  return figures.defects().cwiseAbs() + figures.unseen();
}

struct Room {
  Matrix rows;
  Vector errors;  ///< A bound on the length of each column's error.
};

/// One row for each node of each free arc, and then `spare` rows that are not set. `defects` bounds
/// the stacked ones.
Room room_of_controls(const Answer& answer, const Vector& defects, const AdjointBasis& raw,
                      const std::vector<FreeArc>& arcs, double most, Index spare,
                      bool bounded = true) {
  const AdjointSpace& space = answer.space();
  const Index n = space.model().states();
  Room room{tall_matrix(std::ssize(arcs) * legendre::terms + spare, raw.size()), {}};
  Matrix errors(arcs.size(), raw.size());
  // The adjoints are exact for a plant that is this far off, however a small pivot magnifies that.
  double backward_error = 0;
  for (const Segment& segment : space.flow().segments()) {
    backward_error += segment.sized_error + segment.stiff_error;
  }
  backward_error *= peak(raw.columns);
  // Up to this many arcs of one segment are taken together, in large products.
  const Index batch = std::min<Index>(errors.rows(), 64);
  Matrix gains(batch * legendre::terms, n), reaches(batch, n), doubt;
  for (Index a = 0, first = 0; a < errors.rows(); ++a) {
    const auto& [j, i, arc, unused] = arcs[a];
    const Piece& piece = space.flow().pieces()[j];
    const Box& box = piece.data->boxes[i];
    legendre::Square basis =
        arc.is_whole() ? legendre::tables().to_values : legendre::basis_on(arc.from, arc.to);
    const Polynomial z = answer.control().z(j, i);
    Polynomial left = Polynomial::Constant(most);
    if (bounded) left = room_at_nodes(basis, z, box);
    const Polynomial pushes =
        piece.width() * left.cwiseMax(0).cwiseMin(most).cwiseProduct(weights_on(arc));
    for (auto column : basis.colwise()) column.array() *= pushes.array();
    gains.middleRows((a - first) * legendre::terms, legendre::terms).noalias() =
        basis * piece.data->gain.middleRows(i * legendre::terms, legendre::terms);
    reaches.row(a - first) = pushes.norm() / std::sqrt(piece.width()) * piece.data->reach.row(i);
    if (a + 1 < std::min(errors.rows(), first + batch) &&
        space.flow().pieces()[arcs[a + 1].piece].segment == piece.segment)
      continue;
    const Segment& segment = space.flow().segments()[piece.segment];
    const Index row = static_cast<Index>(piece.segment) * n, count = a + 1 - first;
    const auto p = raw.columns.middleRows(row, n);
    doubt = raw.errors.middleRows(row, n).cwiseMin(backward_error) +
            (segment.sized_error + segment.stiff_error) * p.cwiseAbs();
    multiply(1, gains.topRows(count * legendre::terms), p,
             room.rows.middleRows(first * legendre::terms, count * legendre::terms));
    errors.middleRows(first, count).noalias() = reaches.topRows(count) * doubt;
    first = a + 1;
  }
  room.errors = column_norms(errors) + raw.errors.transpose() * defects;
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
  rows(std::span(blocks[0]->rows)) += magnitudes(blocks[0]->weights) * Vector(x.cwiseAbs());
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
    rows(std::span(blocks[k + 1]->rows)) +=
        magnitudes(blocks[k + 1]->weights) * gathered.cwiseMax(local);
  }
  return sizes;
}

/// 1 for each stacked entry that is exactly zero, since nothing leads to it from anything but zero.
Vector at_rest(const Flow& flow, const Matrix& excited) {
  const Conditions& conditions = flow.model().conditions();
  Vector stirred(excited.rows() * flow.segment_count() + conditions.count());
  stirred << excited.rightCols(flow.segment_count()).reshaped(), conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    stirred.tail(conditions.count())(std::span(block.rows)) +=
        magnitudes(block.weights) * excited.col(flow.nearest_knot(block.elapsed));
  }
  return (stirred.array() == 0).cast<double>();
}

/// One row for each condition after the start. Along the blocked adjoints the start and the motion
/// give way too, since unmendable_departure() follows that part of the state from t0.
Matrix room_of_conditions(const Answer& answer, const Trajectory& path, const Figures& figures,
                          const Vector& resting) {
  const AdjointSpace& space = answer.space();
  const Conditions& conditions = space.model().conditions();
  const Index q = conditions.count();
  // What is at rest holds exactly, and only has to absorb the others' rounding.
  const double largest = peak(figures.state_sizes()(std::span(space.model().observed_states())));
  const Vector ways =
      condition_give * (terms_of_motion(answer, path, figures) + largest * resting) +
      2 * space.offset_rounding();
  Vector later = ways.tail(q);
  for (const Index i : conditions.own_rows(0)) later[conditions.blocks.front().rows[i]] = 0;

  const Matrix along_blocked = Qr(ways.asDiagonal() * space.blocked().columns).r();
  Matrix rows(q + along_blocked.rows(), space.raw().size());
  rows << later.asDiagonal() * space.raw().columns.bottomRows(q),
      along_blocked * space.blocked_coordinates();
  return rows;
}

/// The largest |θ| for the misses, plus what their errors and the room's own could add. The room
/// ends in a spare row for each miss.
double share_used(Room room, const Vector& misses, const Matrix& errors) {
  const Index count = misses.size();
  auto rows = room.rows.topRows(room.rows.rows() - count);
  const Vector sizes = column_norms(rows) + column_norms(errors) + misses.cwiseAbs();
  const Vector scales = (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
  for (Index j = 0; j < count; ++j) rows.col(j) *= scales[j];
  // The ridge only keeps the solve finite. It is far below the room's own error.
  room.rows.bottomRows(count) = epsilon * epsilon * Matrix::Identity(count, count);
  const Triangle triangle(std::move(room.rows));
  Matrix unknown(count, errors.rows() + count);
  unknown << errors.transpose(), Matrix(room.errors.asDiagonal());
  return peak(triangle.least_norm(misses.cwiseProduct(scales))) +
         solve_upper_transposed(triangle.r(), scales.asDiagonal() * unknown).norm();
}

/// A control that must stay at its bound of 0 only tends to it as the dual grows. This takes each
/// sliver that is left out of the misses, the free arcs and the norms, if it is below `least`.
void drop_slivers(const Answer& answer, double least, Vector& misses, std::vector<FreeArc>& arcs,
                  Matrix& norms) {
  const AdjointSpace& space = answer.space();
  Vector dropped = Vector::Zero(space.basis().rows());
  std::vector<bool> is_dropped(dropped.size() / legendre::terms);
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    for (Index i = 0; i < norms.rows(); ++i) {
      const Box& box = space.flow().pieces()[j].data->boxes[i];
      if (norms(i, j) > least || std::min(peak(box.lower), peak(box.upper)) > 0) continue;
      const Index at = space.offset(j, i);
      dropped.segment(at, legendre::terms) =
          answer.control().moments().segment(at, legendre::terms);
      is_dropped[at / legendre::terms] = true;
      norms(i, j) = 0;
    }
  }
  std::erase_if(arcs, [&](const FreeArc& arc) {
    return is_dropped[space.offset(arc.piece, arc.control) / legendre::terms];
  });
  const Vector responses = space.responses_to(dropped).reshaped();
  misses -= space.raw().columns.topRows(responses.size()).transpose() * responses;
}

}  // namespace

double room_needed(const Answer& answer, const Trajectory& path, const Figures& figures,
                   double tolerance) {
  const AdjointSpace& space = answer.space();
  const AdjointBasis& raw = space.raw();
  if (raw.size() == 0) return 0;
  Vector misses = raw.columns.transpose() * figures.defects();
  const Matrix errors = figures.unseen().asDiagonal() * raw.columns;
  std::vector<FreeArc> arcs = answer.control().free_arcs();
  Matrix norms = answer.control().piece_norms();
  const double most = largest_mend_for(space, figures, tolerance);
  const auto needed = [&](bool conditions_give) {
    Matrix more(0, raw.size());
    if (conditions_give) {
      const Matrix excited = excited_states(space.flow(), path.starts.col(0), norms);
      more = room_of_conditions(answer, path, figures, at_rest(space.flow(), excited));
    }
    Room room = room_of_controls(answer, bound_on_defects(figures), raw, arcs, most,
                                 more.rows() + raw.size());
    room.rows.middleRows(std::ssize(arcs) * legendre::terms, more.rows()) = more;
    return share_used(std::move(room), misses, errors);
  };
  // Any one way to mend is a proof. The first is the cheapest to check.
  double used = space.blocked().size() == 0 ? needed(false) : infinity;
  if (!(used <= 1)) used = needed(true);
  if (!(used <= 1) && !space.raw().is_shot) {
    // Where the plant is unstable, only the shot adjoints keep the digits of a late control's
    // effect.
    if (const auto shot = shoot_adjoints(space.flow())) {
      used = share_used(
          room_of_controls(answer, bound_on_defects(figures), *shot, arcs, most, shot->size()),
          shot->columns.transpose() * figures.defects(),
          figures.unseen().asDiagonal() * shot->columns);
    }
  }
  if (used <= 1) return used;
  drop_slivers(answer, tolerance * answer.control().norm(), misses, arcs, norms);
  return needed(true);
}

OpenRoom::OpenRoom(const Answer& answer) {
  const AdjointSpace& space = answer.space();
  const AdjointBasis& raw = space.raw();
  std::vector<FreeArc> arcs;
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    for (Index i = 0; i < space.model().controls(); ++i)
      arcs.push_back({j, i, {-1, 1, Side::inside}, 1});
  }
  Room room = room_of_controls(answer, Vector::Zero(raw.columns.rows()), raw, arcs, 1, 0, false);
  errors_ = std::move(room.errors);
  inverse_.setConstant(raw.size(), raw.size(), infinity);
  if (room.rows.rows() >= raw.size())
    inverse_ = solve_upper_transposed(Triangle(std::move(room.rows)).r(),
                                      Matrix::Identity(raw.size(), raw.size()));
  of_columns_ = column_norms(inverse_);
  of_defects_ = column_norms(inverse_ * raw.columns.transpose());
}

double OpenRoom::needed(const Answer& answer, const Figures& figures, double tolerance) const {
  const AdjointSpace& space = answer.space();
  const AdjointBasis& raw = space.raw();
  const double most = largest_mend_for(space, figures, tolerance);
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    for (Index i = 0; i < space.model().controls(); ++i) {
      const Box& box = space.flow().pieces()[j].data->boxes[i];
      const Polynomial z = answer.control().z(j, i);
      for (const Polynomial& left : {Polynomial(z - box.lower), Polynomial(box.upper - z)}) {
        if (!(left[0] - legendre::variation(left) >= most)) return infinity;
      }
    }
  }
  // As share_used(), with the mend's length for its largest entry.
  const Vector errors = most * errors_ + raw.errors.transpose() * bound_on_defects(figures);
  const Vector mend = inverse_ * (raw.columns.transpose() * figures.defects());
  return (mend.stableNorm() + std::hypot(of_defects_.cwiseProduct(figures.unseen()).stableNorm(),
                                         of_columns_.cwiseProduct(errors).stableNorm())) /
         most;
}

}  // namespace rachford
