#include "engines/splitting/tiling.hpp"

#include <cmath>

#include "engines/splitting/kernel.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;
using legendre::terms;

/// The largest that each coefficient gets on a piece, over the size of its function.
Polynomial envelope(const Discretisation& discretisation, std::size_t piece) {
  const AdjointSpace& space = discretisation.space();
  Polynomial largest = Polynomial::Zero();
  const auto include = [&](const Polynomial& f, double size) {
    if (f.allFinite() && size > 0) largest = largest.cwiseMax(f.cwiseAbs() / size);
  };
  const double unit = 1 / std::sqrt(space.model().duration());  // The size of a typical √r g_i.
  const Vector &plain = discretisation.basis_norms(Weight::none),
               &weighted = discretisation.basis_norms(Weight::r);
  for (Index i = 0; i < space.model().controls(); ++i) {
    const ControlData& data = discretisation.data(piece, i);
    for (const Polynomial* f : {&data.box.lower, &data.box.upper, &data.r}) include(*f, peak(*f));
    if (space.dimension() == 0) continue;
    const double root_r = std::sqrt(data.r[0]);
    for (const auto& [norms, size] :
         {std::pair{&plain, unit / root_r}, std::pair{&weighted, unit * root_r}}) {
      const Polynomial f = norms->segment<terms>(space.offset(piece, i));
      include(f, std::max(size, peak(f)));
    }
  }
  return largest;
}

TiledRun tile(const NodeRun& run, const Polynomial& envelope, Index controls) {
  const auto count = static_cast<double>(run.end - run.first);
  TiledRun best{run, kernel_terms.front(), 1};
  double least_cost = infinity;
  for (const int kept : kernel_terms) {
    double length = std::min<double>(count, longest_tile);
    if (kept < terms && count > 1) {
      const double remainder = legendre::tables().taylor.row(kept).dot(envelope);
      const double half_width = std::pow(basis_truncation / remainder, 1.0 / kept);
      length = std::min(length, 1 + std::floor(2 * half_width / run.spacing));
    }
    const double tiles = std::ceil(count / length);
    // In cycles, roughly: the Taylor matrix; each control's conversions and sums; the nodes.
    const auto m = static_cast<double>(controls);
    const double cost =
        tiles * (300 + 40 * kept + m * (500 + 40 * kept)) + count * m * (0.4 + 0.2 * kept);
    if (cost < least_cost) {
      least_cost = cost;
      best = {run, kept, static_cast<std::int64_t>(std::ceil(count / tiles))};
    }
  }
  return best;
}

}  // namespace

std::vector<TiledRun> plan_tiles(const Discretisation& discretisation, std::int64_t first,
                                 std::int64_t end) {
  std::vector<TiledRun> tiled;
  Polynomial shape = Polynomial::Zero();
  for (const NodeRun& run : discretisation.runs()) {
    if (std::max(run.first, first) >= std::min(run.end, end)) continue;
    if (tiled.empty() || tiled.back().nodes.piece != run.piece) {
      shape = envelope(discretisation, run.piece);
    }
    tiled.push_back(tile(run, shape, discretisation.space().model().controls()));
  }
  return tiled;
}

}  // namespace rachford
