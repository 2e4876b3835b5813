#include "model/sampled/sampled_form.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "algebra/disjoint_sets.hpp"
#include "model/convexity.hpp"
#include "model/general.hpp"
#include "model/scaling/metric.hpp"
#include "model/scheme.hpp"
#include "model/signals.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"

namespace rachford {

class SampledForm::Reader {
 public:
  Reader(SampledForm& form, const Problem& problem)
      : form_(form),
        problem_(problem),
        m_(form.controls),
        n_(form.plant_states),
        duration_(form.times.knots.back()) {
    form.states = n_;
    read_controls();
    const std::vector<Inequality> given = inequalities(problem);
    for (Index j = 0; j < std::ssize(given); ++j) read_inequality(given[j], j);
    read_conditions();
    lay_out();
    read_plant();
    read_cost();
    read_terminal_cost();
    for (Index r = 0; r < std::ssize(rows_); ++r) place_row(r);
    sort_slots();
    classify_terms();
  }

 private:
  using Kind = Extra::Kind;

  /// Its weights are by their place in z.
  struct Row {
    std::vector<std::pair<Index, Signal>> weights;
    std::string key = {}, lower_key = {}, upper_key = {};
    Signal offset = 0, lower = -infinity, upper = infinity, penalty = 0, squared = 0;
    double from = -infinity, to = infinity;  ///< Absolute. Its functions are called only there.
  };

  Index add_state(bool is_free = false) {
    if (is_free) form_.free_start.push_back(form_.states);
    return form_.states++;
  }

  /// A discrete step at t takes the data of a switch just after it.
  [[nodiscard]] double past_switch(double t) const {
    for (const double next : problem_.breaks) {
      if (form_.is_discrete && next > t && next - t <= form_.times.near) return next;
    }
    return t;
  }

  /// The knot that it is near to, if there is one.
  double elapsed_at(double t) {
    form_.breaks.push_back(t);
    const double elapsed = t - problem_.t0, knot = form_.times.knots[form_.times.step_at(elapsed)];
    return std::abs(elapsed - knot) <= form_.times.near ? knot : elapsed;
  }

  Index add_rows(const std::vector<Row>& rows) {
    rows_.insert(rows_.end(), rows.begin(), rows.end());
    return std::ssize(rows_) - std::ssize(rows);
  }

  void add_term(StepTerm term, const std::vector<Row>& rows) {
    term.row = add_rows(rows);
    term.entries = std::ssize(rows) - 1;
    form_.terms.push_back(std::move(term));
  }

  /// A soft term for each side, or one hard term for both.
  void add_bounds(StepTerm term, std::vector<Row> rows) {
    const Row head = rows[0];
    if (!is_bounded(head.lower, head.upper)) return;
    if (!term.is_soft) return add_term(std::move(term), rows);
    if (is_always(head.penalty, 0) && is_always(head.squared, 0)) return;
    rows[0].lower = -infinity;
    if (!is_always(head.lower, -infinity)) {
      Row negated = rows[0];
      for (auto& [place, weight] : negated.weights) weight = scaled(weight, -1);
      negated.offset = scaled(head.offset, -1);
      negated.upper = scaled(checked({head.lower, head.lower_key, {}, Kind::lower}), -1);
      term.sign = -1;
      add_term(term, {negated});
    }
    term.sign = 1;
    if (!is_always(head.upper, infinity)) add_term(std::move(term), rows);
  }

