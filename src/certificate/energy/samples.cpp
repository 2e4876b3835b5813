#include "certificate/energy/samples.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/series.hpp"
#include "runtime/pages.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Sets the controls' samples from `first` on, one for each ξ. Those of w hold w / √r at first.
void finish_controls(const Flow& flow, const Piece& piece, std::span<const double> xi,
                     std::size_t first, double gamma, Coefficients& data, Solution& samples) {
  const Model& model = flow.model();
  const Cell& cell = *flow.segments()[piece.segment].cell;
  // Of the entries that vary, r and the bounds are the last.
  const auto found = std::ranges::lower_bound(model.varying(), data.first_r());
  const std::span<const Index> entries(found, model.varying().end());
  std::vector<double> in_cell;
  Matrix values(entries.size(), xi.size());
  if (!entries.empty()) {
    for (const double place : xi)
      in_cell.push_back(1 - 2 * flow.back_in_cell(piece, place) / (cell.end - cell.begin));
    legendre::evaluate_columns(cell.series.rightCols(values.rows()), in_cell, values.data());
  }
  const double dual_share = (1 - gamma) / gamma;
  const std::size_t m = samples.u.columns;
  const double *const r = data.r().data(), *const lower = data.lower().data(),
                      *const upper = data.upper().data();
  Vector root_r = data.r().cwiseSqrt();
  for (std::size_t k = first; k < first + xi.size(); ++k) {
    for (std::size_t j = 0; j < entries.size(); ++j) {
      data.entries()[entries[j]] = values(j, k - first);
      if (const Index i = entries[j] - data.first_r(); i < root_r.size())
        root_r[i] = std::sqrt(r[i]);
    }
    for (std::size_t i = 0; i < m; ++i) {
      const double unclipped = samples.w(k, i) / root_r[i];
      const double u = std::min(std::max(unclipped, lower[i]), upper[i]);
      samples.lower(k, i) = lower[i];
      samples.upper(k, i) = upper[i];
      samples.u(k, i) = u;
      samples.w(k, i) = r[i] * unclipped;
      samples.phi(k, i) = u + dual_share * unclipped;
    }
  }
}

}  // namespace

SamplePlaces::SamplePlaces(const Flow& flow, std::span<const double> times) {
  xi_.reserve(times.size());
  const double t0 = flow.model().t0();
  for (const Piece& piece : flow.pieces()) {
    first_.push_back(xi_.size());
    const double end = flow.segments()[piece.segment].end;
    for (std::size_t i = xi_.size(); i < times.size(); ++i) {
      const double back = end - (times[i] - t0);
      const bool second = back == 0 && i > 0 && times[i] == times[i - 1];
      if (&piece != &flow.pieces().back() && (back < piece.near || second)) break;
      xi_.push_back(std::clamp(piece.xi_at(back), -1.0, 1.0));
    }
  }
  first_.push_back(xi_.size());
}

Solution sample_adjoint(const Answer& answer, const SamplePlaces& places, double gamma) {
  const Flow& flow = answer.space().flow();
  const Model& model = flow.model();
  const auto n = static_cast<std::size_t>(model.states());
  const auto m = static_cast<std::size_t>(model.controls());
  Solution samples;
  for (Series* series : {&samples.u, &samples.w, &samples.phi, &samples.lower, &samples.upper}) {
    progress("sampling");
    *series = {m, filled_vector(places.count() * m)};
  }
  samples.p = {n, filled_vector(places.count() * n)};

  Coefficients data = model.constants();
  Matrix z(legendre::terms, model.controls());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    if (places.first(j) == places.first(j + 1)) continue;
    const Piece& piece = flow.pieces()[j];
    const Matrix p =
        flow.adjoint_on(piece, answer.adjoint_at_end(piece.segment)) * model.from_user();
    for (Index i = 0; i < z.cols(); ++i) z.col(i) = answer.control().z(j, i);
    for (std::size_t k = places.first(j); k < places.first(j + 1); k += sample_batch) {
      progress("sampling");
      const auto xi = places.xi(k, std::min(k + sample_batch, places.first(j + 1)));
      legendre::evaluate_columns(p, xi, &samples.p(k, 0));
      legendre::evaluate_columns(z, xi, &samples.w(k, 0));
      finish_controls(flow, piece, xi, k, gamma, data, samples);
    }
  }
  return samples;
}

}  // namespace rachford
