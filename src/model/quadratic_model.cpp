#include "model/quadratic_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/convexity.hpp"
#include "model/general.hpp"
#include "model/scaling/metric.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using Kind = Extra::Kind;

std::string cell_place(Index i, Index j) {
  return fmt::format(" (row {}, column {})", i + 1, j + 1);
}
std::string entry_place(Index i) { return fmt::format(" (entry {})", i + 1); }

double checked_at(const Extra& entry, double t) {
  const double value = entry.signal(t);
  entry.check(value, entry.signal.is_constant() ? not_a_number : t);
  return value;
}

/// A row's function need not be defined where the row doesn't hold.
Signal only_within(const Signal& signal, const Inequality& row, double otherwise) {
  if (signal.is_constant()) return signal;
  return [=, from = row.from, to = row.to](double t) {
    return t >= from && t <= to ? signal(t) : otherwise;
  };
}

/// The fit of a weight that touches 0 may dip below it, so the user's own functions have the last
/// word.
void require_convex_fit(const QuadraticModel& model, const Matrix& h,
                        const std::vector<std::string>& names, double t) {
  try {
    require_convex(h, model.states(), names, t);
  } catch (const InputError&) {
    if (std::isnan(t)) throw;
    require_convex(model.unfitted(h, t), model.states(), names, t);
  }
}

/// Marks the controls that a singular R leaves free to jump: all of them, unless only its zero rows
/// make it singular.
void mark_jumping(const Matrix& r, std::vector<bool>& jumping) {
  std::vector<Index> weighted;
  for (Index i = 0; i < r.rows(); ++i) {
    if (r(i, i) > 0) weighted.push_back(i);
  }
  if (is_singular(r(weighted, weighted))) jumping.assign(jumping.size(), true);
}

/// At the ends and the Gauss nodes of each cell, which resolve the data. `jumping` holds the
/// weightless controls, and gains any others that may jump.
void check_terms(const QuadraticModel& model, const std::vector<Inequality>& rows,
                 const std::vector<std::string>& names, const std::string& weight_key,
                 std::vector<bool>& jumping) {
  const Index m = model.controls();
  const Model& plant = model.plant();
  Coefficients data = plant.constants();
  RunningTerms terms = model.constants();
  Matrix checked;
  std::vector<double> places{-1, 1};
  places.insert(places.begin() + 1, legendre::tables().nodes.begin(),
                legendre::tables().nodes.end());
  for (const Cell& cell : plant.cells()) {
    pulse();
    for (const double xi : places) {
      const double elapsed = cell.begin + (1 + xi) / 2 * (cell.end - cell.begin);
      const double t = plant.is_time_varying() ? plant.t0() + elapsed : not_a_number;
      model.evaluate(cell, elapsed, data, terms);
      if (checked.size() == 0 || checked != terms.h) {
        require_convex_fit(model, checked = terms.h, names, t);
        mark_jumping(terms.h.bottomRightCorner(m, m), jumping);
      }
      if (std::ranges::count(jumping, true) > 0)
        require_weight_or_bounds(terms, model.control_names(), weight_key, t);
      for (std::size_t k = 0; k < rows.size(); ++k) {
        const QuadraticModel::Label& label = model.labels()[k];
        if (!label.is_point)
          require_uncrossed(rows[k], terms.lower[label.place], terms.upper[label.place], t);
      }
      if (!Model::varies_in(cell)) break;
    }
  }
}

}  // namespace

Model energy_model(const Problem& problem, const std::vector<Extra>* extras) {
  try {
    return Model(energy_problem(problem), extras);
  } catch (const InputError& error) {
    if (problem.R.empty() || error.key() != "cost.r") throw;
    throw InputError("cost.R" + std::string(error.what()).substr(error.key().size()), "cost.R");
  }
}