  void require_ordered(const Inequality& row) const {
    if (row.lower.is_constant() && row.upper.is_constant()) {
      Extra{0, row.lower_key, {}, Kind::lower}.check(row.lower(0), not_a_number);
      Extra{0, row.upper_key, {}, Kind::upper}.check(row.upper(0), not_a_number);
      return require_uncrossed(row, row.lower(0), row.upper(0), not_a_number);
    }
    if (is_always(row.lower, -infinity) || is_always(row.upper, infinity)) return;
    const auto check = [&](double t) {
      const double low = row.lower(t), high = row.upper(t);
      if (low > high) require_uncrossed(row, low, high, t);
    };
    if (row.is_point()) return check(row.from);
    for (std::size_t k = 0; k < form_.times.widths.size(); ++k) {
      const double inside = form_.is_discrete ? 0 : 0.382 * form_.times.widths[k];
      const double t = problem_.t0 + form_.times.knots[k] + inside;
      if (t >= row.from && t <= row.to) check(t);
    }
  }

  void add_control_bounds(StepTerm::Kind kind, std::string name, Index i, Row row) {
    require_ordered({name,
                     row.lower_key,
                     row.lower_key,
                     row.upper_key,
                     {},
                     row.lower,
                     row.upper,
                     problem_.t0,
                     problem_.tf});
    add_bounds({kind, std::move(name), i, 0, duration_}, {std::move(row)});
  }

  void read_controls() {
    for (Index i = 0; i < m_; ++i) {
      const std::string& name = form_.names[n_ + i];
      add_control_bounds(StepTerm::Kind::box, name, i,
                         {{{i, 1}},
                          {},
                          "bounds.lower",
                          "bounds.upper",
                          0,
                          entry_of(problem_.lower, i, -infinity),
                          entry_of(problem_.upper, i, infinity)});
      if (const Signal fuel = entry_of(problem_.fuel, i, 0); !is_always(fuel, 0)) {
        add_bounds({StepTerm::Kind::price, name, i, 0, duration_, Report::nothing, true},
                   {{{{i, 1}},
                     {},
                     {},
                     {},
                     0,
                     0,
                     0,
                     checked({fuel, "cost.fuel", " (" + name + ")", Kind::weight})}});
      }
      form_.previous.push_back(has_rate(problem_, i) ? add_state() : -1);
      form_.starts_held.push_back(!problem_.u0.empty() && problem_.u0[i]);
      if (form_.previous.back() < 0) continue;
      add_control_bounds(StepTerm::Kind::rate, "the rate of " + name, i,
                         {{{i, 1}, {m_ + form_.previous.back(), -1}},
                          {},
                          "bounds.rate_lower",
                          "bounds.rate_upper",
                          0,
                          entry_of(problem_.rate_lower, i, -infinity),
                          entry_of(problem_.rate_upper, i, infinity)});
    }
  }

  /// The head, and the entries under its norm.
  [[nodiscard]] std::vector<Row> rows_of(const Inequality& given) const {
    std::vector<Row> rows;
    const auto add = [&](const Inequality& source) {
      Row& row = rows.emplace_back(Row{{}, given.key, given.lower_key, given.upper_key});
      for (Index j = 0; j < n_ + m_; ++j) {
        if (!is_always(source.weights[j], 0))
          row.weights.emplace_back(j < n_ ? m_ + j : j - n_, source.weights[j]);
      }
      row.offset = source.offset;
      row.from = given.from;
      row.to = given.to;
    };
    add(given);
    for (const Inequality& entry : given.norm) add(entry);
    return rows;
  }

  /// ‖entries‖ ≤ 0, to be made soft.
  static std::vector<Row> bare_norm(std::vector<Row> rows) {
    rows[0].weights.clear();
    rows[0].offset = rows[0].upper = 0;
    return rows;
  }

