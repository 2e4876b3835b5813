#include "certificate/general/measure.hpp"

#include <algorithm>
#include <cmath>

#include "ode/equations.hpp"

namespace rachford {
namespace {

/// As for the state: what it adds up to shows in the defects.
constexpr double adjoint_tolerance = 1e-14;

/// p(t⁻) − p(t⁺) at each knot, and the sizes of its terms.
std::pair<Matrix, Matrix> jumps_of(const Course& course, const std::vector<Atom>& atoms,
                                   bool with_cost) {
  const QuadraticModel& model = course.model();
  const Witness& witness = course.witness();
  Matrix jumps = Matrix::Zero(model.states(), course.elements() + 1);
  Matrix sizes = jumps;
  const auto add = [&](Index knot, const Vector& jump) {
    jumps.col(knot) += jump;
    sizes.col(knot) += jump.cwiseAbs();
  };
  for (const Conditions::Block& block : model.conditions().blocks) {
    const Vector multipliers =
        Vector::Map(witness.multipliers.data(), model.conditions().count())(block.rows);
    for (Index i = 0; i < block.weights.cols(); ++i) {
      const Index knot = course.knot_at(block.elapsed);
      jumps(i, knot) += block.weights.col(i).dot(multipliers);
      sizes(i, knot) += block.weights.col(i).cwiseAbs().dot(multipliers.cwiseAbs());
    }
  }
  for (const Atom& atom : atoms) add(atom.knot, -atom.mass * atom.weights);
  if (with_cost) {
    const TerminalCost& terminal = model.terminal();
    const Vector end = course.polynomials_at(witness.dual_x, state_terms, course.elements() - 1,
                                             witness.elapsed.back());
    add(course.elements(), -terminal.h * (end - terminal.reference));
    add(course.elements(), -terminal.price);
  }
  return {jumps, sizes};
}

/// ℓₓ + Cᵀη at a span's nodes, and the peak of its terms.
std::pair<Matrix, Vector> forcing_on(const Course& course, const Span& span, bool with_cost) {
  const Index n = course.model().states();
  const Product &rows = course.model().times_weights(), &cost = course.model().times_h();
  Matrix forcing(legendre::terms, n);
  Vector sizes = Vector::Zero(n);
  course.for_each_node(span, [&](Index j, const Coefficients& /*plant*/, const RunningTerms& at) {
    const Vector densities = span.densities.row(j);
    Vector value = rows.transposed_times(at.weights, densities).head(n);
    Vector size = rows.magnitudes_transposed_times(at.weights, densities.cwiseAbs()).head(n);
    if (with_cost) {
      const Vector pull = cost.times(at.h, dual_point(course, span, j) - at.reference).head(n);
      value += pull + at.price.head(n);
      size += pull.cwiseAbs() + at.price.head(n).cwiseAbs();
    }
    forcing.row(j) = value;
    sizes = sizes.cwiseMax(size);
  });
  return {forcing, sizes};
}

}  // namespace

std::vector<Atom> atoms_of(const Course& course) {
  const QuadraticModel& model = course.model();
  const Witness& witness = course.witness();
  std::vector<Atom> atoms;
  for (Index k = 0; k < course.elements(); ++k) {
    for (Index place = 0; place < 2 * model.rows(); ++place) {
      const double mass = witness.atoms(k, place);
      if (mass == 0) continue;
      const Index r = place / 2, side = place % 2;
      const RunningTerms& at = course.terms_at(course.cell_of(k, side), witness.elapsed[k + side]);
      const bool with_control = peak(at.weights.row(r).tail(model.controls())) > 0;
      atoms.push_back({k + side, false, r, mass, at.weights.row(r).head(model.states()),
                       with_control ? mass * infinity
                       : mass > 0   ? at.upper[r]
                                    : at.lower[r]});
      if (!model.plant().is_time_varying()) continue;
      const RunningTerms misfit = model.misfit_in(course.cell_of(k, side));
      atoms.back().misfit =
          (mass > 0 ? misfit.upper : misfit.lower)[r] +
          misfit.weights.row(r).head(model.states()).dot(course.state_at(k + side).cwiseAbs());
    }
  }
  for (Index j = 0; j < std::ssize(model.points()); ++j) {
    const PointRow& row = model.points()[j];
    const double mass = witness.point_multipliers[j];
    if (mass != 0)
      atoms.push_back({course.knot_at(row.elapsed), true, j, mass, row.weights,
                       mass > 0 ? row.upper : row.lower});
  }
  std::ranges::stable_sort(atoms, {}, &Atom::knot);
  return atoms;
}

Vector dual_point(const Course& course, const Span& span, Index node) {
  Vector z(span.z.cols());
  z << course.polynomials_at(course.witness().dual_x, state_terms, span.element,
                             span.time_at(node)),
      course.polynomials_at(course.witness().dual_u, control_terms, span.element,
                            span.time_at(node));
  return z;
}

AdjointSweep sweep_adjoint(Course& course, const std::vector<Atom>& atoms, bool with_cost) {
  const Model& plant = course.model().plant();
  const Flow& flow = course.space().flow();
  const Index n = plant.states();
  const Vector scale = plant.to_user().diagonal();  // The model's p is this times the user's.
  const auto [jumps, jump_sizes] = jumps_of(course, atoms, with_cost);
  std::vector<Span>& spans = course.spans();
  AdjointSweep sweep{Matrix::Zero(n, jumps.cols()), Matrix(n, spans.size())};
  ForcedAdjointOde ode(plant);

  Vector p = Vector::Zero(n);
  Vector carried = p, gathered = p;  // The terms of p at the segment's end, and of its forcing.
  double in_all = 0;
  for (Index s = std::ssize(spans); s-- > 0;) {
    Span& span = spans[s];
    const Segment& segment = *span.segment;
    if (s + 1 == std::ssize(spans) || spans[s + 1].element != span.element) {
      p += jumps.col(span.element + 1).cwiseProduct(scale);
      carried += jump_sizes.col(span.element + 1).cwiseProduct(scale);
      in_all += jump_sizes.col(span.element + 1).dot(scale);
      if (with_cost) {
        const Vector given = Vector::Map(&course.witness().p.values[span.element * n], n);
        sweep.defects.col(span.element + 1) = p.cwiseQuotient(scale) - given;
        p = given.cwiseProduct(scale);
      }
    }
    const auto [forcing, forcing_sizes] = forcing_on(course, span, with_cost);
    gathered += span.width() * forcing_sizes.cwiseProduct(scale);
    const Matrix spread = segment.transition->sizes.transpose();
    sweep.terms.col(s) = (spread * Vector(carried + gathered)).cwiseQuotient(scale);
    const Vector sizes =
        spread *
        Vector(p.cwiseAbs() + std::min(span.width(), 100 * segment.response_time()) *
                                  forcing_sizes.cwiseProduct(scale)) /
        8;
    ode.place(*segment.cell, flow.back_in_cell(flow.pieces()[span.piece], span.to));
    const double length = flow.pieces()[span.piece].width() * (span.to - span.from) / 2;
    const Matrix values =
        ode.cross({length, segment.rate, adjoint_tolerance, sizes.data(), {}, segment.rings},
                  forcing * scale.asDiagonal(), p);
    span.p = values * scale.cwiseInverse().asDiagonal();
    span.w.resize(legendre::terms, plant.controls());
    course.for_each_node(span, [&](Index j, const Coefficients& data, const RunningTerms& /*at*/) {
      Vector w(plant.controls());
      plant.times_b().from_right(data.b().data(), Vector(values.row(j)).data(), w.data(), 1);
      span.w.row(j) = w;
    });
    if (s > 0 && spans[s - 1].segment == span.segment) continue;
    // Magnitudes grow under a rotation, though the terms don't, so they are held to their sum.
    in_all = std::max(in_all + gathered.sum(), p.cwiseAbs().sum());
    carried =
        (magnitudes(segment.across()).transpose() * carried + spread * gathered).cwiseMin(in_all);
    gathered.setZero();
  }
  sweep.defects.col(0) = p.cwiseQuotient(scale) + jumps.col(0);
  sweep.terms.col(0) += jump_sizes.col(0);
  return sweep;
}

}  // namespace rachford
