#include "certificate/general/states.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/energy/figures.hpp"

namespace rachford {
namespace {

/// Per state, the last knot at which something depends on it, or −1.
std::vector<Index> last_watched(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                                const Vector& sizes, double tolerance) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states();
  std::vector<Index> last(n, -1);
  const auto watch = [&](Index knot, const auto& weights) {
    for (Index i = 0; i < n; ++i) last[i] = weights[i] != 0 ? std::max(last[i], knot) : last[i];
  };
  watch(trajectory.elements(), model.terminal().h.diagonal());
  for (const PointRow& row : model.points()) {
    if (row.is_scalar && std::isfinite(row.upper - row.lower))
      watch(trajectory.knot_at(row.elapsed), row.weights);
  }
  for (const QuadraticModel::Label& norm : model.norms()) {
    if (!norm.is_point || !std::isfinite(model.points()[norm.place].upper)) continue;
    for (const PointRow& row : std::span(model.points()).subspan(norm.place + 1, norm.entries))
      watch(trajectory.knot_at(row.elapsed), row.weights);
  }
  for (const Conditions::Block& block : model.conditions().blocks) {
    for (const auto& weights : block.weights.rowwise())
      watch(trajectory.knot_at(block.elapsed), weights);
  }
  for (Index a = 0; a < std::ssize(adjoint.atoms); ++a) {
    const Atom& atom = adjoint.atoms[a];
    if (!atom.is_entry && std::abs(atom.bound - atom.value) <=
                              tolerance * adjoint.atom_weights.col(a).cwiseAbs().dot(sizes))
      watch(atom.knot, adjoint.atom_weights.col(a));
  }
  Vector two_sided(model.rows()), weights(n + model.controls());
  const Cell* cell = nullptr;
  for (auto span = trajectory.spans().rbegin(); span != trajectory.spans().rend(); ++span) {
    if (std::exchange(cell, &span->cell()) == &span->cell()) continue;
    const TermNodes& data = trajectory.terms_on(*span);
    for (Index r = 0; r < model.rows(); ++r)
      two_sided[r] = std::isfinite(span->upper(0, r) - span->lower(0, r)) ? 1 : 0;
    for (const QuadraticModel::Label& norm :
         model.norms()) {  // A cone holds its entries as a ball does.
      if (!norm.is_point && !std::isfinite(span->upper(0, norm.place)))
        two_sided.segment(norm.place, 1 + norm.entries).setZero();
    }
    for (Index i = 0; i < n; ++i) weights[i] = peak(data.h.entry(i, i));
    data.weights.add_magnitudes(two_sided.data(), weights.data(), Op::transposed);
    watch(span->element + 1, weights);
  }
  // A state is watched for as long as one that it drives.
  const auto a = model.plant().typical().a();
  for (bool raised = true; std::exchange(raised, false);) {
    for (Index i = 0; i < n; ++i) {
      for (Index driven = 0; driven < n; ++driven) {
        if (a(driven, i) == 0 || last[driven] <= last[i]) continue;
        last[i] = last[driven];
        raised = true;
      }
    }
  }
  return last;
}

}  // namespace

Vector state_sizes_of(const ElementTrajectory& trajectory) {
  const QuadraticModel& model = trajectory.model();
  const Vector& scale = trajectory.workspace().scale;
  Vector sizes = trajectory.extents.rowwise().maxCoeff(), largest = Vector::Zero(model.parts());
  for (Index i = 0; i < sizes.size(); ++i)
    largest[model.part_of(i)] = std::max(largest[model.part_of(i)], sizes[i] / scale[i]);
  for (Index i = 0; i < sizes.size(); ++i)
    sizes[i] = std::max(sizes[i], least_state_share * largest[model.part_of(i)] * scale[i]);
  return sizes;
}

double state_mismatch(const ElementTrajectory& trajectory, const Vector& sizes) {
  const Conditions& conditions = trajectory.model().conditions();
  const Vector rounding = data_rounding * trajectory.model().plant().origin().cwiseAbs();
  double mismatch = 0;
  for (Index i = 0; i < sizes.size(); ++i) {
    const double jump = peak(trajectory.arrivals.row(i) - trajectory.starts.row(i));
    mismatch = worse(mismatch, jump <= rounding[i] ? 0 : (jump - rounding[i]) / sizes[i]);
  }
  Vector row_sizes = conditions.e.cwiseAbs(), misses = trajectory.misses.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      row_sizes[block.rows[i]] += block.weights.row(i).cwiseAbs().dot(sizes);
      misses[block.rows[i]] -= block.weights.row(i).cwiseAbs().dot(rounding);
    }
  }
  for (Index row = 0; row < misses.size(); ++row)
    mismatch = worse(mismatch, misses[row] <= 0 ? 0 : misses[row] / row_sizes[row]);
  return mismatch;
}

std::string unwatched_fault(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                            const Vector& sizes, Certificate& certificate) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states(), count = trajectory.elements();
  const std::vector<Index> last = last_watched(trajectory, adjoint, sizes, certificate.tolerance);
  const Matrix jumps = (trajectory.arrivals - trajectory.starts).rightCols(count);
  const Matrix unseen = unseen_error * trajectory.extents + trajectory.errors + trajectory.misfits;
  // Without growth they only add up. What a watched state carries is its last element's alone.
  double& state_error = certificate.state_error = 0;
  for (Index i = 0; i < n; ++i) {
    const Index free = count - std::max<Index>(last[i] - 1, 0);
    state_error = worse(
        state_error, ratio((jumps.row(i).cwiseAbs() + unseen.row(i)).tail(free).sum(), sizes[i]));
  }
  const Index first = std::max<Index>(std::ranges::min(last) - 1, 0);
  const double time = model.plant().duration() - trajectory.witness().elapsed[first];
  Workspace& workspace = trajectory.workspace();
  const bool grows = first + 1 < count &&
                     !(workspace.solver.growth() * time <= 1 && model.plant().has_constant_a());
  if (!grows && state_error <= certificate.tolerance / 100) return {};

  state_error = 0;
  std::string fault;
  const Nodes no_forcing = Nodes::Zero(legendre::terms, n);
  Vector error = Vector::Zero(n);  // In the plant's units.
  for (const Span& span : trajectory.spans()) {
    const Index k = span.element;
    if (k < first) continue;
    if (peak(error) > 0)
      error = workspace.solver
                  .solve(Direction::forward, span.stride, trajectory.terms_on(span).plant.a,
                         no_forcing, error)
                  .end;
    if (&span != &trajectory.span_of(k, 1)) continue;
    for (Index i = 0; i < n; ++i) {
      error[i] += jumps(i, k) / workspace.scale[i];
      error[i] += std::copysign(unseen(i, k), error[i]) / workspace.scale[i];
      if (last[i] > k + 1) error[i] = 0;
      state_error = worse(state_error, ratio(std::abs(error[i]) * workspace.scale[i], sizes[i]));
    }
    if (fault.empty() && !(state_error <= certificate.tolerance)) {
      fault = fmt::format(
          "from t = {:.6g} on, the states are too sensitive to know in double precision; a cost or "
          "a later condition on the unstable ones would mend it",
          model.plant().t0() + trajectory.witness().elapsed[k]);
    }
    if (!(state_error < 1 / epsilon)) break;
  }
  return fault;
}

}  // namespace rachford
