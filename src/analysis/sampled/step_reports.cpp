#include <algorithm>
#include <cmath>

#include "analysis/sampled/step_description.hpp"

namespace rachford {
namespace {

using Contact = std::array<double, 2>;

/// A side is active where its slack is below this share of its row's range. The interior-point
/// method leaves less under any multiplier that bears a thousandth of the cost.
constexpr double active_slack = 1e-8;

/// A term's value less a bound, from one elapsed time to another. It is constant unless it is a
/// path.
struct Course {
  double begin, end;
  legendre::Polynomial lower, upper;  ///< The excess over each side; −∞ where there is none.
  double low, high;                   ///< Of the value itself.
};

legendre::Polynomial constant_series(double value) {
  legendre::Polynomial series = legendre::Polynomial::Zero();
  series[0] = value;
  return series;
}

/// Per term, in the order of time.
std::vector<std::vector<Course>> courses_of(const SampledModel& model,
                                            const SampledWitness& witness) {
  const SampledForm& form = model.form;
  std::vector<std::vector<Course>> courses(form.terms.size());
  Nodes series;
  for (Index k = 0; k <= model.count(); ++k) {
    const SampleStep& step = model.step(k);
    const double begin = form.times.knots[k];
    const Vector values = step.shape->rows * witness.z.col(k) + step.constants;
    for (const auto& [t, r, weight] : step.shape->flats) {
      const StepTerm& term = form.terms[t];
      if (term.report == Report::nothing || !term.is_flat) continue;
      const double value = values[r] + values.segment(r + 1, term.entries).norm();
      const double from = std::max(begin, term.from);
      const double to = step.pieces.empty() ? from : std::min(form.times.knots[k + 1], term.to);
      courses[t].push_back({from, to, constant_series(step.lower[r] - value),
                            constant_series(value - step.upper[r]), value, value});
    }
    for (std::size_t j = 0; j < step.pieces.size(); ++j) {
      const PieceShape& shape = step.shape->pieces[j];
      step.rows_on(j, witness.z.col(k), series);
      for (const auto& [t, r, weight] : shape.paths) {
        if (form.terms[t].report == Report::nothing) continue;
        const legendre::Polynomial value = value_series(series, r, form.terms[t].entries);
        const double swing = value.tail<legendre::terms - 1>().norm();
        const HeldPiece& piece = step.pieces[j];
        courses[t].push_back({begin + shape.begin, begin + shape.begin + shape.width,
                              piece.lower.col(r) - value, value - piece.upper.col(r),
                              value[0] - swing, value[0] + swing});
      }
    }
  }
  return courses;
}

/// Calls visit(term, elapsed, mass) for each multiplier of a term's head.
template <typename Visit>
void for_each_mass(const SampledModel& model, const SampledWitness& witness, const Visit& visit) {
  const SampledForm& form = model.form;
  for (Index k = 0; k <= model.count(); ++k) {
    for (const TermRows& flat : model.step(k).shape->flats) {
      const StepTerm& term = form.terms[flat.term];
      const double mass = witness.flats[model.first_row(k) + flat.row];
      if (mass == 0) continue;
      const bool spans = term.is_flat && !term.is_point() && !model.step(k).pieces.empty();
      const double from = std::max(form.times.knots[k], term.from);
      visit(flat.term, Contact{from, spans ? std::min(form.times.knots[k + 1], term.to) : from},
            mass);
    }
  }
  const auto visit_path = [&](const PathPlace& place, double from, double to, double mass) {
    const PieceShape& piece = model.step(place.step).shape->pieces[place.piece];
    const double begin = form.times.knots[place.step];
    if (mass == 0) return;
    visit(piece.paths[place.path].term,
          Contact{begin + piece.offset_at(from), begin + piece.offset_at(to)},
          from < to ? mass * (to - from) / 2 * piece.width : mass);
  };
  for (const PathAtom& atom : witness.atoms) visit_path(atom.place, atom.xi, atom.xi, atom.mass[0]);
  for (const PathDensity& own : witness.densities)
    visit_path(own.place, own.from, own.to, own.series(0, 0));
}

/// Joins those that touch, and on a discrete plant those on neighbouring steps.
std::vector<Contact> joined(std::vector<Contact> contacts, const SampledCase& problem,
                            const StepTerm& term) {
  const SampledForm& form = problem.model->form;
  std::ranges::sort(contacts);
  std::vector<Contact> found;
  for (const Contact& contact : contacts) {
    const bool joins =
        !found.empty() &&
        (form.is_discrete
             ? form.times.step_at(contact[0]) <= form.times.step_at(found.back()[1]) + 1
             : contact[0] <= found.back()[1] + 1e-3 * form.times.widths[0]);
    if (!joins) found.push_back(contact);
    found.back()[1] = std::max(found.back()[1], contact[1]);
  }
  for (Contact& contact : found) {
    for (double& t : contact) {
      if (!std::isnan(term.reported_at)) t = term.reported_at;
      t = t >= form.times.knots.back() - form.times.near ? problem.tf : problem.t0 + t;
    }
  }
  return found;
}

/// Appends where an excess is above −slack, and returns its largest value.
double add_contacts(const Course& course, const legendre::Polynomial& excess, double slack,
                    bool is_soft, std::vector<Contact>& contacts) {
  if (legendre::is_constant(excess) || !std::isfinite(excess[0])) {
    if (excess[0] >= -slack) contacts.push_back({course.begin, course.end});
    return excess[0];
  }
  const auto time_at = [&](double xi) {
    return course.begin + (1 + xi) / 2 * (course.end - course.begin);
  };
  std::vector<double> places{-1};
  legendre::append_roots(legendre::derivative(excess), places);
  places.push_back(1);
  double most = -infinity, least = infinity;
  for (const double xi : places) {
    const double height = legendre::evaluate(excess, xi);
    if (std::abs(height) <= slack) contacts.push_back({time_at(xi), time_at(xi)});
    most = std::max(most, height);
    least = std::min(least, height);
  }
  if (least >= -slack) contacts.push_back({course.begin, course.end});
  if (!is_soft || most <= slack) return most;
  places = {-1};
  legendre::append_roots(excess, places);
  places.push_back(1);
  for (std::size_t j = 1; j < places.size(); ++j) {
    if (legendre::evaluate(excess, (places[j - 1] + places[j]) / 2) > 0)
      contacts.push_back({time_at(places[j - 1]), time_at(places[j])});
  }
  return most;
}

/// The size of a row's motion, or of its variables' if it holds at one time.
double range_of(const SampledForm& form, const StepTerm& term, const std::vector<Course>& courses,
                const Matrix& z) {
  double low = infinity, high = -infinity;
  for (const Course& course : courses) {
    low = std::min(low, course.low);
    high = std::max(high, course.high);
  }
  const Vector ranges = z.rowwise().maxCoeff() - z.rowwise().minCoeff();
  const double moved =
      (form.weights.of(form.constants).middleRows(term.row, term.rows()).cwiseAbs() * ranges).sum();
  return std::max(high - low, (term.is_point() ? 1 : 1e-2) * moved) + 1e-5 * std::max(-low, high);
}

}  // namespace

std::vector<ConstraintReport> step_reports(const SampledCase& problem,
                                           const SampledWitness& witness,
                                           const SampledVerdict& verdict,
                                           std::vector<double>& sizes) {
  const SampledModel& model = *problem.model;
  const SampledForm& form = model.form;
  const std::vector<std::vector<Course>> courses = courses_of(model, witness);
  Matrix masses = Matrix::Zero(std::ssize(form.terms), 2);  // At the lower side, and at the upper.
  for_each_mass(model, witness, [&](Index t, const Contact& /*time*/, double mass) {
    masses(t, mass > 0 ? 1 : 0) += mass;
  });
  std::vector<ConstraintReport> reports;
  for (Index t = 0; t < std::ssize(form.terms); ++t) {
    const StepTerm& term = form.terms[t];
    if (courses[t].empty()) continue;
    const double size = range_of(form, term, courses[t], witness.z);
    const bool is_equal =
        std::ranges::all_of(courses[t], [](const Course& own) { return own.lower == -own.upper; });
    for (const auto side : {&Course::lower, &Course::upper}) {
      const bool is_upper = side == &Course::upper;
      std::vector<Contact> contacts;
      double most = -infinity;
      for (const Course& course : courses[t])
        most = std::max(
            most, add_contacts(course, course.*side, active_slack * size, term.is_soft, contacts));
      if (most == -infinity || (is_equal && !is_upper)) continue;
      ConstraintReport& report =
          reports.emplace_back(ConstraintReport{term.name,
                                                is_equal                    ? "equal"
                                                : is_upper && term.sign > 0 ? "upper"
                                                                            : "lower",
                                                joined(std::move(contacts), problem, term)});
      sizes.push_back(size);
      report.sensitivity =
          0 - (is_equal ? masses.row(t).sum() : std::abs(masses(t, is_upper ? 1 : 0)));
      if (report.active.empty() &&
          -report.sensitivity * size <= std::sqrt(epsilon) * verdict.scales[term.part]) {
        report.sensitivity = 0;
        report.sensitivity_error = verdict.gap / std::abs(most);
      }
      if (term.is_soft) report.excess = std::max(most, 0.0);
      if (term.report != Report::peak) continue;
      report.side = "peak";
      report.peak = most;
      for (Index j = form.plant_width(); j < form.width(); ++j)
        report.peak -= form.constants[form.weights.at(term.row, j)] * witness.z(j, 0);
    }
  }
  return reports;
}

std::vector<ConstraintReport> step_conflict(const SampledCase& problem,
                                            const SampledWitness& witness,
                                            const SampledVerdict& verdict) {
  const SampledForm& form = problem.model->form;
  std::vector<std::array<std::vector<Contact>, 2>> contacts(form.terms.size());
  for_each_mass(*problem.model, witness, [&](Index t, const Contact& time, double mass) {
    contacts[t][mass > 0 || form.terms[t].kind == StepTerm::Kind::condition ? 1 : 0].push_back(
        time);
  });
  std::vector<ConstraintReport> conflict;
  const auto add = [&](const std::string& name, const char* side, std::vector<Contact> times) {
    conflict.push_back({name, side, std::move(times), not_a_number});
  };
  for (std::size_t t = 0; t < form.terms.size(); ++t) {
    const StepTerm& term = form.terms[t];
    for (const int side : {0, 1}) {
      if (contacts[t][side].empty() || term.is_soft) continue;
      add(term.name,
          term.kind == StepTerm::Kind::condition ? "equal"
          : side == 0                            ? "lower"
                                                 : "upper",
          joined(contacts[t][side], problem, term));
    }
  }
  for (const auto& [condition, state] : form.start_conditions) {
    if (verdict.start_gradient[state] != 0)
      add(form.condition_labels[condition], "equal", {{problem.t0, problem.t0}});
  }
  return conflict;
}

}  // namespace rachford
