#include "certificate/general/gap.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

using legendre::terms;

/// z − reference is good to about 1e-13 of its terms, and J to the square of that. The solver
/// leaves some 1e-14 of the energy that the prices would call for. Below these shares J counts as
/// vanishing.
constexpr double vanishing = 1e-25;
constexpr double vanishing_price = 1e-12;
/// The gap is then relative to these shares of those terms.
constexpr double share_of_terms = 1e-6;
constexpr double share_of_price = 1e-3;

/// The multipliers of the controls' bounds that suit `slope`, the Lagrangian's gradient in u at
/// `dual`, best: those of the pointwise minimum over the box. Any of the right sign would be valid.
Vector best_box_multipliers(const Matrix& r, const Vector& slope, const Vector& dual,
                            const Coefficients& plant) {
  Vector u = dual;
  Vector multipliers = Vector::Zero(u.size());
  for (int sweep = 0; sweep < 1000; ++sweep) {
    const Vector before = u;
    for (Index i = 0; i < u.size(); ++i) {
      const double free = u[i] - (slope[i] + r.col(i).dot(u - dual)) / r(i, i);
      u[i] = std::min(std::max(free, plant.lower()[i]), plant.upper()[i]);
      multipliers[i] = r(i, i) * (free - u[i]);
    }
    if (r.isDiagonal(0) || ((u - before).array().abs() <= 4 * epsilon * u.array().abs()).all())
      break;
  }
  return multipliers;
}

/// With 0 × ∞ = 0, for a missing bound.
double times(double multiplier, double slack) { return multiplier == 0 ? 0 : multiplier * slack; }

/// The least size, in the model's units, that a row's bounds demand of the state.
double demanded_state(const Course& course, const Vector& weights, double lower, double upper) {
  const double length = weights.cwiseAbs().dot(course.model().plant().to_user().diagonal());
  return length > 0 ? std::max({lower, -upper, 0.0}) / length : 0;
}

void add_terminal_cost(const Course& course, Cost& cost, double& cancelling) {
  const TerminalCost& terminal = course.model().terminal();
  const Vector end = course.state_at(course.elements());
  const Vector apart = end - terminal.reference;
  const Vector sizes = 2 * terminal.reference.cwiseAbs();
  const double quadratic = apart.dot(terminal.h * apart) / 2;
  cost.parts.terminal = quadratic + terminal.price.dot(end);
  cancelling += sizes.dot(magnitudes(terminal.h) * sizes) / 2;
}

}  // namespace

Vector unit_reach(const Course& course) {
  Vector squares = Vector::Zero(course.model().states());
  for (const Piece& piece : course.space().flow().pieces())
    squares += piece.data->reach.colwise().squaredNorm();
  return squares.cwiseSqrt().cwiseProduct(course.model().plant().to_user().diagonal());
}

double largest_gain(const Course& course) {
  return peak(unit_reach(course).cwiseProduct(course.model().plant().from_user().diagonal()));
}

Cost cost_of(const Course& course) {
  const Index n = course.model().states(), m = course.model().controls();
  Cost cost;
  cost.energies.setZero(m);
  CostParts& parts = cost.parts;
  double cancelling = 0;
  double demanded = peak(course.model().plant().conditions().e);
  for (const PointRow& row : course.model().points())
    demanded = std::max(demanded, demanded_state(course, row.weights, row.lower, row.upper));
  double priced = 0;  // The energy of the control that the prices alone would call for.
  Vector state_prices = course.model().terminal().price.cwiseAbs();
  for (const Span& span : course.spans()) {
    const bool fitted = peak(span.segment->cell->misfit) > 0;
    const RunningTerms misfit =
        fitted ? course.model().misfit_in(*span.segment->cell) : RunningTerms();
    course.for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
      const double weight = span.weight(j);
      const Vector z = span.z.row(j);
      const Vector apart = z - at.reference;
      const Vector x = apart.head(n), u = apart.tail(m);
      parts.state += weight * x.dot(at.h.topLeftCorner(n, n) * x) / 2;
      parts.cross += weight * x.dot(at.h.topRightCorner(n, m) * u);
      parts.control += weight * u.dot(at.h.bottomRightCorner(m, m) * u) / 2;
      parts.price += weight * at.price.dot(z);
      cost.energies += weight / 2 * plant.r().cwiseProduct(z.tail(m).cwiseAbs2());
      const Vector sizes = 2 * at.reference.cwiseAbs();
      cancelling += weight * sizes.dot(magnitudes(at.h) * sizes) / 2;
      for (Index r = m; r < at.weights.rows() && j == 0; ++r) {
        demanded = std::max(
            demanded, demanded_state(course, at.weights.row(r).head(n), at.lower[r], at.upper[r]));
      }
      const Vector pull = (at.price - at.h * at.reference).cwiseAbs();
      if (peak(at.price) > 0) {
        state_prices += weight * pull.head(n);
        priced += weight / 2 * pull.tail(m).cwiseAbs2().cwiseQuotient(plant.r()).sum();
      }
      if (!fitted) return;
      const Vector away = apart.cwiseAbs();
      cost.misfit += weight * (away.dot(misfit.h * away / 2 + magnitudes(at.h) * misfit.reference) +
                               misfit.price.dot(z.cwiseAbs()));
    });
  }
  add_terminal_cost(course, cost, cancelling);
  cost.total = parts.control + parts.state + parts.cross + parts.price + parts.terminal;
  cost.size = std::abs(parts.control) + std::abs(parts.state) + std::abs(parts.cross) +
              std::abs(parts.price) + std::abs(parts.terminal);
  // Only the data enter here. An answer with huge states or multipliers must not widen its own
  // tolerance.
  const double gain = largest_gain(course);
  cancelling +=
      std::pow(std::max(course.space().cancelling_control(), gain > 0 ? demanded / gain : 0), 2) /
      2;
  priced += std::pow(unit_reach(course).dot(state_prices), 2) / 2;
  if (cost.size <= vanishing * cancelling + vanishing_price * priced)
    cost.size = share_of_terms * cancelling + share_of_price * priced;
  return cost;
}

