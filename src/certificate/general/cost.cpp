#include "certificate/general/cost.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/clip.hpp"
#include "model/limits.hpp"
#include "model/result_fields.hpp"
#include "ode/error_model.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// A term stands clear of its rounding if that leaves it four digits.
constexpr double clear_of_rounding = 1e4;
/// Gauss's rule integrates |u| to a hundredth without a cut at its roots, and that is rounding if u
/// is below this share of its peak.
constexpr double faint_control = 1e-11;

/// The mean of fuel · |u|, between the roots of u.
double mean_fuel(const Polynomial& fuel, const Polynomial& u, double faint) {
  std::vector<double> roots;
  Polynomial series;
  if (peak(u) > faint) legendre::append_roots(series = legendre::interpolate(u), roots);
  if (roots.empty()) return mean_of(fuel.cwiseProduct(u.cwiseAbs()));
  const Polynomial weight = legendre::interpolate(fuel);
  double sum = 0;
  for (const Arc& part : parts_between(std::move(roots))) {
    const legendre::Square basis = legendre::basis_on(part.from, part.to);
    sum +=
        std::abs(weights_on(part).dot(legendre::combine(basis, series.data())
                                          .cwiseProduct(legendre::combine(basis, weight.data()))));
  }
  return sum;
}

class CostIntegral {
 public:
  CostIntegral(const ElementTrajectory& trajectory, double resolution)
      : resolution_(resolution),
        trajectory_(trajectory),
        model_(trajectory.model()),
        n_(model_.states()),
        m_(model_.controls()),
        apart_(legendre::terms, n_ + m_),
        pull_(apart_.rows(), apart_.cols()),
        linear_(n_ + m_),
        on_states_(model_.parts()),
        on_controls_(model_.parts()) {
    for (Vector* per_part : {&cost_.quadratic, &cost_.terms, &cost_.moving_terms, &cost_.rounding,
                             &cost_.misfit, &idle_})
      per_part->setZero(model_.parts());
    cost_.energies.setZero(std::ssize(model_.layout().controls));
    for (Vector* per_entry : {&noise_, &spread_}) per_entry->resize(n_ + m_);
    find_least_noise();
  }

  Cost run() {
    for (const Span& span : trajectory_.spans()) add_span(span);
    add_terminal();
    for (const auto& part : cost_figures) cost_.total += cost_.parts.*part.member;
    choose_rounding();
    return std::move(cost_);
  }

 private:
  struct Account {
    double size = 0, rounding = 0;
  };

  /// Where a cost on an entry of (x, u) counts, if on one of the user's own it would count in
  /// `usual`.
  double& part_for(Index entry, double CostParts::*usual) {
    const Role role = model_.role(entry);
    return cost_.parts.*(role == Role::rate     ? &CostParts::rate
                         : role == Role::size   ? &CostParts::fuel
                         : role == Role::excess ? &CostParts::penalty
                         : role == Role::peak   ? &CostParts::peak
                                                : usual);
  }

  /// A state is rounded with its origin. A control that only mends the rounding of a state that it
  /// drives is itself rounding.
  void find_least_noise() {
    const Model& plant = model_.plant();
    least_noise_.setZero(n_ + m_);
    least_noise_.head(n_) = data_rounding * plant.origin().cwiseAbs();
    const Vector sizes = trajectory_.extents.rowwise().maxCoeff();
    for (Index j = 0; j < m_; ++j) {
      double least = infinity;
      for (Index i = 0; i < n_; ++i) {
        const double gain = std::abs(plant.typical().b()(i, j)) * trajectory_.workspace().scale[i] *
                            plant.duration();
        if (gain > 0)
          least = std::min(least, (transition_error * sizes[i] + least_noise_[i]) / gain);
      }
      // So is a slack that only makes up for the rounding of its row.
      const Matrix& weights = model_.constants().weights;
      for (Index r = m_; r < model_.rows() && peak(plant.typical().b().col(j)) == 0; ++r) {
        if (weights(r, n_ + j) != 0)
          least = std::min(least, transition_error *
                                      weights.row(r).cwiseAbs().dot(trajectory_.highest) /
                                      std::abs(weights(r, n_ + j)));
      }
      least_noise_[n_ + j] = std::isfinite(least) ? least : 0;
    }
  }

  void add_span(const Span& span) {
    const TermNodes& data = trajectory_.terms_on(span);
    const Index s = trajectory_.index_of(span);
    noise_ = least_noise_ + transition_error * trajectory_.peaks.col(s);
    noise_.head(n_) += transition_error * trajectory_.extents.col(span.element);
    if (!data.price.is_zero() || !data.fuel.is_zero()) add_linear(span, data);
    if (!data.h.is_zero()) add_quadratic(span, data);
  }

