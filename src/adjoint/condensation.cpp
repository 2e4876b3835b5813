#include "adjoint/condensation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "model/general.hpp"
#include "model/limits.hpp"
#include "ode/error_model.hpp"
#include "ode/integrator.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/memory.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Of each adjoint's peak, for a step's last terms. It is a few times their rounding.
constexpr double adjoint_tolerance = 1e-14;
/// An entry that has underflowed is still not zero.
constexpr double least_misfit = 1e-250;
/// Memory is looked at whenever the adjoints have doubled, from this size on.
constexpr double first_checked_bytes = 2e8;

}  // namespace

Condensation::Condensation(MPI_Comm comm, const LargePlant& plant) : comm_(comm), plant_(plant) {
  const Index n = plant.states(), q = plant.count();
  // A step works on some eight sets of coefficients.
  require_memory(comm, 8.0 * 8 * legendre::terms * static_cast<double>(n * q), "dynamics.A",
                 fmt::format("with {} states and {} conditions", n, q), "give fewer conditions");
  together(comm, [&] {
    pencil_.emplace(n, plant.a);
    stepper_.emplace(comm, *pencil_, plant.outline.tf - plant.outline.t0);
    sources_.resize(n, plant.controls() + 2);
    sources_ << plant.inputs, plant.start;
    misfits_.setZero(q, sources_.cols());
  });
  GivenInput input{{}, q, plant.controls()};
  try {
    stepper_->keep_lasting_modes(plant.outline.tf - plant.outline.t0);
    integrate(input);
  } catch (const IntegrationError& error) {
    throw InputError(
        fmt::format("dynamics.A can't be followed: {}; shorten the horizon", error.what()),
        "dynamics.A");
  }
  together(comm, [&] { complete(input); });
}

void Condensation::integrate(GivenInput& input) {
  const Index n = plant_.states(), q = plant_.count();
  const double duration = plant_.outline.tf - plant_.outline.t0;
  std::set<double> times(plant_.elapsed.begin(), plant_.elapsed.end());
  times.insert({0, duration});
  GalerkinRun run{Vector::Zero(n * q), adjoint_tolerance, 1, Vector::Zero(n * q), true};
  double checked_bytes = first_checked_bytes;
  for (auto time = times.rbegin(); *time > 0; ++time) {
    const double end = *time, begin = *std::next(time);
    for (Index j = 0; j < q; ++j) {
      if (plant_.elapsed[j] == end) run.y.segment(j * n, n) = plant_.rows.col(j);
    }
    stepper_->advance(run, 0, end - begin, [&](GalerkinPiece& piece) {
      const auto bytes = 8.0 * static_cast<double>(piece.series.size() * input.pieces.size());
      if (bytes > checked_bytes) {
        checked_bytes *= 2;
        require_memory(comm_, rank_of(comm_) == 0 ? bytes : 0, "dynamics.A",
                       fmt::format("with {} states and over {} pieces", n, input.pieces.size()),
                       "shorten the horizon, or drop fast undamped modes");
      }
      if (input.pieces.size() >= limits::segments)
        throw IntegrationError("the modes are too fast for the horizon");
      together(comm_, [&] {
        progress("the conditions' adjoints", 1 - (end - piece.to) / duration);
        record(piece, piece.to == end - begin ? begin : end - piece.to, end - piece.from, input);
      });
    });
  }
  first_ = run.y.reshaped(n, q);
}

void Condensation::record(GalerkinPiece& piece, double begin, double end, GivenInput& input) {
  const Index n = plant_.states(), q = plant_.count(), count = sources_.cols();
  const Vector basis_peaks = legendre::basis_at(1);
  // Row j + q i is P_j times source i.
  const auto on_sources = [&](const Matrix& series) {
    const Matrix products =
        Matrix::Map(series.data(), n, q * legendre::terms).transpose() * sources_;
    Matrix sorted(q * count, legendre::terms);
    for (Index i = 0; i < count; ++i)
      sorted.middleRows(q * i, q) = products.col(i).reshaped(q, legendre::terms);
    return sorted;
  };
  const Vector sizes = magnitudes(piece.series) * basis_peaks;
  const Matrix local = Vector(piece.truncation + data_rounding * sizes).reshaped(n, q);
  const Vector carried = magnitudes(on_sources(piece.error)) * basis_peaks;
  // A fast mode that fell below the tolerance was dropped, but may ring on. So errors never shrink.
  misfits_ = misfits_.cwiseMax(local.transpose() * magnitudes(sources_) +
                               sampled_error_margin * carried.reshaped(q, count));
  first_errors_ =
      local + sampled_error_margin * Vector(magnitudes(piece.error) * basis_peaks).reshaped(n, q);

  for (int k = 1; k < legendre::terms; k += 2)
    piece.series.col(k) *= -1;  // The steps run back in time.
  Cell cell{begin, end, 0, on_sources(piece.series).topRows(q * (count - 1)).transpose(),
            misfits_.leftCols(count - 1).reshaped()};
  for (Index j = 0; j < q; ++j) {
    if (const double first = peak(plant_.rows.col(j)); first > 0) {
      const double size = std::max(first, peak(sizes.segment(j * n, n)));
      error_ = std::max(error_, peak(first_errors_.col(j)) / size);
      growth_ = std::max(growth_, size / first);
    }
    for (Index i = 0; i + 1 < count; ++i) {
      const bool live = plant_.sees(j, i) && plant_.elapsed[j] >= end;
      cell.misfit[j + q * i] = live ? cell.misfit[j + q * i] + least_misfit : 0;
      if (!live) cell.series.col(j + q * i).setZero();
    }
  }
  if (!(peak(cell.series) < 1e100)) {
    throw InputError("dynamics.A grows past 1e100 over the horizon; shorten the horizon",
                     "dynamics.A");
  }
  if (!(begin < end)) return;
  input.pieces.push_back(std::move(cell));
  if (rank_of(comm_) == 0) adjoints_.push_back({begin, end, std::move(piece.series)});
}

void Condensation::complete(GivenInput& input) {
  const Index q = plant_.count(), m = plant_.controls();
  std::ranges::reverse(input.pieces);
  std::ranges::reverse(adjoints_);
  const Vector seen = plant_.sees.col(m + 1).cast<double>();
  start_ = seen.cwiseProduct(first_.transpose() * plant_.start) +
           plant_.start_rows.transpose() * plant_.start;
  const Vector start_errors =
      seen.cwiseProduct(misfits_.col(m + 1)) + least_misfit * seen +
      data_rounding * (magnitudes(plant_.start_rows).transpose() * Vector(plant_.start.cwiseAbs()));
  // The certificate adds the pieces' errors up as if at random, but these have one cause.
  const double coherence = std::sqrt(static_cast<double>(input.pieces.size()));
  for (Cell& piece : input.pieces) {
    piece.misfit.tail(q) += start_errors / input.pieces.back().end;
    piece.misfit *= coherence;
  }
  Problem problem = energy_problem(plant_.outline);
  problem.x0.assign(start_.begin(), start_.end());
  model_ = std::make_shared<Model>(problem, input);
  parts_ = split(problem, model_, [&](const Problem& own, const Part& part) {
    return Model(own, input.restricted(part.states, part.controls));
  });
}

}  // namespace rachford