QuadraticModel::QuadraticModel(const Problem& problem)
    : conditions_(problem),
      control_names_(rachford::control_names(problem)),
      condition_names_(rachford::condition_names(problem)),
      has_state_reference_(!problem.x_ref.empty()),
      has_control_reference_(!problem.u_ref.empty()) {
  const std::vector<Inequality> rows = inequalities(problem);
  read_cost(problem);
  read_weights(problem);
  read_terminal_cost(problem);
  read_rows(problem, rows);
  plant_ = std::make_unique<Model>(energy_model(problem, &extras_));
  const Coefficients& layout = plant_->constants();
  shape_varies_ = std::ranges::any_of(plant_->varying(), [&](Index entry) {
    return entry < layout.first_lower() ||
           (entry >= layout.first_extra() &&
            extras_[entry - layout.first_extra()].kind < Kind::lower);
  });
  RunningTerms pattern = constants_;
  for (const Slot& slot : slots_) slot.in(pattern) = 1;
  pattern.h.diagonal().tail(controls()).setOnes();
  times_h_ = Product(pattern.h);
  times_weights_ = Product(pattern.weights);
  has_cross_term_ = peak(pattern.h.topRightCorner(states(), controls())) > 0;
  couples_controls_ = !pattern.h.bottomRightCorner(controls(), controls()).isDiagonal(0);
  std::vector<std::string> names = state_names(problem);
  names.insert(names.end(), control_names_.begin(), control_names_.end());
  require_convex_terminal(terminal_.h, names);
  std::vector<bool> jumping = weightless_;
  check_terms(*this, rows, names, problem.R.empty() ? "cost.r" : "cost.R", jumping);
  jump_sizes_.setZero(controls());
  if (std::ranges::count(jumping, true) > 0) jump_sizes_ = control_sizes(problem);
  for (Index i = 0; i < controls(); ++i) jump_sizes_[i] *= jumping[i] ? 1 : 0;
}

void QuadraticModel::place(Extra entry, Slot slot) {
  if (entry.signal.is_constant()) {
    slot.in(constants_) = checked_at(entry, 0);
  } else {
    extras_.push_back(std::move(entry));
    slots_.push_back(slot);
  }
}

void QuadraticModel::read_cost(const Problem& problem) {
  const Index n = std::ssize(problem.A), size = n + std::ssize(problem.B[0]);
  constants_.h.setZero(size, size);
  constants_.reference = constants_.price = Vector::Zero(size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      const auto [state, other] = std::minmax(i, j);
      Extra entry{0, "cost.N", {}};
      if (other < n) {
        entry = {weight_of(problem.Q, i, j), "cost.Q", {}};
      } else if (state >= n) {  // The plant's model has the diagonal.
        entry = {i == j ? Signal(0) : weight_of(problem.R, i - n, j - n), "cost.R", {}};
      } else if (!problem.N.empty()) {
        entry.signal = problem.N[state][other - n];
      }
      if (entry.signal.is_constant() && entry.signal(0) == 0) continue;
      entry.place = other < n    ? cell_place(i, j)
                    : state >= n ? cell_place(i - n, j - n)
                                 : cell_place(state, other - n);
      place(std::move(entry), {&RunningTerms::h, nullptr, j * size + i});
    }
    const bool of_state = j < n;
    const Index i = of_state ? j : j - n;
    place({entry_of(of_state ? problem.x_ref : problem.u_ref, i, 0),
           of_state ? "cost.x_ref" : "cost.u_ref", entry_place(i)},
          {nullptr, &RunningTerms::reference, j});
    place({entry_of(of_state ? problem.x_price : problem.u_price, i, 0),
           of_state ? "cost.x_price" : "cost.u_price", entry_place(i)},
          {nullptr, &RunningTerms::price, j});
  }
}

void QuadraticModel::read_weights(const Problem& problem) {
  const Index n = std::ssize(problem.A), m = std::ssize(problem.B[0]);
  constants_.fuel.setZero(m);
  for (Index i = 0; i < m; ++i) {
    const std::string which = m > 1 ? fmt::format(" (control {})", i + 1) : "";
    const Signal fuel = entry_of(problem.fuel, i, 0);
    has_fuel_ = has_fuel_ || !fuel.is_constant() || fuel(0) != 0;
    place({fuel, "cost.fuel", which, Kind::weight}, {nullptr, &RunningTerms::fuel, i});
    weightless_.push_back(is_weightless(problem, i));
    if (!weightless_.back()) continue;
    place({own_weight(problem, i), problem.R.empty() ? "cost.r" : "cost.R", which, Kind::weight},
          {&RunningTerms::h, nullptr, (n + i) * (n + m + 1)});
  }
}

void QuadraticModel::read_terminal_cost(const Problem& problem) {
  const Index n = std::ssize(problem.A);
  terminal_ = {Matrix(n, n), Vector(n), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      terminal_.h(i, j) = weight_of(problem.Qf, i, j);
      if (terminal_.h(i, j) != 0) checked_at({terminal_.h(i, j), "cost.Qf", cell_place(i, j)}, 0);
    }
    terminal_.reference[i] =
        problem.xf_ref.empty()
            ? checked_at({entry_of(problem.x_ref, i, 0), "cost.x_ref", entry_place(i)}, problem.tf)
            : checked_at({entry_of(problem.xf_ref, i, 0), "cost.xf_ref", entry_place(i)}, 0);
    terminal_.price[i] =
        checked_at({entry_of(problem.xf_price, i, 0), "cost.xf_price", entry_place(i)}, 0);
  }
}

