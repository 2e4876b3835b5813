#include "engines/elements/program.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

/// A row without u gets fewer averages than the control has terms, or they could not all be met.
constexpr int state_averages = 6;

/// The conditions and the controls' bounds give way last.
constexpr double condition_price = 1e6;
constexpr double control_price = 1e3;

/// A bound this many times a row's size away is left to the certificate.
constexpr double far = 1e8;

Functionals coefficients(int terms) {
  Functionals found{Matrix::Zero(terms, state_terms), terms};
  found.matrix.leftCols(terms) = bernstein::from_legendre(terms);
  return found;
}

Functionals averages(int terms, bool with_ends) {
  Functionals found{Matrix::Zero(terms + (with_ends ? 2 : 0), state_terms), terms};
  found.matrix.topLeftCorner(terms, terms) = terms * bernstein::to_legendre(terms).transpose();
  if (with_ends) {
    found.matrix.row(terms) = legendre::basis_at(-1).head(state_terms);
    found.matrix.row(terms + 1) = legendre::basis_at(1).head(state_terms);
  }
  return found;
}

bool is_inner(Hold hold) { return hold == Hold::inner || hold == Hold::clean; }

const Functionals& of_control(Hold hold) {
  static const Functionals inner = coefficients(control_terms),
                           outer = averages(control_terms, false);
  return is_inner(hold) ? inner : outer;
}

}  // namespace

double Scales::at(double elapsed, const Vector& weights, double bound, double peak_size) const {
  constexpr double widest_range = 1e3;
  if (ends.empty()) return peak_size;
  const Index k = std::lower_bound(ends.begin(), ends.end() - 1, elapsed) - ends.begin();
  const double size =
      weights.cwiseAbs().dot(local.col(k).head(weights.size())) + std::max(bound, 0.0);
  return size > 0 ? std::min(peak_size, widest_range * size) : peak_size;
}

double Scales::on(const Element& element, Index row) const {
  return at((element.begin + element.end) / 2, element.maps->weights.row(row),
            std::max(element.lower(0, row), -element.upper(0, row)), rows[row]);
}

const Functionals& functionals(const QuadraticModel& model, const Element& element, Index row,
                               Hold hold) {
  static const Functionals of_any = coefficients(state_terms),
                           without_control = averages(state_averages, true);
  const auto weights = element.maps->weights.row(row);
  if (!is_inner(hold))
    return peak(weights.tail(model.controls())) > 0 ? of_control(hold) : without_control;
  const bool constant = legendre::is_constant(element.lower.col(row)) &&
                        legendre::is_constant(element.upper.col(row)) &&
                        (row < model.controls() || !element.maps->varies);
  return constant && peak(weights.head(model.states())) == 0 ? of_control(hold) : of_any;
}

Program::Program(const QuadraticModel& model, const std::vector<Element>& elements,
                 const WorkingSet& working, Hold hold, const Scales& scales, double tolerance,
                 std::int64_t& steps, std::span<const BoundShift> shifts)
    : model_(model),
      elements_(elements),
      hold_(hold),
      scales_(scales),
      tolerance_(tolerance),
      shifts_(shifts),
      transcription_(model, elements, 1 / scales.cost, scales.states) {
  if (hold == Hold::conflict) {
    scales_.price = 1;
    transcription_.make_linear(scales.rows.head(model.controls()));
  }
  if (hold == Hold::clean) transcription_.smooth();
  for (const Transcription::Equation& equation : transcription_.equations()) {
    add_limits(equation.place, equation.target, equation.target, condition_price * scales_.price,
               {Origin::equation, equation.place.stage, -1, 0, 0, 1});
  }
  hold_points();
  for (Index k = 0; k < working.cols(); ++k) {
    for (Index r = 0; r < model.rows(); ++r) {
      if (elements[k].held(r)) continue;
      std::optional<Index> first_row;
      if (working(2 * r, k) || working(2 * r + 1, k))
        first_row = hold_row(k, r, working(2 * r, k), working(2 * r + 1, k));
      if (r < elements[k].fuel.cols() && hold != Hold::conflict) charge_fuel(k, r, first_row);
    }
  }
  transcription_.complete();
  place_limits();
  solution_ = solve_program(transcription_.chain(), limits_, tolerance, steps);
}

void Program::place_limits() {
  constexpr double wide = 100;  // A range of this many sizes is as good as open.
  double widest = 0;
  for (const Element& element : elements_) widest = std::max(widest, element.width());
  // The square root takes the fewest steps. But the width itself picks, among many optimal
  // controls, one that doesn't show the mesh.
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    const Origin& origin = origins_[i];
    RowLimit& limit = limits_[i];
    limit.row = transcription_.row_at({origin.stage, limit.row});
    if (origin.kind == Origin::point) {
      const PointRow& row = model_.points()[origin.row];
      limit.one_sided = row.upper - row.lower > wide * origin.size;
    }
    if (origin.element < 0) continue;
    const Element& element = elements_[origin.element];
    const double root = std::sqrt(element.width() / widest);
    limit.share = hold_ == Hold::clean ? root * std::max(root, 0.1) : root;
    if (origin.row >= model_.controls()) {
      limit.one_sided =
          element.upper(0, origin.row) - element.lower(0, origin.row) > wide * origin.size;
    } else if (model_.may_jump(origin.row) && hold_ != Hold::conflict) {
      limit.damping = element.width() / elements_.back().end;
    }
  }
}

