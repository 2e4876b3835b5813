#include "engines/sampled/step_scales.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

/// The methods aim at this share of a row's range, which leaves the certificate a digit.
constexpr double aimed_excess = 1e-12;
/// A variable that hardly moves keeps this share of its reach as its size.
constexpr double resting_share = 1e-2;
/// A change by less than this factor isn't worth new weights.
constexpr double like_size = 4;

/// The factor by which the plant's fastest mode grows in a step, or 1.
double growth_of(const SampledModel& model) {
  const SampledForm& form = model.form;
  const Matrix& transition = model.step(model.count() / 2).shape->transition;
  double growth = 1;
  for (const auto& value :
       eigenvalues(transition.block(0, form.controls, form.plant_states, form.plant_states)))
    growth = std::max(growth, std::abs(value));
  return growth;
}

/// With the controls as near to 0 as they may be, and the growth taken out.
Matrix free_motion(const SampledCase& problem, double growth) {
  const SampledModel& model = *problem.model;
  const Index states = model.form.states;
  Matrix z = Matrix::Zero(model.form.width(), model.count() + 1);
  z.col(0).tail(states) = problem.start;
  for (Index k = 0; k < model.count(); ++k) {
    const SampleStep& step = model.step(k);
    for (const TermRows& flat : step.shape->flats) {
      const StepTerm& term = model.form.terms[flat.term];
      if (term.kind == StepTerm::Kind::box)
        z(term.source, k) = std::min(std::max(0.0, step.lower[flat.row]), step.upper[flat.row]);
    }
    const Vector next = step.shape->transition * z.col(k) + step.drift;
    z.col(k + 1).tail(states) = problem.start + (next - problem.start) / growth;
  }
  return z;
}

double change_between(double a, double b) { return a == b ? 1 : std::max(a / b, b / a); }

}  // namespace

void StepScales::find_responses(const SampledModel& model, double growth) {
  const SampledForm& form = model.form;
  const Index m = form.controls;
  inputs_.clear();
  for (Index i = 0; i < m; ++i) inputs_.push_back(i);
  for (const Index i : form.free_start) inputs_.push_back(m + i);
  const Index count = std::ssize(inputs_);
  Matrix moved = Matrix::Zero(form.width(), count);
  for (Index j = 0; j < count; ++j) moved(inputs_[j], j) = 1;
  Response sum{moved, Vector::Zero(count), Vector::Zero(count)};
  Vector price = Vector::Zero(count), fuel = price;
  boxes_.setZero(count);
  boxes_.tail(count - m).setConstant(infinity);
  responses_.clear();
  for (Index k = 0; k <= model.count(); ++k) {
    const SampleStep& step = model.step(k);
    const StepShape& shape = *step.shape;
    sum.curvature += (shape.root * moved).colwise().squaredNorm().transpose();
    price += (moved.transpose() * step.price).cwiseAbs();
    Vector box = Vector::Constant(m, k < model.count() ? infinity : 0);
    for (const TermRows& flat : shape.flats) {
      const StepTerm& term = form.terms[flat.term];
      if (term.kind == StepTerm::Kind::box)
        box[term.source] = step.upper[flat.row] - step.lower[flat.row];
      if (term.kind != StepTerm::Kind::price) continue;
      fuel += step.penalty[flat.row] / 2 *
              (shape.rows.middleRows(flat.row, term.rows()) * moved).colwise().norm().transpose();
    }
    boxes_.head(m) = boxes_.head(m).cwiseMax(box);
    sum.price = price + fuel;
    if (k < model.count()) {
      moved.bottomRows(form.states) = Matrix(shape.transition * moved) / growth;
      sum.gains = sum.gains.cwiseMax(moved.cwiseAbs());
    }
    if ((k & (k + 1)) == 0 || k == model.count()) responses_.push_back(sum);
  }
}

/// Sets the costs to what the free motion incurs, or what it takes to mend its worst violation, and
/// the demands to the inputs that would do that, or else that would reach the nearest bound.
void StepScales::read_demands(const SampledCase& problem, const Matrix& motion) {
  const SampledModel& model = *problem.model;
  const SampledForm& form = model.form;
  struct Nearest {
    double excess = -infinity;
    Vector weights;
  };
  std::vector<Nearest> nearest(form.terms.size());
  costs.setZero(form.parts);
  for (Index k = 0; k <= model.count(); ++k) {
    const SampleStep& step = model.step(k);
    const StepShape& shape = *step.shape;
    const Vector misfit = shape.root * motion.col(k) + step.misfit;
    for (Index i = 0; i < misfit.size(); ++i)
      costs[part_of_[i]] += misfit[i] * misfit[i] / 2 + std::abs(step.price[i]) * ranges_[i];
    const Vector values = shape.rows * motion.col(k) + step.constants;
    for (const TermRows& flat : shape.flats) {
      const Index r = flat.row, entries = form.terms[flat.term].entries;
      const double value = values[r] + values.segment(r + 1, entries).norm();
      double excess = std::max(value - step.upper[r], step.lower[r] - value);
      if (excess == 0) excess = std::min(value - step.upper[r], step.lower[r] - value);
      if (excess != 0 && excess > nearest[flat.term].excess)
        nearest[flat.term] = {excess,
                              shape.row_sizes.middleRows(r, 1 + entries).colwise().maxCoeff()};
    }
  }
  const Index count = std::ssize(inputs_);
  demands_.setZero(count);
  Vector rooms = Vector::Constant(count, infinity);
  for (std::size_t t = 0; t < nearest.size(); ++t) {
    const auto& [excess, weights] = nearest[t];
    if (!std::isfinite(excess)) continue;
    double cheapest = infinity;
    for (const Response& response : responses_) {
      const Vector amounts =
          std::abs(excess) * (response.gains.transpose() * weights).cwiseInverse();
      for (Index j = 0; j < count; ++j) {
        if (!std::isfinite(amounts[j])) continue;
        if (const double cost = response.cost_of(j, amounts[j]); cost > 0)
          cheapest = std::min(cheapest, cost);
        if (&response != &responses_.back()) continue;
        if (excess > 0) demands_[j] = std::max(demands_[j], amounts[j]);
        rooms[j] = std::min(rooms[j], amounts[j]);
      }
    }
    double& cost = costs[form.terms[t].part];
    if (excess > 0 && cheapest < infinity) cost = std::max(cost, cheapest);
  }
  const Response& whole = responses_.back();
  for (Index j = 0; j < count; ++j) {
    if (demands_[j] == 0) demands_[j] = rooms[j] < infinity ? rooms[j] : 1;
    const double bought = whole.curvature[j] > 0 ? whole.price[j] / whole.curvature[j] : infinity;
    double& cost = costs[part_of_[inputs_[j]]];
    cost =
        std::max(cost, whole.price[j] * std::min({bought, boxes_[j], demands_[j] / resting_share}));
  }
  costs = (costs.array() > 0).select(costs, 1);
}