void QuadraticModel::read_rows(const Problem& problem, const std::vector<Inequality>& rows) {
  const Index n = std::ssize(problem.A), m = std::ssize(problem.B[0]);
  const Index count = m + std::ssize(rows) - std::ranges::count_if(rows, &Inequality::is_point);
  constants_.weights.setZero(count, n + m);
  constants_.weights.topRightCorner(m, m).setIdentity();
  constants_.lower = constants_.upper = Vector::Zero(count);
  spans_.assign(m, {-infinity, infinity});
  for (const Inequality& row : rows) {
    const std::string which = row.name == row.key ? "" : " (" + row.name + ")";
    const Extra lower{only_within(row.lower, row, -infinity), row.lower_key, which, Kind::lower};
    const Extra upper{only_within(row.upper, row, infinity), row.upper_key, which, Kind::upper};
    const auto weight = [&](Index j) -> Extra {
      return {only_within(row.weights[j], row, 0), row.key + (j < n ? ".x" : ".u"),
              entry_place(j < n ? j : j - n)};
    };
    if (row.is_point()) {
      labels_.push_back({row.name, true, std::ssize(points_)});
      points_.push_back({row.from - problem.t0, Vector(n), checked_at(lower, row.from),
                         checked_at(upper, row.from)});
      for (Index j = 0; j < n; ++j) points_.back().weights[j] = checked_at(weight(j), row.from);
      require_uncrossed(row, points_.back().lower, points_.back().upper, not_a_number);
      continue;
    }
    const Index k = std::ssize(spans_);
    labels_.push_back({row.name, false, k});
    spans_.emplace_back(row.from - problem.t0, row.to - problem.t0);
    for (Index j = 0; j < n + m; ++j)
      place(weight(j), {&RunningTerms::weights, nullptr, j * count + k});
    place(lower, {nullptr, &RunningTerms::lower, k});
    place(upper, {nullptr, &RunningTerms::upper, k});
  }
}

const Cell& QuadraticModel::cell_at(double elapsed) const {
  const std::vector<Cell>& cells = plant_->cells();
  return *std::partition_point(cells.begin(), cells.end() - 1,
                               [&](const Cell& cell) { return cell.end <= elapsed; });
}

void QuadraticModel::copy_extras(const Coefficients& plant, RunningTerms& terms) const {
  for (std::size_t k = 0; k < slots_.size(); ++k)
    slots_[k].in(terms) = plant.entries()[plant.first_extra() + k];
  for (Index i = 0; i < controls(); ++i) {
    if (!weightless_[i]) terms.h(states() + i, states() + i) = plant.r()[i];
  }
  terms.fuel = terms.fuel.cwiseMax(0);  // The fit of a weight that touches 0 may dip below it.
  terms.lower.head(controls()) = plant.lower();
  terms.upper.head(controls()) = plant.upper();
}

void QuadraticModel::evaluate(const Cell& cell, double elapsed, Coefficients& plant,
                              RunningTerms& terms) const {
  plant_->evaluate(cell, cell.end - elapsed, plant);
  terms.lower = constants_.lower;
  terms.upper = constants_.upper;
  copy_extras(plant, terms);
  const double middle = (cell.begin + cell.end) / 2;
  for (Index k = controls(); k < rows(); ++k) {
    if (middle > spans_[k].first && middle < spans_[k].second) continue;
    terms.lower[k] = -infinity;
    terms.upper[k] = infinity;
  }
}

Matrix QuadraticModel::unfitted(Matrix h, double t) const {
  t = std::clamp(t, plant_->stretch_ends().front(), plant_->stretch_ends().back());
  for (std::size_t k = 0; k < slots_.size(); ++k) {
    if (slots_[k].matrix == &RunningTerms::h) h(slots_[k].index) = checked_at(extras_[k], t);
  }
  return h;
}

RunningTerms QuadraticModel::misfit_in(const Cell& cell) const {
  RunningTerms misfit = constants_;
  for (Matrix* matrix : {&misfit.h, &misfit.weights}) matrix->setZero();
  for (Vector* vector :
       {&misfit.reference, &misfit.price, &misfit.fuel, &misfit.lower, &misfit.upper})
    vector->setZero();
  // A fitted entry is rounded at its size on the cell, also where it passes through 0.
  Coefficients errors = plant_->misfit_in(cell);
  for (Index j = 0; j < cell.series.cols(); ++j) {
    const legendre::Polynomial series = cell.series.col(j);
    if (!legendre::is_constant(series))
      errors.entries()[plant_->varying()[j]] += 16 * epsilon * legendre::magnitude(series);
  }
  copy_extras(errors, misfit);
  return misfit;
}

}  // namespace rachford