  void read_inequality(const Inequality& given, Index source) {
    require_ordered(given);
    StepTerm term{StepTerm::Kind::row, given.name, source, elapsed_at(given.from),
                  elapsed_at(given.to)};
    std::vector<Row> rows = rows_of(given);
    if (!is_always(given.price, 0)) {
      StepTerm priced = term;
      priced.kind = StepTerm::Kind::price;
      priced.is_soft = true;
      std::vector<Row> norm = bare_norm(rows);
      norm[0].penalty = given.price;
      add_term(std::move(priced), norm);
    }
    std::vector<Row> below_peak = rows;
    const StepTerm unbounded = term;
    if (given.is_integral && is_bounded(given.lower, given.upper)) integrate(term, rows);
    rows[0].lower = given.lower;
    rows[0].upper = given.upper;
    if (!given.is_point() && given.is_sampled)
      form_.shown.push_back({add_rows(rows), std::ssize(given.norm), source, term.from, term.to});
    rows[0].penalty = given.penalty;
    rows[0].squared = given.penalty_squared;
    term.is_soft = given.is_soft;
    term.report = given.is_soft ? Report::soft_sides : Report::sides;
    add_bounds(std::move(term), std::move(rows));
    if (given.peak_price == 0) return;
    term = unbounded;
    term.report = Report::peak;
    peaks_.emplace_back(add_state(true), given.peak_price);
    below_peak[0].weights.emplace_back(m_ + peaks_.back().first, -1);
    below_peak[0].upper = 0;
    add_term(std::move(term), below_peak);
  }

  /// Replaces the rows by a state that integrates their value, and moves the term to tf.
  void integrate(StepTerm& term, std::vector<Row>& rows) {
    const Index sum = add_state();
    form_.sums.push_back({sum, add_rows({rows[0]}), term.from, term.to});
    if (rows.size() > 1) {
      StepTerm feeding = term;
      feeding.is_soft = true;
      feeding.feeds = sum;
      add_term(std::move(feeding), bare_norm(rows));
    }
    rows = {{{{m_ + sum, 1}}, rows[0].key, rows[0].lower_key, rows[0].upper_key}};
    term.reported_at = term.to;
    term.from = term.to = duration_;
  }

  void read_conditions() {
    const std::vector<std::string>& labels = form_.condition_labels = condition_names(problem_);
    Index next = 0;
    const auto add = [&](double elapsed, Row row, double target) {
      row.lower_key = row.upper_key = "boundary";
      row.lower = row.upper = target;
      add_term({StepTerm::Kind::condition, labels[next], next, elapsed, elapsed}, {std::move(row)});
      ++next;
    };
    const auto fix = [&](double t, const PartialState& state) {
      for (Index i = 0; i < std::ssize(state); ++i) {
        if (const auto value = state[i]) add(elapsed_at(t), {{{m_ + i, 1}}}, *value);
      }
    };
    for (Index i = 0; i < n_; ++i) {
      if (problem_.x0.empty() || !problem_.x0[i]) {
        form_.free_start.push_back(i);
      } else {
        form_.start_conditions.emplace_back(next++, i);
      }
    }
    fix(problem_.tf, problem_.xf);
    for (std::size_t j = 0; j < problem_.e.size(); ++j) {
      const auto weights_of = [&](const std::vector<std::vector<double>>& matrix) {
        return matrix.empty() ? Vector(Vector::Zero(n_))
                              : Vector(Vector::Map(matrix[j].data(), n_));
      };
      const Vector first = weights_of(problem_.E0), last = weights_of(problem_.Ef);
      const bool ends = peak(last) > 0;
      Row row{{}, "boundary.E0"};
      for (Index i = 0; i < n_; ++i) row.weights.emplace_back(m_ + i, (ends ? last : first)[i]);
      if (ends && peak(first) > 0) {
        form_.carriers.emplace_back(add_state(), first);
        row.weights.emplace_back(m_ + form_.carriers.back().first, 1);
      }
      add(ends ? duration_ : 0, std::move(row), problem_.e[j]);
    }
    for (const Waypoint& waypoint : problem_.waypoints) fix(waypoint.t, waypoint.x);
    for (Index i = 0; i < m_; ++i) {
      if (form_.starts_held[i]) form_.start_conditions.emplace_back(next++, form_.previous[i]);
    }
    for (Index i = 0; i < std::ssize(problem_.uf); ++i) {
      if (const auto value = problem_.uf[i])
        add(duration_, {{{m_ + form_.previous[i], 1}}}, *value);
    }
  }

