#include "ode/galerkin.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/legendre.hpp"
#include "ode/integrator.hpp"
#include "runtime/collective.hpp"
#include "runtime/scramble.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::terms;

/// The ‖A‖ × width that one polynomial resolves, whatever the modes.
constexpr double resolved_depth = 4.5;
/// The first term left out is smaller than the last two, and its polynomial peaks at 6.4. Beside a
/// kink in f, the later ones add half as much again.
constexpr double truncation_over_tail = 10;
/// Past this many times the tolerance, the last terms are not rounding.
constexpr double most_noise = 1e4;
constexpr double least_step = 0x1p-36;
constexpr int most_steps = 500000;
constexpr int longest_wait = 32;

Vector tail_of(const Matrix& series) { return series.rightCols<2>().cwiseAbs().rowwise().sum(); }

Vector peaks_with(const GalerkinRun& run, const Matrix& series) {
  return run.peaks.cwiseMax(series.leftCols<3>().cwiseAbs().rowwise().sum())
      .cwiseMax(run.y.cwiseAbs());
}

}  // namespace

Galerkin::Galerkin(MPI_Comm comm, const Pencil& pencil, double horizon)
    : comm_(comm),
      pencil_(pencil),
      system_(comm, pencil),
      ratio_(pencil.is_costly() ? 4 : 2),
      unit_(horizon) {
  while (unit_ * pencil.norm() > resolved_depth) unit_ /= ratio_;
}

void Galerkin::keep_lasting_modes(double horizon) {
  // Growth by a digit is within the margin of the truncation.
  constexpr double harmless_growth = 2.3;
  if (pencil_.growth_rate() * horizon <= harmless_growth) return;
  // Below the ceiling, a mode that has not decayed stands far above the tolerance.
  constexpr double tolerance = 1e-11, ceiling = 1e3;
  const Vector start = Vector::NullaryExpr(pencil_.size(), [](Index i) {
    return static_cast<double>(scramble((i + 1) * scramble_stride) >> 11) * 0x1p-52 - 1;
  });
  GalerkinRun trial{start, tolerance, 1, Vector::Zero(start.size()), false, {}, ceiling};
  double widest = unit_;
  advance(trial, 0, horizon, [&](const GalerkinPiece& piece) {
    widest = std::max(widest, piece.to - piece.from);
    together(comm_, [&] { progress("the plant's growth", piece.to / horizon); });
  });
  widest_ = 1.01 * widest;
}

void Galerkin::advance(GalerkinRun& run, double from, double to,
                       const std::function<void(GalerkinPiece&)>& visit) {
  // The odd part goes first, so that only one short step is off the ladder.
  const double rounding = 4 * epsilon * std::abs(to);
  const double count = std::floor((to - from + std::min(rounding, unit_ / 2)) / unit_);
  const double odd = to - from - count * unit_;
  if (odd > rounding || (count == 0 && odd > 0)) {
    const double end = count == 0 ? to : from + odd;
    cover(run, std::exchange(from, end), end, odd, 1, visit);
  }
  cover(run, from, to, unit_, count, visit);
}

/// No step is longer than the time so far, so that a mode that grows quickly is seen before it is
/// stepped over.
void Galerkin::cover(GalerkinRun& run, double from, double to, double unit, double count,
                     const std::function<void(GalerkinPiece&)>& visit) {
  const Vector at_end = legendre::basis_at(1);
  double done = 0, step = 1;
  int wait = 0, patience = 1;
  bool has_grown = false;
  for (int steps = 0; done < count && peak(run.y) <= run.ceiling; ++steps) {
    if (steps == most_steps) throw IntegrationError("the modes are too fast for the horizon");
    while (step > count - done) step /= ratio_;
    GalerkinPiece piece;
    piece.from = from + done * unit;
    piece.to = done + step == count ? to : from + (done + step) * unit;
    const bool forced =
        step / ratio_ < std::max(least_step, 64 * epsilon * count) || (step <= 1 && !run.forcing);
    const double used = attempt(run, step * unit, forced, piece);
    if (piece.error.size() == 0) {
      step /= ratio_;
      if (std::exchange(has_grown, false)) patience = std::min(2 * patience, longest_wait);
      wait = patience - 1;
      continue;
    }
    if (!piece.series.allFinite())
      throw IntegrationError("the solution grew past the range of a double");
    run.peaks = peaks_with(run, piece.series);
    run.y = piece.series * at_end;
    run.error = piece.error * at_end;
    visit(piece);
    done += step;
    if (has_grown) patience = 1;
    has_grown =
        --wait < 0 && used < 0.5 && ratio_ * step <= std::min({done, count - done, widest_ / unit});
    if (has_grown) step *= ratio_;
  }
}

/// Returns the share of the tolerance that the step uses. If it is refused, it has no `error`.
double Galerkin::attempt(const GalerkinRun& run, double width, bool forced, GalerkinPiece& piece) {
  Matrix sides;
  together(comm_, [&] {
    sides = run.forcing ? Matrix(width * run.forcing(piece.from, piece.to) * galerkin_integration())
                        : Matrix::Zero(run.y.size(), terms);
  });
  sides.col(0) += run.y;
  piece.series = system_.solve(width, run.transposed, sides);

  const Vector tail = tail_of(piece.series);
  Vector allowed = peaks_with(run, piece.series).cwiseMax(run.least_sizes);
  for (Index first = 0; first < allowed.size(); first += pencil_.size()) {
    auto sizes = allowed.segment(first, pencil_.size());
    sizes = run.tolerance * sizes.cwiseMax(run.floor_share * peak(sizes) + 1e-280);
  }
  double used = peak(tail.cwiseQuotient(allowed));
  if (!forced && !(used <= most_noise)) return used;

  Matrix missed = system_.residual(width, run.transposed, sides, piece.series);
  missed.col(0) += run.error;
  Matrix error = system_.solve(width, run.transposed, std::move(missed));
  // Shorter steps would not lower what is only rounding.
  used = peak(tail.cwiseQuotient(allowed + 4 * tail_of(error)));
  if (forced || used <= 1) {
    piece.error = std::move(error);
    piece.truncation = truncation_over_tail * tail;
  }
  return used;
}

}  // namespace rachford