  void add_quadratic(const Span& span, const TermNodes& data) {
    const double width = span.width();
    apart_ = span.z - data.reference.values;
    pull_.setZero();
    data.h.add_product(apart_, pull_);
    if (model_.has_cross_term() || model_.has_rates()) split_cross_term(span, data);
    for (Index j = 0; j < n_ + m_ && !data.reference.is_zero(); ++j)
      noise_[j] += transition_error * std::abs(data.reference[j][0]);
    noise_ += (resolution_ - transition_error) * trajectory_.highest;
    spread_.setZero();
    data.h.add_magnitudes(noise_.data(), spread_.data());
    for (Index j = 0; j < n_ + m_; ++j) {
      const Index part = model_.part_of(j);
      const double term = width * mean_of(apart_.col(j).cwiseProduct(pull_.col(j))) / 2;
      const double slope = width * mean_of(pull_.col(j).cwiseAbs());
      const bool is_state = model_.role(j) == Role::state;
      part_for(j, is_state ? &CostParts::state : &CostParts::control) += term;
      cost_.quadratic[part] += term;
      Account& account = (is_state ? on_states_ : on_controls_)[part];
      account.size += term;
      account.rounding += noise_[j] * (slope + width * spread_[j] / 2);
      if (data.errors().size() > 0)
        cost_.misfit[part] += slope * data.reference.error(data.errors(), j);
    }
    for (Index i = 0; i < cost_.energies.size(); ++i) {
      const Index j = model_.layout().controls[i];
      Polynomial u = span.z.col(j);
      if (j < n_) u.array() += model_.plant().origin()[j];
      cost_.energies[i] += width * mean_of(data.h.entry(j, j).cwiseProduct(u.cwiseAbs2())) / 2;
    }
    if (data.errors().size() == 0) return;
    for (Index j = 0; j < n_ + m_; ++j) noise_[j] = apart_.col(j).cwiseAbs().maxCoeff();
    spread_.setZero();
    data.h.add_errors(data.errors(), noise_.data(), spread_.data());
    for (Index j = 0; j < n_ + m_; ++j)
      cost_.misfit[model_.part_of(j)] += width * noise_[j] * spread_[j] / 2;
  }

  /// Leaves in the pull only Q's and R's.
  void split_cross_term(const Span& span, const TermNodes& data) {
    const Index states = model_.layout().states, rest = n_ + m_ - states;
    Nodes alone = apart_, by_states = Nodes::Zero(legendre::terms, n_ + m_);
    alone.rightCols(rest).setZero();
    data.h.add_product(alone, by_states);
    pull_.leftCols(states) = by_states.leftCols(states);
    alone = apart_ - alone;
    Nodes by_controls = Nodes::Zero(legendre::terms, n_ + m_);
    data.h.add_product(alone, by_controls);
    pull_.rightCols(rest) = by_controls.rightCols(rest);
    for (Index j = states; j < n_ + m_; ++j) {
      const Polynomial cross = span.width() * apart_.col(j).cwiseProduct(by_states.col(j));
      cost_.parts.cross += mean_of(cross);
      cost_.quadratic[model_.part_of(j)] += mean_of(cross);
      on_controls_[model_.part_of(j)].size += mean_of(cross.cwiseAbs());
    }
  }

  void add_linear(const Span& span, const TermNodes& data) {
    const double width = span.width();
    for (Index j = 0; j < n_ + m_; ++j) {
      double slope = mean_of(data.price[j].cwiseAbs()), error = 0;
      const Index part = model_.part_of(j);
      if (slope > 0) {
        const Polynomial moving = data.price[j].cwiseProduct(span.z.col(j));
        const Polynomial whole = moving + (j < n_ ? model_.plant().origin()[j] : 0) * data.price[j];
        part_for(j, &CostParts::price) += width * mean_of(whole);
        linear_[j].size += width * mean_of(moving.cwiseAbs());
        cost_.terms[part] += width * (mean_of(whole.cwiseAbs()) - mean_of(moving.cwiseAbs()));
      }
      if (data.errors().size() > 0)
        error = data.price.error(data.errors(), j) +
                (j < n_ ? 0 : data.fuel.error(data.errors(), j - n_));
      if (j >= n_ && !data.fuel.is_zero()) {
        const double burnt = width * mean_fuel(data.fuel[j - n_], span.z.col(j),
                                               faint_control * trajectory_.highest[j]);
        part_for(j, &CostParts::fuel) += burnt;
        linear_[j].size += burnt;
        slope += mean_of(data.fuel[j - n_]);
      }
      linear_[j].rounding += trajectory_.highest[j] > 0 ? width * slope * noise_[j] : 0;
      cost_.misfit[part] += width * error * trajectory_.peaks(j, trajectory_.index_of(span));
      if (j < n_) continue;
      // The rounding of a switching function decides which way its control goes in its box.
      const double box = span.upper(0, j - n_) - span.lower(0, j - n_),
                   pull = mean_of(span.w.col(j - n_).cwiseAbs());
      if (box < limits::no_bound)
        idle_[part] += width * transition_error * box * (slope > 0 ? std::min(pull, slope) : pull);
    }
  }

