#include "engines/elements/program.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

using Density = Eigen::Matrix<double, control_terms, 1>;

}  // namespace

Program::Program(const ProgramTerms& terms, Work& work, const WarmStart* start)
    : elements_(terms.elements),
      work_(work),
      hold_(terms.hold),
      cost_scale_(terms.scales.cost),
      transcription_(terms.model, terms.elements, 1 / cost_scale_, terms.scales.states),
      norms_(terms, transcription_),
      rows_(impose_limits(terms, transcription_)),
      cone_(rows_.limits),
      method_(make_method(start)) {}

InteriorPoint Program::make_method(const WarmStart* start) {
  const OcpQp& qp = transcription_.qp();
  norms_.place(transcription_);
  QpPoint point = start != nullptr ? transcription_.point_of(start->pair) : QpPoint(qp);
  if (start != nullptr) {
    Vector rows;
    qp.rows_at(point.z, rows);
    const double gap = std::min(start->gap / cost_scale_, 1.0);
    cone_.start_from(rows, multipliers_of(start->pair), gap);
    norms_.cones().start_from(rows, norms_.multipliers_of(start->pair), gap);
  }
  return {qp,
          {&cone_, &norms_.cones()},
          {transcription_.sizes(), std::move(rows_.row_damping),
           rows_.has_open_side || norms_.has_open_side()},
          std::move(point)};
}

Vector Program::multipliers_of(const Witness& witness) const {
  Vector found = Vector::Zero(std::ssize(rows_.limits));
  for (Index i = std::ssize(transcription_.equations()); i < found.size(); ++i) {
    const auto& [kind, stage, k, r, term, size, held] = rows_.origins[i];
    double mass = 0;
    if (kind == LimitOrigin::point) {
      mass = witness.point_multipliers[r];
    } else if (term >= held->count) {
      mass = witness.atoms(k, 2 * r + term - held->count);
    } else {
      Density density = Density::Map(
          &witness.densities.values[k * witness.densities.columns + r * control_terms]);
      if (r < elements_[k].fuel.cols()) {  // The fuel bears what it can, and the bounds the rest.
        const double fuel = elements_[k].fuel(0, r);
        const Density sigma = density.cwiseMax(-fuel).cwiseMin(fuel);
        density = kind == LimitOrigin::burn ? sigma : density - sigma;
      }
      mass = elements_[k].width() * held->from_density.row(term).dot(density);
      if (hold_ == Hold::inner && term == 0) mass += witness.atoms(k, 2 * r);
      if (hold_ == Hold::inner && term + 1 == held->count) mass += witness.atoms(k, 2 * r + 1);
    }
    found[i] = rows_.limits[i].sign * mass * size / cost_scale_;
  }
  return found;
}

template <typename Solve>
bool Program::count_work(const Solve& solve) {
  const std::int64_t before = method_.steps();
  status_ = solve();

  const std::int64_t steps = method_.steps() - before;
  if (steps > 0) expansion_.reset();
  work_.steps += steps;
  work_.entries += static_cast<double>(steps) * static_cast<double>(transcription_.qp().entries());
  return steps > 0;
}

bool Program::approach(double tolerance) {
  // The first residuals come from lifting the products, so they add about this share to the gap.
  constexpr double remainder = 1e-3;
  return count_work([&] { return method_.approach(tolerance_ = tolerance, remainder); });
}

void Program::finish(double tolerance) {
  if (std::exchange(is_finished_, true)) return;
  count_work([&] { return method_.finish(tolerance_ = tolerance); });
}

const Expansion& Program::expansion() const {
  if (!expansion_) return expansion_.emplace(transcription_.expand(z()));
  return *expansion_;
}

/// Calls visit(element, share) for the elements that a limit lies in or between.
template <typename Visit>
void Program::for_each_neighbour(const LimitOrigin& origin, const Visit& visit) const {
  if (origin.stage == origin.element) return visit(origin.element, 1.0);
  visit(std::max<Index>(origin.stage - 1, 0), 0.5);
  visit(std::min(origin.stage, std::ssize(elements_) - 1), 0.5);
}

Vector Program::violations() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  const auto excesses = cone_.excesses();
  for (Index i = 0; i < excesses.size(); ++i) {
    if (rows_.origins[i].kind == LimitOrigin::burn) continue;
    const double excess = std::isnan(excesses[i]) ? infinity
                          : rows_.limits[i].equal ? std::abs(excesses[i])
                                                  : excesses[i];
    if (!(excess > 0) || (!is_finished_ && excess < infinity && !cone_.pays_penalty(i))) continue;
    for_each_neighbour(rows_.origins[i],
                       [&](Index k, double /*share*/) { found[k] = std::max(found[k], excess); });
  }
  for (Index i = 0; i < std::ssize(norms_.origins()); ++i) {
    const double excess = norms_.cones().excess(i);
    if (excess <= 0 || (!is_finished_ && excess < infinity && !norms_.cones().pays_penalty(i)))
      continue;
    for_each_neighbour(norms_.origins()[i], [&](Index k, double /*share*/) {
      found[k] = std::isnan(excess) ? infinity : std::max(found[k], excess);
    });
  }
  return found;
}

