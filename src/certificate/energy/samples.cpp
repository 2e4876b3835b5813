#include "certificate/energy/samples.hpp"

#include <algorithm>
#include <cmath>
#include "runtime/watch.hpp"

namespace rachford {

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
    *series = {m, std::vector<double>(places.count() * m)};
  }
  samples.p = {n, std::vector<double>(places.count() * n)};

  Coefficients data = model.constants();
  Matrix z(legendre::terms, model.controls());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    if (places.first(j) == places.first(j + 1)) continue;
    const Piece& piece = flow.pieces()[j];
    const Matrix p =
        flow.adjoint_on(piece, answer.adjoint_at_end(piece.segment)) * model.from_user();
    for (Index i = 0; i < z.cols(); ++i) z.col(i) = answer.control().z(j, i);
    for (std::size_t k = places.first(j); k < places.first(j + 1); ++k) {
      const legendre::Polynomial basis = legendre::basis_at(places.xi(k));
      if (k % 256 == 0) progress("sampling");
      const auto value = [&](const Matrix& series, std::size_t column) {
        return basis.dot(series.col(static_cast<Index>(column)).head<legendre::terms>());
      };
      const Cell& cell = *flow.segments()[piece.segment].cell;
      if (k == places.first(j) || Model::varies_in(cell))
        model.evaluate(cell, flow.back_in_cell(piece, places.xi(k)), data);
      for (std::size_t i = 0; i < n; ++i) samples.p(k, i) = value(p, i);
      for (std::size_t i = 0; i < m; ++i) {
        const double r = data.r()[i];
        const double unclipped = value(z, i) / std::sqrt(r);
        samples.lower(k, i) = data.lower()[i];
        samples.upper(k, i) = data.upper()[i];
        samples.u(k, i) = std::min(std::max(unclipped, data.lower()[i]), data.upper()[i]);
        samples.w(k, i) = r * unclipped;
        samples.phi(k, i) = samples.u(k, i) + (1 - gamma) / gamma * unclipped;
      }
    }
  }
  return samples;
}

}  // namespace rachford
