#include "model/quadratic_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/disjoint_sets.hpp"
#include "model/convexity.hpp"
#include "model/general.hpp"
#include "model/plant_nodes.hpp"
#include "model/scaling/metric.hpp"
#include "model/scaling/offsets.hpp"
#include "model/signals.hpp"
#include "model/term_checks.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"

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
  return signal.is_constant() ? signal : within(signal, row.from, row.to, otherwise);
}

/// Errors name cost.R if that is what the user gave.
Model model_of_plant(const Problem& problem, const Problem& energy,
                     const std::vector<Extra>* extras, const Vector& offsets) {
  try {
    return Model(energy, extras, offsets);
  } catch (const InputError& error) {
    if (problem.R.empty() || error.key() != "cost.r") throw;
    throw InputError("cost.R" + std::string(error.what()).substr(error.key().size()), "cost.R");
  }
}

/// The key that gave an added control its weight, or "" for one of the user's.
std::string weight_key(const StandardForm& form, Index entry) {
  if (form.layout.roles[entry] == Role::rate) return "cost.rate";
  for (const Inequality& row : form.rows) {
    if (form.layout.roles[entry] == Role::excess && !is_always(row.weights[entry], 0))
      return row.key.starts_with("bounds.") ? "bounds.x_penalty_squared"
                                            : row.key + ".penalty_squared";
  }
  return {};
}

/// Throws an error about a control's weight again under that key, if there is one.
void refuse_added_weight(const StandardForm& form, const InputError& error) {
  const std::string message = error.what();
  for (Index i = 0; i < form.controls(); ++i) {
    const std::string opening =
        error.key() + (form.controls() > 1 ? fmt::format(" (control {})", i + 1) : "");
    const std::string key = message.starts_with(opening) ? weight_key(form, form.states() + i) : "";
    if (!key.empty()) throw InputError(key + message.substr(opening.size()), key);
  }
}

}  // namespace

Model energy_model(const Problem& problem) {
  return model_of_plant(problem, energy_problem(problem), nullptr, {});
}

QuadraticModel::QuadraticModel(const Problem& problem, const Conditioning& conditioning)
    : QuadraticModel(problem, StandardForm(problem), conditioning) {}