void Program::add_limits(Transcription::Place place, double lower, double upper, double price,
                         const Origin& origin) {
  const auto add = [&](double sign, double bound) {
    limits_.push_back({place.row, sign, sign * bound, lower == upper, price});
    origins_.push_back(origin);
  };
  if (upper < far) add(1, upper);
  if (lower > -far && lower != upper) add(-1, lower);
}

BoundShift Program::shift_of(bool is_point, Index place) const {
  BoundShift sum;
  for (const BoundShift& shift : shifts_) {
    if (shift.label->is_point == is_point && shift.label->place == place)
      sum = {shift.label, sum.lower + shift.lower, sum.upper + shift.upper};
  }
  return sum;
}

void Program::hold_points() {
  for (Index j = 0; j < std::ssize(model_.points()); ++j) {
    const PointRow& row = model_.points()[j];
    double size =
        row.weights.cwiseAbs().dot(scales_.states) + std::max({row.lower, -row.upper, 0.0});
    size =
        size > 0 ? scales_.at(row.elapsed, row.weights, std::max(row.lower, -row.upper), size) : 1;
    const Index knot = transcription_.knot_at(row.elapsed);
    if (transcription_.is_fixed(knot, row.weights)) continue;
    const BoundShift shift = shift_of(true, j);
    add_limits(transcription_.add_state_row(knot, row.weights / size),
               (row.lower + shift.lower) / size, (row.upper + shift.upper) / size, scales_.price,
               {Origin::point, knot, -1, j, 0, size});
  }
}

std::optional<Index> Program::hold_row(Index k, Index r, bool lower, bool upper) {
  holds_any_interval_ = true;
  const Element& element = elements_[k];

  const Functionals& held = functionals(model_, element, r, hold_);
  const Matrix& matrix = held.matrix;
  const int count = held.averages;
  const double size = scales_.on(element, r);
  const double price = scales_.price * (r < model_.controls() ? control_price : 1);
  const Matrix maps = transcription_.reduced(
      k, matrix * element.maps->rows.middleRows(r * state_terms, state_terms) / size);
  const bool needs_bounds = r < model_.controls() && model_.may_jump(r);
  const auto bounds = [&](const Matrix& series, double shift, bool in_play,
                          double otherwise) -> Vector {
    // Nothing but its bounds may hold a control without weight, so it gets far ones if it has none.
    if (!in_play || !std::isfinite(series(0, r)))
      return Vector::Constant(
          maps.rows(), in_play && needs_bounds ? std::copysign(far / 2, otherwise) : otherwise);
    const Vector values =
        (matrix * Vector(series.col(r).head(state_terms) / size)).array() + shift / size;
    return needs_bounds ? values.cwiseMax(-far / 2).cwiseMin(far / 2) : values;
  };
  const BoundShift shift = shift_of(false, r);
  const Vector lowers = bounds(element.lower, shift.lower, lower, -infinity),
               uppers = bounds(element.upper, shift.upper, upper, infinity);
  const Index last = maps.cols() - 1;
  Transcription::Place place;
  for (Index i = 0; i < count; ++i) {
    place = transcription_.add_row(k, maps.row(i).head(last));
    add_limits(place, lowers[i] - maps(i, last), uppers[i] - maps(i, last), price,
               {Origin::functional, k, k, r, i, size});
  }
  if (&held == &of_control(hold_)) return place.row + 1 - count;
  if (maps.rows() == count) return std::nullopt;

  // A knot's value is held from the left, and from the right too where the data may jump.
  const Cell& cell = model_.cell_at((element.begin + element.end) / 2);
  const bool after_a_break =
      k == 0 ||
      model_.cell_at((elements_[k - 1].begin + elements_[k - 1].end) / 2).stretch != cell.stretch;
  Coefficients plant = model_.plant().constants();
  RunningTerms at = model_.constants();
  for (Index side = after_a_break ? 0 : 1; side < 2; ++side) {
    if (element.maps->varies)
      model_.evaluate(cell, side == 0 ? element.begin : element.end, plant, at);
    const Vector weights = at.weights.row(r).head(model_.states());
    if (transcription_.is_fixed(k + side, weights)) continue;
    add_limits(transcription_.add_state_row(k + side, weights / size), lowers[count + side],
               uppers[count + side], price,
               {Origin::functional, k + side, k, r, count + side, size});
  }
  return std::nullopt;
}