Vector StepScales::reach(const Vector& part_costs, const Vector& limits) const {
  Vector found = Vector::Zero(std::ssize(part_of_));
  for (const auto& [gains, curvature, price] : responses_) {
    for (Index j = 0; j < gains.cols(); ++j) {
      const double cost = part_costs[part_of_[inputs_[j]]];
      const double bought =
          2 * cost / (price[j] + std::sqrt(price[j] * price[j] + 2 * curvature[j] * cost));
      const double amount = std::min({bought, limits[j], boxes_[j]});
      if (amount < infinity) found = found.cwiseMax(amount * gains.col(j));
    }
  }
  return found;
}

void StepScales::start(const SampledCase& problem) {
  const SampledModel& model = *problem.model;
  const double growth = growth_of(model);
  part_of_ = model.form.part_of;
  find_responses(model, growth);
  const Matrix motion = free_motion(problem, growth);
  ranges_ = motion.rowwise().maxCoeff() - motion.rowwise().minCoeff();
  magnitudes_ = motion.cwiseAbs().rowwise().maxCoeff();
  read_demands(problem, motion);
  Vector limits = demands_ / resting_share;
  for (Index j = 0; j < limits.size(); ++j) {
    if (responses_.back().curvature[j] > 0) limits[j] *= 1e6;
  }
  sizes = reach(costs, limits).cwiseMax(ranges_);
  sizes = (sizes.array() > 0).select(sizes, (magnitudes_.array() > 0).select(magnitudes_, 1));
  tolerances = aimed_excess * resting_share * sizes + 2 * epsilon * magnitudes_;
  ++version;
}

double StepScales::follow(const SampledWitness& witness, const Vector& incurred) {
  const Matrix& z = witness.z;
  if (!z.allFinite() || incurred.size() != costs.size()) return 1;
  Vector ranges = z.rowwise().maxCoeff() - z.rowwise().minCoeff();
  const Vector magnitudes = z.cwiseAbs().rowwise().maxCoeff();
  // A cost of 0 tells nothing of the next, and one that is far below its scale may be noise.
  const Vector wanted = (incurred.array() > 0 && incurred.array() < infinity)
                            .select(incurred.cwiseMax(1e-10 * costs), costs);
  const auto is_alike = [](const Vector& a, const Vector& b, double factor) {
    return (a.array() <= factor * b.array() && b.array() <= factor * a.array()).all();
  };
  ranges = ranges.cwiseMax(epsilon * sizes);
  if (is_alike(ranges, ranges_, like_size) && is_alike(wanted, costs, like_size * like_size) &&
      (magnitudes.array() <= like_size * magnitudes_.array()).all())
    return 1;
  Vector limits(std::ssize(inputs_)), free_limits = Vector::Constant(limits.size(), infinity);
  for (Index j = 0; j < limits.size(); ++j) {
    const Index i = inputs_[j];
    const double used = std::max(ranges[i], magnitudes[i]);
    const bool is_free = responses_.back().cost_of(j, 1) == 0;
    limits[j] = used > 1e-9 * sizes[i] ? used / (resting_share * resting_share)
                : is_free              ? sizes[i]
                                       : infinity;
    if (is_free)
      free_limits[j] = limits[j] = std::min(limits[j], std::max(sizes[i], used) / resting_share);
  }
  // A motion that is only noise must not become the size.
  Vector found = (resting_share * reach(wanted, limits))
                     .cwiseMax(ranges)
                     .cwiseMax(1e-6 * reach(wanted, free_limits));
  found = (found.array() > 1e-9 * sizes.array())
              .select(found, sizes * 1e-3)
              .cwiseMax(16 * epsilon * magnitudes);
  double change = 1;
  for (Index i = 0; i < found.size(); ++i)
    change = std::max(change, change_between(found[i], sizes[i]));
  for (Index j = 0; j < costs.size(); ++j)
    change = std::max(change, std::sqrt(change_between(wanted[j], costs[j])));
  sizes = found.cwiseMax(1e-140);
  costs = wanted.cwiseMax(1e-280);
  ranges_ = ranges;
  magnitudes_ = magnitudes;
  tolerances = aimed_excess * ranges + 2 * epsilon * magnitudes + 1e-3 * epsilon * sizes;
  ++version;
  return change;
}

}  // namespace rachford