QuadraticModel::QuadraticModel(const Problem& given, const StandardForm& form,
                               const Conditioning& conditioning)
    : cost_factors_(conditioning.cost_factors),
      tokens_(conditioning.tuned ? token_weights(form.problem, form.rows)
                                 : std::vector<bool>(form.controls())),
      conditions_(form.problem),
      layout_(form.layout),
      state_names_(form.problem.states),
      control_names_(form.problem.controls),
      condition_names_(conditions_.count()),
      has_state_reference_(!given.x_ref.empty()),
      has_control_reference_(!given.u_ref.empty()) {
  const Problem& problem = form.problem;
  const std::vector<Inequality>& rows = form.rows;
  auto condition = layout_.conditions.begin();
  for (std::string& name : rachford::condition_names(given))
    condition_names_[*condition++] = std::move(name);
  if (cost_factors_.size() == 0)
    cost_factors_.setOnes(std::ssize(state_names_) + std::ssize(control_names_));
  read_cost(problem);
  read_weights(problem);
  read_terminal_cost(problem);
  read_rows(problem, rows);
  build_plant(form, conditioning.tuned ? likely_offsets(problem, rows) : Vector());
  shape_varies_ = std::ranges::any_of(plant_->varying(), [&](Index entry) {
    const Coefficients& layout = plant_->constants();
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
  for (const auto& column : pattern.h.colwise())
    coupled_.push_back((column.array() != 0).count() > 1);
  find_parts(pattern);
  std::vector<std::string> names = state_names_;
  names.insert(names.end(), control_names_.begin(), control_names_.end());
  require_convex_terminal(terminal_.h, names);
  std::vector<bool> jumping = weightless_;
  convexity_ = check_terms(*this, rows, names, jumping);
  shift_terms();
  jump_sizes_.setZero(controls());
  if (std::ranges::count(jumping, true) > 0) jump_sizes_ = control_sizes(problem, rows);
  for (Index i = 0; i < controls(); ++i) jump_sizes_[i] *= jumping[i] ? 1 : 0;
}

void QuadraticModel::build_plant(const StandardForm& form, const Vector& offsets) {
  const Problem& problem = form.problem;
  Problem energy = energy_problem(problem, form.rows);
  if (has_token_weight()) energy.r = control_metric(problem, form.rows, tokens_);
  for (std::size_t i = 0; i < energy.r.size(); ++i)
    energy.r[i] =
        scaled(energy.r[i], cost_factors_[std::ssize(state_names_) + static_cast<Index>(i)]);
  try {
    plant_ = std::make_unique<Model>(model_of_plant(problem, energy, &extras_, offsets));
  } catch (const InputError& error) {
    if (error.key() == "cost.r" || error.key() == "cost.R") refuse_added_weight(form, error);
    throw;
  }
}

/// After the fit, which would take the rounding of a large offset for a feature of what is left.
void QuadraticModel::shift_terms() {
  const Vector& origin = plant_->origin();
  if (peak(origin) == 0) return;
  const auto subtract = [&](Vector RunningTerms::*vector, Index index, Precise amount) {
    (constants_.*vector)[index] = static_cast<double>((constants_.*vector)[index] - amount);
    for (std::size_t k = 0; k < slots_.size(); ++k) {
      if (slots_[k].vector == vector && slots_[k].index == index)
        plant_->add_to(plant_->constants().first_extra() + static_cast<Index>(k), -amount);
    }
  };
  for (Index i = 0; i < states(); ++i) subtract(&RunningTerms::reference, i, origin[i]);
  for (Index r = controls(); r < rows(); ++r) {
    for (const auto bound : {&RunningTerms::lower, &RunningTerms::upper})
      subtract(bound, r, precise_dot(constants_.weights.row(r).head(states()), origin));
  }
  for (PointRow& row : points_) {
    for (double* bound : {&row.lower, &row.upper})
      *bound = static_cast<double>(*bound - precise_dot(row.weights, origin));
  }
  terminal_.reference -= origin;
  conditions_.shift(origin);
}

void QuadraticModel::find_parts(const RunningTerms& pattern) {
  // The entries of (x, u), and then the rows, the points and the conditions.
  const Index size = states() + controls(), first_point = size + rows();
  const Index first_condition = first_point + std::ssize(points_);
  DisjointSets sets(first_condition + conditions_.count());
  sets.join_entries(plant_->typical().a());
  sets.join_entries(plant_->typical().b(), states());
  sets.join_entries(pattern.h);
  sets.join_entries(terminal_.h);
  sets.join_entries(pattern.weights.transpose(), size);
  for (Index j = 0; j < std::ssize(points_); ++j)
    sets.join_entries(points_[j].weights, first_point + j);
  for (const Conditions::Block& block : conditions_.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i)
      sets.join_entries(block.weights.row(i).transpose(), first_condition + block.rows[i]);
  }
  for (const Label& norm : norms_) {
    const Index head = (norm.is_point ? first_point : size) + norm.place;
    for (Index i = 1; i <= norm.entries; ++i) sets.join(head, head + i);
  }
  for (Index j = 0; j < size; ++j)
    part_of_.push_back(sets.root(j) == j ? parts_++ : part_of_[sets.root(j)]);
  const auto part_at = [&](Index j) { return sets.root(j) < size ? part_of_[sets.root(j)] : 0; };
  for (Index r = 0; r < rows(); ++r) part_of_row_.push_back(part_at(size + r));
  for (Index j = 0; j < std::ssize(points_); ++j) points_[j].part = part_at(first_point + j);
}

Index QuadraticModel::part_of(const Vector& weights) const {
  Index entry = 0;
  weights.cwiseAbs().maxCoeff(&entry);
  return part_of_[entry];
}

void QuadraticModel::place(Extra entry, Slot slot, double factor) {
  entry.signal = scaled(entry.signal, factor);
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
      place(std::move(entry), {&RunningTerms::h, nullptr, j * size + i}, cost_factors_[j]);
    }
    const bool of_state = j < n;
    const Index i = of_state ? j : j - n;
    place({entry_of(of_state ? problem.x_ref : problem.u_ref, i, 0),
           of_state ? "cost.x_ref" : "cost.u_ref", entry_place(i)},
          {nullptr, &RunningTerms::reference, j});
    place({entry_of(of_state ? problem.x_price : problem.u_price, i, 0),
           of_state ? "cost.x_price" : "cost.u_price", entry_place(i)},
          {nullptr, &RunningTerms::price, j}, cost_factors_[j]);
  }
}

void QuadraticModel::read_weights(const Problem& problem) {
  const Index n = std::ssize(problem.A), m = std::ssize(problem.B[0]);
  constants_.fuel.setZero(m);
  for (Index i = 0; i < m; ++i) {
    const std::string which = m > 1 ? fmt::format(" (control {})", i + 1) : "";
    const Signal fuel = entry_of(problem.fuel, i, 0);
    has_fuel_ = has_fuel_ || !fuel.is_constant() || fuel(0) != 0;
    place({fuel, "cost.fuel", which, Kind::weight}, {nullptr, &RunningTerms::fuel, i},
          cost_factors_[n + i]);
    weightless_.push_back(tokens_[i] || is_weightless(problem, i));
    if (!weightless_.back()) continue;
    place({own_weight(problem, i), problem.R.empty() ? "cost.r" : "cost.R", which, Kind::weight},
          {&RunningTerms::h, nullptr, (n + i) * (n + m + 1)}, cost_factors_[n + i]);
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
    terminal_.h.row(i) *= cost_factors_[i];
    terminal_.price[i] *= cost_factors_[i];
  }
}