  void add_terminal() {
    const TerminalCost& terminal = model_.terminal();
    const Index last = trajectory_.elements();
    const Vector end = trajectory_.starts.col(last), apart = end - terminal.reference,
                 pull = terminal.h * apart;
    const Vector noise =
        least_noise_.head(n_) +
        transition_error * (trajectory_.extents.col(last - 1) + terminal.reference.cwiseAbs());
    for (Index i = 0; i < n_; ++i) {
      const Index part = model_.part_of(i);
      const double whole = terminal.price[i] * (end[i] + model_.plant().origin()[i]),
                   moving = std::abs(terminal.price[i] * end[i]);
      part_for(i, &CostParts::terminal) += apart[i] * pull[i] / 2 + whole;
      cost_.quadratic[part] += apart[i] * pull[i] / 2;
      on_states_[part].size += apart[i] * pull[i] / 2;
      on_states_[part].rounding +=
          noise[i] * (std::abs(pull[i]) + terminal.h.col(i).cwiseAbs().dot(noise) / 2);
      linear_[i].size += moving;
      linear_[i].rounding += noise[i] * std::abs(terminal.price[i]);
      cost_.terms[part] += std::abs(whole) - moving;
    }
  }

  void choose_rounding() {
    cost_.vanishes.assign(model_.parts(), true);
    Vector of_all = idle_;
    const auto enter = [&](Index part, const Account& account) {
      cost_.moving_terms[part] += std::abs(account.size);
      of_all[part] += account.rounding;
      if (!(account.size > clear_of_rounding * account.rounding)) return;
      cost_.vanishes[part] = false;
      cost_.rounding[part] += account.rounding;
    };
    for (Index j = 0; j < n_ + m_; ++j) enter(model_.part_of(j), linear_[j]);
    for (Index part = 0; part < model_.parts(); ++part) {
      enter(part, on_states_[part]);
      enter(part, on_controls_[part]);
      if (cost_.vanishes[part]) cost_.rounding[part] = of_all[part];
      // What the origin adds to the terms is rounded too.
      cost_.rounding[part] += data_rounding * std::abs(cost_.terms[part]);
    }
    cost_.terms = (cost_.terms + cost_.moving_terms).cwiseMax(0);
  }

  double resolution_;
  const ElementTrajectory& trajectory_;
  const QuadraticModel& model_;
  Index n_, m_;
  Nodes apart_, pull_;
  Vector least_noise_, noise_, spread_, idle_;
  std::vector<Account> linear_;                   // Per entry of (x, u).
  std::vector<Account> on_states_, on_controls_;  // The quadratic terms, per part.
  Cost cost_;
};

}  // namespace

Cost cost_of(const ElementTrajectory& trajectory, double resolution) {
  return CostIntegral(trajectory, resolution).run();
}

Vector cost_above_floor(const ElementTrajectory& trajectory, const Cost& cost) {
  const QuadraticModel& model = trajectory.model();
  const ImpliedBounds& box = trajectory.workspace().implied_bounds();
  const Index n = model.states();
  Vector above = cost.quadratic.cwiseAbs();
  for (const Span& span : trajectory.spans()) {
    const TermNodes& data = trajectory.terms_on(span);
    for (Index j = 0; j < span.z.cols(); ++j) {
      ScalarTerm term{box.lower(span.cell())[j], box.upper(span.cell())[j]};
      // The largest at any node, which a sliver between two of them can't hide from.
      double largest = 0;
      for (Index node = 0; node < legendre::terms; ++node) {
        term.fuel = j < n ? 0 : data.fuel[j - n][node];
        largest = std::max(largest, std::abs(term.gap(span.z(node, j), -data.price[j][node])));
      }
      // A price that changes its sign between the nodes would favour the other bound.
      const Polynomial price = legendre::interpolate(data.price[j]);
      std::vector<double> roots;
      for (const double sign : {-1, 1})
        legendre::append_roots(
            price + sign * (j < n ? Polynomial::Zero() : legendre::interpolate(data.fuel[j - n])),
            roots);
      if (!roots.empty()) largest += legendre::magnitude(price) * (term.upper - term.lower);
      above[model.part_of(j)] += span.width() * largest;
    }
  }
  const Cell& last = trajectory.spans().back().cell();
  for (Index i = 0; i < n; ++i) {
    const ScalarTerm term{box.lower(last)[i], box.upper(last)[i]};
    above[model.part_of(i)] +=
        std::abs(term.gap(trajectory.starts(i, trajectory.elements()), -model.terminal().price[i]));
  }
  return above;
}

}  // namespace rachford
