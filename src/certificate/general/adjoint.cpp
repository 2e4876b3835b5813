#include "certificate/general/adjoint.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "ode/error_model.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// From the atoms of a head and of its entries, if it has any.
void gather_norm(std::span<Atom> atoms) {
  double square = 0, pairing = 0;
  for (Atom& entry : atoms.subspan(1)) {
    const double y = entry.value - entry.bound;
    entry.is_entry = true;
    square += y * y;
    pairing += entry.mass * y;
  }
  atoms[0].value += std::sqrt(square);
  atoms[0].misalignment = std::abs(atoms[0].mass * std::sqrt(square) - pairing);
}

void find_atoms(const ElementTrajectory& trajectory, Adjoint& adjoint) {
  const QuadraticModel& model = trajectory.model();
  const Witness& witness = trajectory.witness();
  const Index n = model.states(), m = model.controls();
  const auto is_mass = [](double mass) { return mass != 0; };
  Index count = std::ranges::count_if(witness.atoms.values, is_mass) +
                std::ranges::count_if(witness.point_multipliers, is_mass);
  // A norm's entries have one wherever its head has, even without a mass.
  for (const QuadraticModel::Label& norm : model.norms())
    count += norm.entries * (norm.is_point ? 1 : 2 * trajectory.elements());
  adjoint.atoms.reserve(count);
  adjoint.atom_weights.resize(n, count);
  const auto add = [&](Atom atom, const auto& weights) {
    auto column = adjoint.atom_weights.col(std::ssize(adjoint.atoms));
    column = weights;
    atom.value = column.dot(trajectory.starts.col(atom.knot));
    adjoint.atoms.push_back(atom);
  };
  std::vector<std::pair<Index, const QuadraticModel::Label*>> points;  // With their knots.
  for (const QuadraticModel::Label& row : model.labels()) {
    if (row.is_point && witness.point_multipliers[row.place] != 0)
      points.emplace_back(trajectory.knot_at(model.points()[row.place].elapsed), &row);
  }
  std::ranges::sort(points);
  auto point = points.begin();
  for (Index knot = 0; knot <= trajectory.elements(); ++knot) {
    for (const Index side : {1, 0}) {
      const Index k = knot - side;
      const RunningTerms* at = nullptr;
      auto norm = model.norms().begin();
      for (Index r = 0; r < model.rows() && k >= 0 && k < trajectory.elements(); ++r) {
        if (witness.atoms(k, 2 * r + side) == 0) continue;
        const Span& span = trajectory.span_of(k, side);
        if (at == nullptr) at = &trajectory.terms_at(span.cell(), witness.elapsed[knot]);
        const TermNodes& data = trajectory.terms_on(span);
        Vector misfits = Vector::Zero(data.errors().size() > 0 ? model.rows() : 0);
        if (misfits.size() > 0)
          data.weights.add_errors(data.errors(), &trajectory.peaks(0, trajectory.index_of(span)),
                                  misfits.data());
        while (!model.is_scalar(r) && (norm->is_point || norm->place < r)) ++norm;
        const Index entries = model.is_scalar(r) ? 0 : norm->entries;
        for (Index i = r; i <= r + entries; ++i) {
          const double mass = witness.atoms(k, 2 * i + side);
          const bool with_control = peak(at->weights.middleRows(r, 1 + entries).rightCols(m)) > 0;
          add({knot, false, i, model.part_of_row(i), mass,
               with_control ? std::copysign(infinity, mass)
               : mass > 0   ? at->upper[i]
                            : at->lower[i]},
              at->weights.row(i).head(n).transpose());
          if (misfits.size() > 0)
            adjoint.atoms.back().misfit =
                misfits[i] + (mass > 0 ? data.upper : data.lower).error(data.errors(), i);
        }
        gather_norm(std::span(adjoint.atoms).last(1 + entries));
        r += entries;
      }
    }
    for (; point != points.end() && point->first == knot; ++point) {
      const QuadraticModel::Label& label = *point->second;
      for (Index j = label.place; j <= label.place + label.entries; ++j) {
        const PointRow& row = model.points()[j];
        const double mass = witness.point_multipliers[j];
        add({knot, true, j, row.part, mass, mass > 0 ? row.upper : row.lower}, row.weights);
      }
      gather_norm(std::span(adjoint.atoms).last(1 + label.entries));
    }
  }
}