  void lay_out() {
    Index next = 0;
    const auto block = [&](Index rows, Index columns = 1) {
      return Block{std::exchange(next, next + rows * columns), rows, columns};
    };
    const Index size = m_ + n_, rows = std::ssize(rows_);
    form_.plant = block(n_, size);
    form_.cost = block(size, size);
    form_.rate = block(m_);
    form_.weights = block(rows, form_.width());
    form_.drift = block(n_);
    form_.reference = block(size);
    form_.price = block(size);
    for (Block* list : {&form_.offset, &form_.lower, &form_.upper, &form_.penalty, &form_.squared})
      *list = block(rows);
    form_.constants.setZero(next);
  }

  /// Messages name the entry (i, j) of `key`, or the entry i, or neither.
  void put(Index slot, const Signal& signal, std::string_view key, Index i = -1, Index j = -1,
           Kind kind = Kind::finite) {
    if (signal.is_constant() && Extra::allows(kind, form_.constants[slot] = signal(0))) return;
    Extra entry{signal, std::string(key),
                j >= 0   ? fmt::format(" (row {}, column {})", i + 1, j + 1)
                : i >= 0 ? fmt::format(" (entry {})", i + 1)
                         : "",
                kind};
    if (signal.is_constant()) entry.check(signal(0), not_a_number);
    form_.varying.push_back(std::move(entry));
    form_.slots.push_back(slot);
  }

