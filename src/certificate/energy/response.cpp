#include "certificate/energy/response.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/tall.hpp"
#include "runtime/scramble.hpp"

namespace rachford {
namespace {

/// The dual counts as flat in a direction where the unseen errors alone would move u by this share
/// of its norm. Beyond that the arcs themselves change, and first order says nothing.
constexpr double linear_range = 1e-3;

/// The defects hold the integration of the state's own error too, which the unseen errors, times
/// this, stand for.
constexpr double safety = 10;

/// An arc along a bound is free on one side only, so J has a kink there.
std::vector<FreeArc> arcs_with_room(const Answer& answer) {
  std::vector<FreeArc> arcs = answer.control().free_arcs();
  std::erase_if(arcs, [&](const FreeArc& free) {
    const Box& box = answer.space().flow().pieces()[free.piece].data->boxes[free.control];
    const legendre::Polynomial z = answer.control().z(free.piece, free.control);
    const double room =
        room_at_nodes(legendre::basis_on(free.arc.from, free.arc.to), z, box).maxCoeff();
    const bool ramp = peak(z) > 2 * (box.upper[0] - box.lower[0]) + std::abs(box.lower[0]);
    return !ramp && room <= 50 * transition_error * peak(z);
  });
  return arcs;
}

Vector ridge_for(const Matrix& unseen, double norm) {
  const Vector errors = column_norms(unseen);
  if (!(norm > 0)) return Vector::Constant(errors.size(), epsilon / linear_range);
  return (errors.array() > 0).select(errors / norm, epsilon).cwiseMax(1e-100) / linear_range;
}

Matrix rows_of(const AdjointSpace& space, const std::vector<FreeArc>& arcs, const Vector& ridge) {
  Matrix rows = tall_matrix(std::ssize(arcs) * legendre::terms + ridge.size(), ridge.size());
  for (Index j = 0; j < rows.cols(); ++j) {
    for (Index a = 0; a < std::ssize(arcs); ++a) {
      rows.col(j).segment<legendre::terms>(a * legendre::terms) =
          space.basis().col(j).segment<legendre::terms>(
              space.offset(arcs[a].piece, arcs[a].control));
    }
  }
  for (Index a = 0; a < std::ssize(arcs); ++a) {
    if (arcs[a].arc.is_whole()) continue;
    const legendre::Square sampler = arcs[a].sampler();
    for (Index j = 0; j < rows.cols(); ++j) {
      double* const block = &rows(a * legendre::terms, j);
      legendre::Polynomial::Map(block) = legendre::combine(sampler, block);
    }
  }
  rows.bottomRows(ridge.size()) = ridge.asDiagonal();
  return rows;
}

/// Which rows take part in a dependency.
std::vector<bool> dependent_rows(const AdjointSpace& space) {
  const Conditions& conditions = space.model().conditions();
  const Index q = conditions.count();
  const AdjointBasis& blocked = space.blocked();
  const Matrix rows =
      (blocked.columns.bottomRows(q).array().abs() > blocked.errors.bottomRows(q).array())
          .select(blocked.columns.bottomRows(q), 0);
  std::vector<bool> dependent(q);
  for (Index j = 0; j < rows.cols(); ++j) {
    const Vector involved = conditions.user_multipliers(rows.col(j));
    for (Index i = 0; i < q; ++i) dependent[i] = dependent[i] || involved[i] != 0;
  }
  return dependent;
}

}  // namespace

Response::Response(const Answer& answer, const Figures& figures)
    : answer_(answer),
      figures_(figures),
      space_(answer.space()),
      arcs_(arcs_with_room(answer)),
      unseen_(figures.unseen().asDiagonal() * space_.adjoints()),
      ridge_(ridge_for(unseen_, figures.reference_norm())),
      curvature_(rows_of(space_, arcs_, ridge_)) {}

Matrix Response::controls_after(const Matrix& defects) const {
  Matrix mends(std::ssize(arcs_) * legendre::terms + ridge_.size(), defects.cols());
  for (Index k = 0; k < defects.cols(); ++k)
    mends.col(k) = curvature_.least_norm(-(space_.adjoints().transpose() * defects.col(k)));
  Matrix controls = Matrix::Zero(space_.basis().rows(), defects.cols());
  for (Index a = 0; a < std::ssize(arcs_); ++a) {
    const auto from = mends.middleRows<legendre::terms>(a * legendre::terms);
    auto to = controls.middleRows<legendre::terms>(space_.offset(arcs_[a].piece, arcs_[a].control));
    if (arcs_[a].arc.is_whole()) {
      to += from;
      continue;
    }
    const legendre::Square sampler = arcs_[a].sampler();
    for (Index k = 0; k < defects.cols(); ++k) to.col(k) += legendre::dots(sampler, from.col(k));
  }
  return controls;
}

Matrix Response::state_errors() const {
  // The unseen errors have unknown signs. Two draws of them find any mode that magnifies them.
  constexpr Index draws = 2;
  const Index n = space_.model().states(), q = space_.model().conditions().count();
  // The conditions hold for the doubles as they were read.
  Matrix defects = Matrix::Zero(figures_.defects().size(), 1 + draws);
  defects.col(0) = figures_.defects();
  for (Index draw = 1; draw <= draws; ++draw) {
    for (Index i = 0; i < defects.rows() - q; ++i) {
      const std::uint64_t bits =
          scramble(static_cast<std::uint64_t>(draws * i + draw) * scramble_stride);
      defects(i, draw) = figures_.unseen()[i] * (static_cast<double>(bits >> 11) * 0x1p-51 - 2);
    }
  }
  const Matrix controls = controls_after(defects);
  Matrix errors = Matrix::Zero(n, space_.flow().segment_count() + 1);
  for (Index k = 0; k < defects.cols(); ++k) {
    Matrix forced = space_.responses_to(controls.col(k));
    forced += Matrix::Map(&defects(0, k), forced.rows(), forced.cols());
    errors += space_.states(forced, -defects.col(k).tail(q)).cwiseAbs();
  }
  return errors;
}

std::vector<double> Response::multiplier_errors() const {
  const Conditions& conditions = space_.model().conditions();
  const Index q = conditions.count();
  Matrix slopes(space_.dimension(), q);  // Of each ν with y.
  for (Index j = 0; j < slopes.rows(); ++j) {
    slopes.row(j) = conditions.user_multipliers(space_.adjoints().col(j).tail(q)).transpose();
  }
  const Matrix r = curvature_.r();
  const Matrix half = solve_upper_transposed(r, slopes);
  const Matrix effects = solve_upper(r, half);  // Of each entry of the gradient on each ν.
  const Vector seen = effects.transpose() * (space_.adjoints().transpose() * figures_.defects());
  const Vector unseen = column_norms(unseen_ * effects);
  const Vector y = space_.basis().transpose() * answer_.control().dual();
  const Vector sizes = magnitudes(slopes).transpose() * Vector(y.cwiseAbs());
  const Vector on_ridge = column_norms(ridge_.asDiagonal() * effects);
  const Vector in_all = column_norms(half);

  // How far the witness's ν lies from an exact adjoint's.
  const AdjointBasis exact = space_.raw().combined(space_.raw().coordinates_of(answer_.adjoint()));
  Vector off =
      exact.errors.col(0).tail(q) + (answer_.adjoint() - exact.columns).col(0).tail(q).cwiseAbs();
  off = off.cwiseQuotient(conditions.row_scale);
  if (conditions.mixing.size() > 0) off = magnitudes(conditions.mixing).transpose() * off;

  const std::vector<bool> dependent = dependent_rows(space_);
  std::vector<double> errors(q);
  for (Index i = 0; i < q; ++i) {
    errors[i] = off[i] + 2 * std::abs(seen[i]) + safety * unseen[i] +
                (transition_error + figures_.adjoint_residual()) * sizes[i];
    // The ridge holds over a hundredth of it, or the bar is as long as its terms.
    const bool open =
        10 * on_ridge[i] > in_all[i] ||
        (sizes[i] > 0 && safety * unseen[i] > column_norms(slopes.col(i))[0] * y.stableNorm());
    if (dependent[i] || open) errors[i] = not_a_number;
  }
  return errors;
}

std::vector<double> sensitivities(const AdjointSpace& space, std::vector<double> multipliers) {
  const std::vector<bool> dependent = dependent_rows(space);
  for (std::size_t i = 0; i < multipliers.size(); ++i) {
    if (dependent[i]) multipliers[i] = not_a_number;
  }
  return multipliers;
}

}  // namespace rachford