void QuadraticModel::read_rows(const Problem& problem, const std::vector<Inequality>& rows) {
  const Index n = std::ssize(problem.A), m = std::ssize(problem.B[0]);
  Index count = m;
  for (const Inequality& row : rows) count += row.is_point() ? 0 : 1 + std::ssize(row.norm);
  constants_.weights.setZero(count, n + m);
  constants_.weights.topRightCorner(m, m).setIdentity();
  constants_.lower = constants_.upper = constants_.offset = Vector::Zero(count);
  spans_.assign(m, {-infinity, infinity});
  scalars_.assign(m, true);
  for (const Inequality& row : rows) {
    labels_.push_back({row.name, row.is_point(),
                       row.is_point() ? std::ssize(points_) : std::ssize(spans_),
                       std::ssize(row.norm), row.report, row.is_sampled && !row.is_point()});
    read_row(problem, row, row.norm.empty());
    for (const Inequality& entry : row.norm) read_row(problem, entry, false);
  }
  label_rows(rows);
  for (const Index entry : layout_.controls) {
    boxes_.push_back(entry < n ? -1 : entry - n);
    for (std::size_t k = 0; k < rows.size() && entry < n; ++k) {
      if (rows[k].key == "bounds.lower" && rows[k].report == Report::sides &&
          !is_always(rows[k].weights[entry], 0))
        boxes_.back() = labels_[k].place;
    }
  }
}

void QuadraticModel::read_row(const Problem& problem, const Inequality& row, bool is_scalar) {
  const Index n = std::ssize(problem.A), size = std::ssize(row.weights);
  const std::string which = row.name == row.key ? "" : " (" + row.name + ")";
  const Extra lower{only_within(row.lower, row, -infinity), row.lower_key, which, Kind::lower};
  const Extra upper{only_within(row.upper, row, infinity), row.upper_key, which, Kind::upper};
  const Extra offset{only_within(row.offset, row, 0), row.key + ".offset", which};
  const auto weight = [&](Index j) -> Extra {
    return {only_within(row.weights[j], row, 0), row.key + (j < n ? ".x" : ".u"),
            entry_place(j < n ? j : j - n)};
  };
  if (row.is_point()) {
    points_.push_back({row.from - problem.t0, Vector(n), checked_at(lower, row.from),
                       checked_at(upper, row.from), checked_at(offset, row.from), is_scalar});
    for (Index j = 0; j < n; ++j) points_.back().weights[j] = checked_at(weight(j), row.from);
    require_uncrossed(row, points_.back().lower, points_.back().upper, not_a_number);
    return;
  }
  const Index k = std::ssize(spans_);
  spans_.emplace_back(row.from - problem.t0, row.to - problem.t0);
  scalars_.push_back(is_scalar);
  for (Index j = 0; j < size; ++j)
    place(weight(j), {&RunningTerms::weights, nullptr, j * constants_.weights.rows() + k});
  place(lower, {nullptr, &RunningTerms::lower, k});
  place(upper, {nullptr, &RunningTerms::upper, k});
  place(offset, {nullptr, &RunningTerms::offset, k});
}

/// Where a slack stands for a norm, another row under the same key has its entries.
void QuadraticModel::label_rows(const std::vector<Inequality>& rows) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const auto has_entries = [&](const Inequality& other) {
      return other.key == rows[k].key && !other.norm.empty();
    };
    const Label& owner =
        labels_[rows[k].had_norm ? std::ranges::find_if(rows, has_entries) - rows.begin() : k];
    labels_[k].first_shown = owner.place + 1;
    labels_[k].shown = owner.entries;
    if (labels_[k].entries > 0) norms_.push_back(labels_[k]);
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
  for (Index k = controls(); k < rows(); ++k) {
    if (holds(k, cell)) continue;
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

bool QuadraticModel::holds(Index row, const Cell& cell) const {
  const double middle = (cell.begin + cell.end) / 2;
  return middle > spans_[row].first && middle < spans_[row].second;
}

bool QuadraticModel::is_factor(Index entry) const {
  const Coefficients& layout = plant_->constants();
  if (entry >= layout.first_extra()) return slots_[entry - layout.first_extra()].matrix != nullptr;
  return entry < layout.first_c();
}

RunningTerms QuadraticModel::zero_terms() const {
  RunningTerms zero = constants_;
  for (Matrix* matrix : {&zero.h, &zero.weights}) matrix->setZero();
  for (Vector* vector :
       {&zero.reference, &zero.price, &zero.fuel, &zero.lower, &zero.upper, &zero.offset})
    vector->setZero();
  return zero;
}

RunningTerms QuadraticModel::completed(RunningTerms running, const Coefficients& plant) const {
  copy_extras(plant, running);
  return running;
}

RunningTerms QuadraticModel::misfit_in(const Cell& cell) const {
  Coefficients errors = plant_->constants();
  errors.entries().setZero();
  errors.entries()(plant_->varying()) = errors_of_varying(cell);
  return completed(zero_terms(), errors);
}

}  // namespace rachford