  void read_plant() {
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < m_; ++j)
        put(form_.plant.at(i, j), problem_.B[i][j], "dynamics.B", i, j);
      for (Index j = 0; j < n_; ++j)
        put(form_.plant.at(i, m_ + j), problem_.A[i][j], "dynamics.A", i, j);
      put(form_.drift.at(i), entry_of(problem_.c, i, 0), "dynamics.c", i);
    }
  }

  void read_cost() {
    const Block& weight = form_.cost;
    for (Index i = 0; i < m_; ++i) {
      for (Index j = 0; j < m_; ++j) {
        if (i != j) put(weight.at(i, j), weight_of(problem_.R, i, j), "cost.R", i, j);
      }
      put(weight.at(i, i), own_weight(problem_, i), problem_.R.empty() ? "cost.r" : "cost.R", i, -1,
          Kind::weight);
      put(form_.rate.at(i), entry_of(problem_.rate, i, 0), "cost.rate", i, -1, Kind::weight);
      put(form_.reference.at(i), entry_of(problem_.u_ref, i, 0), "cost.u_ref", i);
      put(form_.price.at(i), entry_of(problem_.u_price, i, 0), "cost.u_price", i);
    }
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < n_; ++j)
        put(weight.at(m_ + i, m_ + j), weight_of(problem_.Q, i, j), "cost.Q", i, j);
      for (Index j = 0; j < m_ && !problem_.N.empty(); ++j) {
        for (const Index slot : {weight.at(m_ + i, j), weight.at(j, m_ + i)})
          put(slot, problem_.N[i][j], "cost.N", i, j);
      }
      put(form_.reference.at(m_ + i), entry_of(problem_.x_ref, i, 0), "cost.x_ref", i);
      put(form_.price.at(m_ + i), entry_of(problem_.x_price, i, 0), "cost.x_price", i);
    }
  }

  void read_terminal_cost() {
    const auto number = [&](const Signal& signal, const char* key) {
      const double value = signal(problem_.tf);
      if (!Extra::allows(Kind::finite, value))
        Extra{0, key, {}}.check(value, signal.is_constant() ? not_a_number : problem_.tf);
      return value;
    };
    form_.terminal_cost = Matrix::NullaryExpr(
        n_, n_, [&](Index i, Index j) { return number(weight_of(problem_.Qf, i, j), "cost.Qf"); });
    require_convex_terminal(form_.terminal_cost, form_.names);
    form_.terminal_reference.setZero(n_);
    form_.terminal_price.setZero(form_.states);
    for (Index i = 0; i < n_; ++i) {
      form_.terminal_price[i] = number(entry_of(problem_.xf_price, i, 0), "cost.xf_price");
      if (form_.terminal_cost(i, i) == 0) continue;
      form_.terminal_reference[i] = problem_.xf_ref.empty()
                                        ? number(entry_of(problem_.x_ref, i, 0), "cost.x_ref")
                                        : number(entry_of(problem_.xf_ref, i, 0), "cost.xf_ref");
    }
    for (const auto& [state, charge] : peaks_) form_.terminal_price[state] = charge;
  }

  void place_row(Index r) {
    const Row& row = rows_[r];
    const auto place = [&](Index slot, const Signal& signal, const std::string& key, Kind kind) {
      if (signal.is_constant() || !std::isfinite(row.from))
        return put(slot, signal, key, -1, -1, kind);
      if (row.from == row.to) return put(slot, signal(past_switch(row.from)), key, -1, -1, kind);
      const double from = row.from, to = past_switch(row.to), near = form_.times.near;
      const double outside = kind == Kind::lower ? -infinity : kind == Kind::upper ? infinity : 0;
      const auto within_span = [=](double t) {
        return t >= from - near && t <= to + near ? signal(std::clamp(t, from, to)) : outside;
      };
      put(slot, within_span, key, -1, -1, kind);
    };
    for (const auto& [j, weight] : row.weights)
      place(form_.weights.at(r, j), weight, row.key, Kind::finite);
    place(form_.offset.at(r), row.offset, row.key, Kind::finite);
    place(form_.lower.at(r), row.lower, row.lower_key, Kind::lower);
    place(form_.upper.at(r), row.upper, row.upper_key, Kind::upper);
    place(form_.penalty.at(r), row.penalty, row.key, Kind::weight);
    place(form_.squared.at(r), row.squared, row.key, Kind::weight);
  }

  void sort_slots() {
    std::vector<Index> order(form_.slots.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index k) { return form_.slots[k]; });
    std::vector<Extra> sorted;
    sorted.reserve(order.size());
    for (const Index k : order) sorted.push_back(std::move(form_.varying[k]));
    form_.varying = std::move(sorted);
    std::ranges::sort(form_.slots);
  }

  void classify_terms() {
    Vector pattern = magnitudes(form_.constants), varies = Vector::Zero(pattern.size());
    for (const Index slot : form_.slots) pattern[slot] = varies[slot] = 1;
    const auto links = form_.weights.of(pattern);
    // The entries of z, and then the rows.
    const Index width = form_.width();
    DisjointSets sets(width + links.rows());
    sets.join_entries(form_.plant.of(pattern).transpose(), m_);
    sets.join_entries(form_.cost.of(pattern));
    sets.join_entries(links.transpose(), width);
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < i; ++j) {
        if (form_.terminal_cost(i, j) != 0) sets.join(m_ + i, m_ + j);
      }
      for (const auto& [state, row] : form_.carriers) {
        if (row[i] != 0) sets.join(m_ + i, m_ + state);
      }
    }
    for (Index i = 0; i < m_; ++i) {
      if (form_.previous[i] >= 0) sets.join(i, m_ + form_.previous[i]);
    }
    for (const Sum& sum : form_.sums) sets.join(m_ + sum.state, width + sum.row);
    for (StepTerm& term : form_.terms) {
      for (Index i = 1; i <= term.entries; ++i) sets.join(width + term.row, width + term.row + i);
      if (term.feeds >= 0) sets.join(m_ + term.feeds, width + term.row);
      const auto has_any = [&](const Block& block, const Vector& flags, Index first, Index count) {
        return peak(block.of(flags).block(term.row, first, term.rows(), count)) > 0;
      };
      term.sees_controls = has_any(form_.weights, pattern, 0, m_);
      const bool is_plain = !term.is_soft && term.entries == 0;  // Its tightest bound then serves.
      term.is_flat =
          form_.is_discrete || term.is_point() ||
          !(has_any(form_.weights, pattern, m_, n_) || has_any(form_.weights, varies, 0, m_) ||
            has_any(form_.offset, varies, 0, 1) ||
            (!is_plain && has_any(form_.upper, varies, 0, 1)));
    }
    for (Shown& row : form_.shown)
      row.sees_controls = peak(links.block(row.row, 0, 1 + row.entries, m_)) > 0;
    for (Index j = 0; j < width; ++j)
      form_.part_of.push_back(sets.root(j) == j ? form_.parts++ : form_.part_of[sets.root(j)]);
    for (StepTerm& term : form_.terms) {
      const Index root = sets.root(width + term.row);
      term.part = root < width ? form_.part_of[root] : 0;
    }
  }

  SampledForm& form_;
  const Problem& problem_;
  Index m_, n_;
  double duration_;
  std::vector<Row> rows_;
  std::vector<std::pair<Index, double>> peaks_;  // Their states and prices.
};

