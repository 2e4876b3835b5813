#include "certificate/energy/switches.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// Arcs on the same side, joined across pieces.
struct Run {
  double begin, end;
  Side side;
  int region;        ///< Changes at a break, and where the bounds are equal.
  double depth = 0;  ///< How far w / √r gets from the nearest bound, less its error.
};

/// Off centre, where a symmetric w might just touch the bound.
legendre::Polynomial basis_inside(const Arc& arc) {
  return legendre::basis_at(0.563 * arc.from + 0.437 * arc.to);
}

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
      const legendre::Polynomial basis = basis_inside(arc);
      const double depth =
          std::min(std::abs(basis.dot(z - box.lower)), std::abs(basis.dot(z - box.upper)));
      if (runs.empty() || runs.back().side != arc.side || runs.back().region != region) {
        runs.push_back({flow.elapsed_at(piece, arc.from), 0, arc.side, region});
      }
      Run& run = runs.back();
      run.end = flow.elapsed_at(piece, arc.to);
      run.depth = std::max(run.depth, depth - answer.z_error(j, control));
    }
  }
  return runs;
}

}  // namespace

std::vector<std::vector<double>> switching_times(const Answer& answer, bool bang_bang) {
  const Model& model = answer.space().model();
  const double rounding = 64 * epsilon * (std::abs(model.t0()) + model.duration());
  const double shortest = bang_bang ? negligible_ramp * model.duration() : rounding;
  std::vector<std::vector<double>> times(model.controls());
  for (Index i = 0; i < model.controls(); ++i) {
    // Where w / r runs along a bound or only touches it, the solver's error alone makes it cross.
    const double noise =
        (1e-11 * answer.control().piece_norms().row(i).norm() + 1e-14 * answer.control().norm()) /
        std::sqrt(model.duration());
    std::vector<Run> runs = runs_of(answer, i);
    for (std::size_t k = 0; k < runs.size(); ++k) {
      // A spike from a bound and back to it is no ramp, however brief.
      const bool spike = k > 0 && k + 1 < runs.size() && runs[k - 1].side == runs[k + 1].side &&
                         runs[k - 1].region == runs[k + 1].region;
      const bool ramp = runs[k].side == Side::inside && !spike;
      if (runs[k].end - runs[k].begin < (ramp ? shortest : rounding)) runs[k].depth = 0;
    }
    std::erase_if(runs, [&](const Run& run) { return run.depth <= noise; });
    for (std::size_t k = 1; k < runs.size(); ++k) {
      const Run& before = runs[k - 1];
      if (runs[k].region != before.region || runs[k].side == before.side) continue;
      const bool jumps = before.side != Side::inside && runs[k].side != Side::inside;
      times[i].push_back(model.t0() + (jumps ? (before.end + runs[k].begin) / 2 : runs[k].begin));
    }
  }
  return times;
}

std::pair<double, double> undetermined_span(const Answer& answer) {
  // Between two breaks w is analytic. If it is this far past the box, it vanishes on no interval.
  constexpr double huge = 1e6;
  const Model& model = answer.space().model();
  const Flow& flow = answer.space().flow();
  const auto stretch_of = [&](std::size_t j) {
    return flow.segments()[flow.pieces()[j].segment].cell->stretch;
  };
  std::pair span{not_a_number, not_a_number};
  for (Index i = 0; i < model.controls(); ++i) {
    std::vector<bool> is_huge(model.stretch_ends().size());
    for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
      const Box& box = flow.pieces()[j].data->boxes[i];
      if (peak(answer.control().z(j, i)) > huge * (box.upper[0] - box.lower[0]))
        is_huge[stretch_of(j)] = true;
    }
    for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
      const Piece& piece = flow.pieces()[j];
      if (!is_huge[stretch_of(j)] || piece.data->boxes[i].is_point()) continue;
      for (const Arc& arc : answer.control().arcs(j, i)) {
        const double from = flow.elapsed_at(piece, arc.from), to = flow.elapsed_at(piece, arc.to);
        const bool lost =
            std::abs(basis_inside(arc).dot(answer.control().z(j, i))) <= answer.z_error(j, i);
        if ((arc.side != Side::inside && !lost) ||
            to - from < 100 * negligible_ramp * model.duration())
          continue;
        span = {std::fmin(span.first, model.t0() + from), std::fmax(span.second, model.t0() + to)};
      }
    }
  }
  return span;
}

}  // namespace rachford