Gap duality_gap(Course& course, const std::vector<Atom>& atoms) {
  const QuadraticModel& model = course.model();
  const Index n = model.states(), m = model.controls(), count = course.elements();
  Gap gap{0, Vector::Zero(count), Matrix::Zero(n, count)};
  const auto add = [&](Index element, double term) {
    gap.value += term;
    gap.blame[element] += std::abs(term);
  };
  Matrix r;
  std::function<void(Eigen::Ref<Matrix>)> divide_by_r;
  for (Span& span : course.spans()) {
    span.unclipped.resize(terms, m);
    course.for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
      if (r.size() == 0 || r != at.h.bottomRightCorner(m, m))
        divide_by_r = factor_square(r = at.h.bottomRightCorner(m, m));
      Vector dual = dual_point(course, span, j);
      Matrix sides = course.densities_at(span.element, span.time_at(j));
      Vector densities = sides.col(1) - sides.col(0);
      Vector box = densities.head(m);
      densities.head(m).setZero();
      Vector slope =
          (at.h * Vector(dual - at.reference) + at.price + at.weights.transpose() * densities)
              .tail(m) -
          Vector(span.w.row(j));
      // With a cross term û enters the adjoint, and must stay near the polynomial that was
      // integrated.
      const Matrix cross = at.h.topRightCorner(n, m);
      if (peak(cross) == 0) {
        box = best_box_multipliers(r, slope, dual.tail(m), plant);
        sides.topRows(m) << (-box).cwiseMax(0), box.cwiseMax(0);
      }
      const Vector unbounded = slope;
      slope += box;
      divide_by_r(slope);
      for (Index i = 0; i < m; ++i) {
        span.unclipped(j, i) =
            dual[n + i] - (unbounded[i] - r.col(i).dot(slope)) / r(i, i) - slope[i];
      }
      dual.tail(m) -= slope;
      gap.leftover.col(span.element) += span.weight(j) * (cross * slope).cwiseAbs();
      const Vector apart = Vector(span.z.row(j)) - dual;
      add(span.element, span.weight(j) * apart.dot(at.h * apart) / 2);
      for (Index row = 0; row < model.rows(); ++row) {
        add(span.element,
            span.weight(j) * (times(sides(row, 0), span.rows(j, row) - at.lower[row]) +
                              times(sides(row, 1), at.upper[row] - span.rows(j, row))));
      }
    });
  }
  for (const Atom& atom : atoms) {
    const double term = atom.mass * (atom.bound - atom.weights.dot(course.state_at(atom.knot)));
    add(std::max<Index>(atom.knot - 1, 0), term / 2);
    add(std::min(atom.knot, count - 1), term / 2);
  }
  const Witness& witness = course.witness();
  const Vector apart =
      course.state_at(count) -
      course.polynomials_at(witness.dual_x, state_terms, count - 1, witness.elapsed.back());
  add(count - 1, apart.dot(model.terminal().h * apart) / 2);
  return gap;
}

}  // namespace rachford
