#include "certificate/switches.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// Arcs on the same side, joined across pieces.
struct Run {
  double begin;
  Side side;
  double depth;  ///< How far w / r gets from the nearest bound.
  int region;    ///< Changes at a break, and where the bounds are equal.
};

std::vector<Run> runs_of(const Answer& answer, Index control) {
  const Flow& flow = answer.space().flow();
  std::vector<Run> runs;
  int region = 0;
  int stretch = 0;
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    const Box& box = piece.data->boxes[control];
    const int here = flow.segments()[piece.segment].cell->stretch;
    if (std::exchange(stretch, here) != here || box.is_point()) ++region;
    if (box.is_point()) continue;
    const legendre::Polynomial z = answer.control().z(j, control);
    for (const Arc& arc : answer.control().arcs(j, control)) {
      // Off centre, where a symmetric w might just touch the bound.
      const legendre::Polynomial basis = legendre::basis_at(0.563 * arc.from + 0.437 * arc.to);
      const double depth =
          std::min(std::abs(basis.dot(z - box.lower)), std::abs(basis.dot(z - box.upper)));
      if (runs.empty() || runs.back().side != arc.side || runs.back().region != region) {
        runs.push_back({flow.elapsed_at(piece, arc.from), arc.side, 0, region});
      }
      runs.back().depth = std::max(runs.back().depth, depth);
    }
  }
  return runs;
}

}  // namespace

std::vector<std::vector<double>> switching_times(const Answer& answer, bool bang_bang) {
  const Model& model = answer.space().model();
  std::vector<std::vector<double>> times(model.controls());
  for (Index i = 0; i < model.controls(); ++i) {
    // Where w / r runs along a bound or only touches it, rounding alone makes it cross.
    const double norm = answer.control().piece_norms().row(i).norm();
    const double noise =
        (1e-11 * norm + 1e-14 * answer.control().norm()) / std::sqrt(model.duration());
    std::vector<Run> runs = runs_of(answer, i);
    std::erase_if(runs, [&](const Run& run) { return run.depth <= noise; });
    for (std::size_t k = 1; k < runs.size(); ++k) {
      const Run& before = runs[k - 1];
      if (runs[k].region != before.region || runs[k].side == before.side) continue;
      double elapsed = runs[k].begin;
      if (bang_bang && runs[k].side == Side::inside && k + 1 < runs.size()) {
        const Run& after = runs[k + 1];
        if (after.region == before.region && after.side != before.side &&
            after.begin - elapsed < 1e-5 * model.duration()) {
          elapsed = (elapsed + after.begin) / 2;
          ++k;
        }
      }
      times[i].push_back(model.t0() + elapsed);
    }
  }
  return times;
}

}  // namespace rachford
