#include "certificate/general/cost.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// z − reference is good to about 1e-13 of its terms, and J to the square of that. The solver
/// leaves some 1e-14 of the energy that the prices would call for. Below these shares J counts as
/// vanishing.
constexpr double vanishing = 1e-25;
constexpr double vanishing_price = 1e-12;
/// The gap is then relative to these shares of those terms.
constexpr double share_of_terms = 1e-6;
constexpr double share_of_price = 1e-3;

/// The terms that a vanishing cost is measured against. Only the data enter here: an answer with
/// huge states or multipliers must not widen its own tolerance.
class Yardstick {
 public:
  explicit Yardstick(const Course& course)
      : course_(course),
        model_(course.model()),
        demanded_(peak(model_.plant().conditions().e)),
        state_prices_(model_.terminal().price.cwiseAbs()) {
    for (const PointRow& row : model_.points()) demand(row.weights, row.lower, row.upper);
    add_reference(1, model_.terminal().h, model_.terminal().reference);
  }

  void add(double weight, const Coefficients& plant, const RunningTerms& at, bool with_rows) {
    const Index n = model_.states(), m = model_.controls();
    if (peak(at.reference) > 0) {
      const Vector sizes = 2 * at.reference.cwiseAbs();
      cancelling_ +=
          weight * sizes.dot(model_.times_h().magnitudes_transposed_times(at.h, sizes)) / 2;
    }
    for (Index r = m; r < at.weights.rows() && with_rows; ++r)
      demand(at.weights.row(r).head(n), at.lower[r], at.upper[r]);
    const Vector largest = plant.lower().cwiseAbs().cwiseMax(plant.upper().cwiseAbs());
    box_square_ += weight * plant.r().dot(largest.cwiseAbs2());
    if (peak(at.price) + peak(at.fuel) == 0) return;
    const Vector pull = (at.price - at.h * at.reference).cwiseAbs();
    state_prices_ += weight * pull.head(n);
    for (Index i = 0; i < m; ++i)
      priced_ += weight * gain_of(pull[n + i] + at.fuel[i], plant.r()[i], largest[i]);
  }

  /// The norm of the largest control in the box. A box of no size limits nothing here.
  [[nodiscard]] double box_norm() const {
    return box_square_ > 0 ? std::sqrt(box_square_) : infinity;
  }

  /// `size`, unless that vanishes.
  [[nodiscard]] double measure(double size) const {
    const double gain = largest_gain(course_);
    const double control =
        std::max(course_.space().cancelling_control(), gain > 0 ? demanded_ / gain : 0);
    const double cancelling = cancelling_ + control * control / 2;
    const double priced = priced_ + model_.jump_cost() +
                          gain_of(unit_reach(course_).dot(state_prices_), 1, box_norm());
    return size <= vanishing * cancelling + vanishing_price * priced
               ? share_of_terms * cancelling + share_of_price * priced
               : size;
  }

 private:
  /// About what a control of at most `largest` gains from a price.
  static double gain_of(double price, double weight, double largest) {
    return price * std::min(price / (2 * weight), largest);
  }

  void add_reference(double weight, const Matrix& h, const Vector& reference) {
    if (peak(reference) == 0) return;
    const Vector sizes = 2 * reference.cwiseAbs();
    cancelling_ += weight * sizes.dot(magnitudes(h) * sizes) / 2;
  }

  void demand(const Vector& weights, double lower, double upper) {
    const double length = weights.cwiseAbs().dot(model_.plant().to_user().diagonal());
    if (length > 0) demanded_ = std::max({demanded_, lower / length, -upper / length});
  }

  const Course& course_;
  const QuadraticModel& model_;
  double demanded_;  // The least size of the state that the data demand, in the model's units.
  Vector state_prices_;
  double cancelling_ = 0, priced_ = 0, box_square_ = 0;
};

/// ∫ fuel · |u| dt, between the roots of u.
double fuel_on(const Span& span, const Matrix& fuel) {
  double sum = 0;
  for (Index i = 0; i < fuel.cols(); ++i) {
    const legendre::Polynomial u = legendre::interpolate(span.z.rightCols(fuel.cols()).col(i)),
                               weight = legendre::interpolate(fuel.col(i));
    std::vector<double> roots;
    legendre::append_roots(u, roots);
    if (roots.empty()) {
      sum += std::abs(u.dot(weight));
      continue;
    }
    for (const Arc& part : parts_between(std::move(roots))) {
      const legendre::Square basis = legendre::basis_on(part.from, part.to);
      sum += std::abs(weights_on(part).dot((basis * u).cwiseProduct(basis * weight)));
    }
  }
  return span.width() * sum;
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
  const QuadraticModel& model = course.model();
  const Index n = model.states(), m = model.controls();
  Cost cost;
  cost.energies.setZero(m);
  CostParts& parts = cost.parts;
  Yardstick yardstick(course);
  Matrix fuel(legendre::terms, m);
  for (const Span& span : course.spans()) {
    const bool fitted = peak(span.segment->cell->misfit) > 0;
    const RunningTerms misfit = fitted ? model.misfit_in(*span.segment->cell) : RunningTerms();
    course.for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
      const double weight = span.weight(j);
      const Vector z = span.z.row(j);
      const Vector apart = z - at.reference;
      Vector x = apart, u = apart;
      x.tail(m).setZero();
      u.head(n).setZero();
      const Vector pull_of_u = model.times_h().times(at.h, u);
      parts.state += weight * x.dot(model.times_h().times(at.h, x)) / 2;
      parts.cross += weight * x.dot(pull_of_u);
      parts.control += weight * u.dot(pull_of_u) / 2;
      parts.price += weight * at.price.dot(z);
      fuel.row(j) = at.fuel;
      cost.energies += weight / 2 * at.h.diagonal().tail(m).cwiseProduct(z.tail(m).cwiseAbs2());
      yardstick.add(weight, plant, at, j == 0);
      if (!fitted) return;
      const Vector away = apart.cwiseAbs();
      cost.misfit +=
          weight * (away.dot(misfit.h * away / 2 + magnitudes(at.h) * misfit.reference) +
                    misfit.price.dot(z.cwiseAbs()) + misfit.fuel.dot(z.tail(m).cwiseAbs()));
    });
    if (model.has_fuel()) parts.fuel += fuel_on(span, fuel);
  }
  const TerminalCost& terminal = model.terminal();
  const Vector end = course.state_at(course.elements());
  const Vector apart = end - terminal.reference;
  parts.terminal = apart.dot(terminal.h * apart) / 2 + terminal.price.dot(end);
  for (const double part :
       {parts.control, parts.state, parts.cross, parts.price, parts.fuel, parts.terminal}) {
    cost.total += part;
    cost.size += std::abs(part);
  }
  cost.size = yardstick.measure(cost.size);
  cost.norm = std::min(std::sqrt(2 * cost.size), yardstick.box_norm());
  return cost;
}

}  // namespace rachford