Vector Program::masses() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  const auto multipliers = cone_.multipliers();
  for (Index i = std::ssize(transcription_.equations()); i < multipliers.size(); ++i) {
    if (rows_.origins[i].kind == LimitOrigin::burn) continue;
    for_each_neighbour(rows_.origins[i], [&](Index k, double share) {
      found[k] += share * std::abs(multipliers[i]);
    });
  }
  for (Index i = 0; i < std::ssize(norms_.origins()); ++i) {
    for_each_neighbour(norms_.origins()[i], [&](Index k, double share) {
      found[k] += share * norms_.cones().multiplier(i)[0];
    });
  }
  return found;
}

Vector Program::fuel() const {
  Vector found = Vector::Zero(std::ssize(elements_));
  const auto excesses = cone_.excesses();
  for (Index i = 0; i < excesses.size() && elements_[0].fuel.size() > 0; ++i) {
    if (rows_.origins[i].kind == LimitOrigin::burn)
      found[rows_.origins[i].element] += rows_.limits[i].penalty * std::abs(excesses[i]);
  }
  return found;
}

double Program::cost_size() const {
  const auto [quadratic, price] = transcription_.cost(z());
  double held_fuel = 0;
  for (const Element& element : elements_) {
    for (Index i = 0; i < element.fuel.cols(); ++i) {
      if (const auto level = element.held(i))
        held_fuel += element.width() * std::abs(level->dot(element.fuel.col(i)));
    }
  }
  return quadratic + std::abs(price) + fuel().sum() * cost_scale_ + held_fuel;
}

Vector Program::gaps_to(const Program& other) const {
  const OcpQp& qp = transcription_.qp();
  Vector gaps = other.fuel() * (other.cost_scale_ / cost_scale_), rows;
  const Vector squares = qp.curvatures(other.z() - z());
  gaps += squares.head(gaps.size());
  gaps.tail(1) += squares.tail(1);
  qp.rows_at(other.z(), rows);
  const auto multipliers = cone_.multipliers();
  for (Index i = 0; i < multipliers.size(); ++i) {
    const RowLimit& limit = rows_.limits[i];
    const LimitOrigin& origin = rows_.origins[i];
    if (origin.kind == LimitOrigin::burn) {
      gaps[origin.element] -= multipliers[i] * rows[limit.row];
      continue;
    }
    double gap = multipliers[i] * (limit.bound - limit.sign * rows[limit.row]);
    // The outer control's coefficients swing, and only their sum has a meaning.
    if (hold_ != Hold::inner) gap = std::abs(gap);
    for_each_neighbour(origin, [&](Index k, double share) { gaps[k] += share * gap; });
  }
  for (Index i = 0; i < std::ssize(norms_.origins()); ++i) {
    const double gap = norms_.cones().pairing(i, rows);
    for_each_neighbour(norms_.origins()[i], [&](Index k, double share) {
      gaps[k] += share * (hold_ == Hold::inner ? gap : std::abs(gap));
    });
  }
  return gaps.cwiseAbs();
}

void Program::add_dual(Witness& witness) const {
  const Index equations = std::ssize(transcription_.equations());
  // In a proof of infeasibility, the trace of multiplier that an idle limit keeps could point at a
  // missing bound.
  double trace = hold_ == Hold::conflict ? 1e-12 * peak(cone_.multipliers()) : 0;
  for (Index i = 0; i < std::ssize(norms_.origins()) && hold_ == Hold::conflict; ++i)
    trace = std::max(trace, 1e-12 * norms_.cones().multiplier(i)[0]);
  const Vector multipliers =
      (cone_.multipliers().array().abs() > trace).select(cone_.multipliers(), 0);
  transcription_.add_dual(expansion(), method_.point(), method_.gradient(),
                          multipliers.head(equations), witness);
  for (Index i = equations; i < multipliers.size(); ++i) {
    const auto& [kind, stage, k, r, term, size, held] = rows_.origins[i];
    const double mass = rows_.limits[i].sign * multipliers[i] * cost_scale_ / size;
    if (kind == LimitOrigin::point) {
      witness.point_multipliers[r] += mass;
    } else if (term >= held->count) {
      witness.atoms(k, 2 * r + term - held->count) += mass;
    } else {
      Density::Map(&witness.densities(k, r * control_terms)) +=
          mass / elements_[k].width() * held->to_density.col(term).head<control_terms>();
    }
  }
  norms_.add_dual(trace, witness);
  transcription_.add_held_multipliers(z(), witness);
}

}  // namespace rachford