/// p(t⁻) − p(t⁺) at each knot. Sets the sizes of its terms.
Matrix jumps_of(const ElementTrajectory& trajectory, bool with_cost, Adjoint& adjoint) {
  const QuadraticModel& model = trajectory.model();
  Matrix jumps = Matrix::Zero(model.states(), trajectory.elements() + 1);
  adjoint.jump_sizes = jumps;
  const auto add = [&](Index knot, const auto& jump) {
    jumps.col(knot) += jump;
    adjoint.jump_sizes.col(knot) += jump.cwiseAbs();
  };
  for (const Conditions::Block& block : model.conditions().blocks) {
    const Index knot = trajectory.knot_at(block.elapsed);
    for (Index i = 0; i < block.weights.rows(); ++i)
      add(knot, trajectory.witness().multipliers[block.rows[i]] * block.weights.row(i).transpose());
  }
  for (Index a = 0; a < std::ssize(adjoint.atoms); ++a)
    add(adjoint.atoms[a].knot, -adjoint.atoms[a].mass * adjoint.atom_weights.col(a));
  if (with_cost) {
    const TerminalCost& terminal = model.terminal();
    add(trajectory.elements(), Vector(terminal.h * (terminal.reference - trajectory.dual_end())));
    add(trajectory.elements(), Vector(-terminal.price));
  }
  return jumps;
}

}  // namespace

Adjoint sweep_adjoint(ElementTrajectory& trajectory, bool with_cost) {
  Workspace& workspace = trajectory.workspace();
  const Vector& scale = workspace.scale;
  const Index n = scale.size(), m = trajectory.model().controls();
  Adjoint adjoint;
  find_atoms(trajectory, adjoint);
  const Matrix jumps = jumps_of(trajectory, with_cost, adjoint);
  adjoint.defects.setZero(n, jumps.cols());
  adjoint.terms = adjoint.jump_sizes.rowwise().maxCoeff();
  Nodes forcing(legendre::terms, n), apart(legendre::terms, n + m);
  Vector p = Vector::Zero(n);  // The plant's.
  double squares = 0;
  std::vector<Span>& spans = trajectory.spans();
  for (Index s = std::ssize(spans); s-- > 0;) {
    Span& span = spans[s];
    if (s % 16 == 0 || span.stride.depth() > picard_depth) progress("the certificate's adjoint");
    if (&span == &trajectory.span_of(span.element, 1)) {
      p += jumps.col(span.element + 1).cwiseProduct(scale);
      if (with_cost) {
        const auto given = Vector::Map(&trajectory.witness().p.values[span.element * n], n);
        adjoint.defects.col(span.element + 1) = p.cwiseQuotient(scale) - given;
        p = given.cwiseProduct(scale);
      }
    }
    const TermNodes& data = trajectory.terms_on(span);
    forcing.setZero();  // ℓₓ + Cᵀη, at first.
    data.weights.add_product(span.densities, forcing, Op::transposed);
    if (with_cost) {
      apart = span.dual - data.reference.values;
      data.h.add_product(apart, forcing);
      forcing += data.price.values.leftCols(n);
    }
    for (Index i = 0; i < n; ++i) forcing.col(i) *= -scale[i];
    const LocalSolution& solution =
        workspace.solver.solve(Direction::backward, span.stride, data.plant.a, forcing, p);
    p = solution.end;
    for (Index i = 0; i < n; ++i) span.p.col(i) = legendre::at_nodes(solution.series.col(i));
    span.w.setZero();
    data.plant.b.add_product(span.p, span.w, Op::transposed);
    for (Index i = 0; i < n; ++i) span.p.col(i) /= scale[i];
    adjoint.terms = adjoint.terms.cwiseMax(solution.sizes.cwiseQuotient(scale));
    // Roundings add up as if at random, and CVODES's errors may have one sign.
    const double relative = workspace.solver.relative_error();
    if (relative > data_rounding) adjoint.relative_error += relative;
    squares += data_rounding * data_rounding;
    if (peak(solution.error) > 0)
      adjoint.relative_error += peak(solution.error) / peak(solution.sizes);
  }
  adjoint.relative_error += std::sqrt(squares);
  adjoint.defects.col(0) = p.cwiseQuotient(scale) + jumps.col(0);
  return adjoint;
}

}  // namespace rachford