SampledForm::SampledForm(const Problem& problem)
    : times(problem),
      is_discrete(problem.discrete),
      t0(problem.t0),
      controls(std::ssize(problem.B[0])),
      plant_states(std::ssize(problem.B)),
      breaks(problem.breaks),
      has_state_reference(!problem.x_ref.empty()),
      has_control_reference(!problem.u_ref.empty()),
      names(state_names(problem)) {
  for (std::string& name : control_names(problem)) names.push_back(std::move(name));
  const Reader reader(*this, problem);
  std::ranges::sort(breaks);
}

void SampledForm::evaluate(double t, Vector& values) const {
  for (std::size_t k = 0; k < slots.size(); ++k)
    varying[k].check(values[slots[k]] = varying[k].signal(t), t);
}

Index SampledForm::row_of(Index slot) const {
  if (slot >= offset.first) return (slot - offset.first) % weights.rows;
  return slot >= weights.first && slot < weights.end() ? (slot - weights.first) % weights.rows : -1;
}

bool SampledForm::covers(double from, double to, double begin, double end, bool is_sum) const {
  if (is_discrete) return begin >= from && (is_sum ? begin < to : begin <= to);
  const double middle = (begin + end) / 2;
  return middle > from && middle < to;
}

Vector SampledForm::start_of(const Problem& problem) const {
  Vector start = Vector::Zero(states);
  for (std::size_t i = 0; i < problem.x0.size(); ++i) start[Index(i)] = problem.x0[i].value_or(0);
  for (Index i = 0; i < controls; ++i) {
    if (starts_held[i]) start[previous[i]] = problem.u0[i].value_or(0);
  }
  return start;
}

bool SampledForm::has_shape_of(const SampledForm& other) const {
  const auto is_alike = [](const StepTerm& a, const StepTerm& b) {
    return std::tie(a.kind, a.row, a.entries, a.is_soft, a.is_flat, a.feeds, a.part) ==
           std::tie(b.kind, b.row, b.entries, b.is_soft, b.is_flat, b.feeds, b.part);
  };
  const auto is_same_sum = [](const Sum& a, const Sum& b) {
    return a.state == b.state && a.row == b.row;
  };
  return is_discrete == other.is_discrete && controls == other.controls &&
         plant_states == other.plant_states && states == other.states &&
         constants.size() == other.constants.size() && drift.first == other.drift.first &&
         !shape_varies() && !other.shape_varies() &&
         constants.head(drift.first) == other.constants.head(drift.first) &&
         terminal_cost == other.terminal_cost && previous == other.previous &&
         starts_held == other.starts_held && carriers == other.carriers &&
         part_of == other.part_of && std::ranges::equal(terms, other.terms, is_alike) &&
         std::ranges::equal(sums, other.sums, is_same_sum);
}

}  // namespace rachford