/// Fuel is the price of breaking u = 0. The inner program pays it on each Bernstein coefficient,
/// which is no less than ∫ fuel |u|. The outer one pays it on each average, so that its multipliers
/// are the coefficients of a σ with |σ| ≤ fuel.
void Program::charge_fuel(Index k, Index i, std::optional<Index> first_row) {
  const Element& element = elements_[k];
  const double size = scales_.on(element, i);
  const Vector prices = of_control(is_inner(hold_) ? Hold::outer : Hold::inner).matrix *
                        Vector(element.fuel.col(i).head(state_terms)) *
                        (element.width() / control_terms * size / scales_.cost);
  Matrix maps;
  if (!first_row) {
    maps = transcription_.reduced(
        k, of_control(hold_).matrix * element.maps->rows.middleRows(i * state_terms, state_terms) /
               size);
  }
  for (Index j = 0; j < control_terms; ++j) {
    if (!(prices[j] > 0)) continue;
    const Transcription::Place place =
        first_row ? Transcription::Place{k, *first_row + j}
                  : transcription_.add_row(k, maps.row(j).head(maps.cols() - 1));
    add_limits(place, 0, 0, prices[j], {Origin::burn, k, k, i, j, size});
  }
}

/// Calls visit(element, share) for the elements that a limit lies in or between.
template <typename Visit>
void Program::for_each_neighbour(const Origin& origin, const Visit& visit) const {
  if (origin.stage == origin.element) return visit(origin.element, 1.0);
  visit(std::max<Index>(origin.stage - 1, 0), 0.5);
  visit(std::min(origin.stage, std::ssize(elements_) - 1), 0.5);
}

Vector Program::breaches() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    if (origins_[i].kind == Origin::burn) continue;
    const double excess = solution_->excesses[static_cast<Index>(i)];
    const double breach = std::isnan(excess) ? infinity
                          : limits_[i].equal ? std::abs(excess)
                                             : excess;
    for_each_neighbour(origins_[i],
                       [&](Index k, double /*share*/) { found[k] = std::max(found[k], breach); });
  }
  return found;
}

Vector Program::masses() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  for (Index i = std::ssize(transcription_.equations()); i < std::ssize(limits_); ++i) {
    if (origins_[i].kind == Origin::burn) continue;
    for_each_neighbour(origins_[i], [&](Index k, double share) {
      found[k] += share * std::abs(solution_->multipliers[i]);
    });
  }
  return found;
}

Vector Program::fuel() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  for (Index i = 0; i < std::ssize(limits_); ++i) {
    if (origins_[i].kind == Origin::burn)
      found[origins_[i].element] += limits_[i].price * std::abs(solution_->excesses[i]);
  }
  return found;
}

double Program::cost_size() const {
  const auto [quadratic, price] = transcription_.cost(z());
  return quadratic + std::abs(price) + fuel().sum() * scales_.cost;
}

Vector Program::gaps_to(const Program& other) const {
  const Chain& chain = transcription_.chain();
  Vector gaps = other.fuel() * (other.scales_.cost / scales_.cost);
  const Vector apart = other.z() - z();
  for (Index k = 0; k < chain.size(); ++k) {
    gaps[std::min(k, gaps.size() - 1)] +=
        (chain.stages[k].root * chain.of(k, apart)).squaredNorm() / 2;
  }
  const Vector rows = chain.rows_at(other.z());
  for (Index i = 0; i < std::ssize(limits_); ++i) {
    const RowLimit& limit = limits_[i];
    if (origins_[i].kind == Origin::burn) {
      gaps[origins_[i].element] -= solution_->multipliers[i] * rows[limit.row];
      continue;
    }
    double gap = solution_->multipliers[i] * (limit.bound - limit.sign * rows[limit.row]);
    // The outer control's coefficients swing, and only their sum has a meaning.
    if (hold_ != Hold::inner) gap = std::abs(gap);
    for_each_neighbour(origins_[i], [&](Index k, double share) { gaps[k] += share * gap; });
  }
  return gaps.cwiseAbs();
}

void Program::add_dual(Witness& witness) const {
  const Index equations = std::ssize(transcription_.equations());
  // In a proof of infeasibility, the trace of multiplier that an idle limit keeps could point at a
  // missing bound.
  const double trace = hold_ == Hold::conflict ? 1e-12 * peak(solution_->multipliers) : 0;
  const Vector multipliers =
      (solution_->multipliers.array().abs() > trace).select(solution_->multipliers, 0);
  transcription_.add_dual(solution_->point, solution_->gradient, multipliers.head(equations),
                          witness);
  static const Matrix elevated = bernstein::elevation(state_averages, control_terms);
  for (Index i = equations; i < std::ssize(limits_); ++i) {
    const auto& [kind, stage, k, r, term, size] = origins_[i];
    const double multiplier = limits_[i].sign * multipliers[i] * scales_.cost / size;
    if (kind == Origin::point) {
      witness.point_multipliers[r] += multiplier;
      continue;
    }
    const int count = functionals(model_, elements_[k], r, hold_).averages;
    if (term >= count) {
      witness.atoms(k, 2 * r + term - count) += multiplier;
      continue;
    }
    auto density = Vector::Map(&witness.densities(k, r * control_terms), control_terms);
    const double height = multiplier * count / elements_[k].width();
    if (count == control_terms) {
      density[term] += height;
    } else {
      density += height * elevated.col(term);
    }
  }
}

}  // namespace rachford
