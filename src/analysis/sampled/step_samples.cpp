#include <algorithm>
#include <cmath>

#include "analysis/sampled/step_description.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

class StepSampler {
 public:
  StepSampler(const SampledCase& problem, const SampledWitness& witness, double gamma)
      : model_(*problem.model),
        form_(model_.form),
        witness_(witness),
        gamma_(gamma),
        m_(form_.controls),
        n_(form_.plant_states),
        values_(form_.constants),
        summed_{Vector::Zero(std::ssize(form_.shown))} {}

  void add(double elapsed, bool is_left) {
    const SampleTimes& times = form_.times;
    auto k = static_cast<Index>(times.step_at(elapsed));
    double offset = std::max(elapsed - times.knots[k], 0.0);
    if (offset <= times.near) offset = 0;
    const bool ends = k == model_.count();
    if (ends || (is_left && offset == 0 && k > 0 && !form_.is_discrete)) offset = times.widths[--k];
    const SampleStep& step = model_.step(k);
    z_ = witness_.z.col(k).head(m_ + n_);
    if (form_.is_discrete) {
      take_data(step.data);
    } else {
      const auto [piece, xi] = locate_in(*step.shape, offset, is_left);
      follow_piece(k, piece, xi, offset > 0);
    }
    if (offset == times.widths[k]) z_.tail(n_) = witness_.z.col(k + 1).segment(m_, n_);
    add_entries(k);
    if (!form_.shown.empty()) add_rows(k, offset, ends, is_left);
  }

  Solution samples;

 private:
  template <typename Values>
  static void append(Series& series, const Values& values) {
    series.columns = values.size();
    for (Index i = 0; i < values.size(); ++i) series.values.push_back(values(i, 0));
  }

  void take_data(const Vector& data) {
    for (Index j = 0; j < data.size(); ++j) values_[form_.slots[j]] = data[j];
  }

  void follow_piece(Index k, Index j, double xi, bool has_moved) {
    const HeldPiece& piece = model_.step(k).pieces[j];
    const legendre::Polynomial basis = legendre::basis_at(xi);
    for (Index i = 0; i < piece.data.cols(); ++i) {
      const auto series = piece.data.col(i);
      values_[form_.slots[i]] = std::isfinite(series[0]) ? basis.dot(series) : series[0];
    }
    if (!has_moved) return;
    if (std::exchange(piece_, {k, j}) != std::pair{k, j}) {
      states_ = piece.drift;
      Vector::Map(states_.data(), states_.size()) += model_.step(k).shape->pieces[j].states * z_;
      for (Index i = 0; i < n_; ++i) states_.col(i) = legendre::interpolate(states_.col(i));
    }
    z_.tail(n_) = states_.transpose() * basis;
  }

  void add_entries(Index k) {
    const SampleStep& step = model_.step(k);
    const Vector p = -witness_.costates.col(k + 1).head(n_);
    const double length = form_.is_discrete ? 1 : form_.times.widths[k];
    append(samples.u, z_.head(m_));
    append(samples.x, z_.tail(n_));
    append(samples.p, p);
    append(samples.w,
           Vector(step.shape->transition.topLeftCorner(n_, m_).transpose() * p / length));
    append(samples.phi, z_.head(m_) / gamma_);
    append(samples.lower, Vector::Constant(m_, -infinity));
    append(samples.upper, Vector::Constant(m_, infinity));
    for (const TermRows& flat : step.shape->flats) {
      const StepTerm& term = form_.terms[flat.term];
      if (term.kind != StepTerm::Kind::box) continue;
      samples.lower(samples.lower.rows() - 1, term.source) = step.lower[flat.row];
      samples.upper(samples.upper.rows() - 1, term.source) = step.upper[flat.row];
    }
    if (form_.has_control_reference) append(samples.u_ref, form_.reference.of(values_).topRows(m_));
    if (form_.has_state_reference)
      append(samples.x_ref, form_.reference.of(values_).bottomRows(n_));
  }

  void add_rows(Index k, double offset, bool ends, bool is_left) {
    const double time = form_.times.knots[k] + (form_.is_discrete ? 0 : offset);
    const double side = form_.is_discrete ? 0 : (is_left || ends ? -2 : 2) * form_.times.near;
    const Index count = std::ssize(form_.shown);
    Vector y(count), lower(count), upper(count);
    for (Index j = 0; j < count; ++j) {
      const SampledForm::Shown& row = form_.shown[j];
      Vector z = z_;
      double own = time + side;
      if (form_.is_discrete && ends) {  // A row with a control repeats the last step's.
        take_data(model_.step(row.sees_controls ? k : k + 1).data);
        if (row.sees_controls) z = witness_.z.col(k).head(m_ + n_);
        own = form_.times.knots[row.sees_controls ? k : k + 1];
      }
      const Vector at = form_.weights.of(values_).block(row.row, 0, 1 + row.entries, z.size()) * z +
                        form_.offset.of(values_).middleRows(row.row, 1 + row.entries);
      const bool holds = own >= row.from && own <= row.to;
      y[j] = at[0] + at.tail(row.entries).norm();
      lower[j] = holds ? values_[form_.lower.at(row.row)] : -infinity;
      upper[j] = holds ? values_[form_.upper.at(row.row)] : infinity;
    }
    append(samples.y, y);
    append(samples.y_lower, lower);
    append(samples.y_upper, upper);
    const Index whole = ends ? k + 2 : k;
    for (Index j = std::ssize(summed_) - 1; j < whole; ++j)
      summed_.emplace_back(summed_[j] + masses_in(j, infinity));
    append(samples.eta, ends ? summed_[whole] : Vector(summed_[k] + masses_in(k, offset)));
  }

  /// Each shown row's multiplier in a stage, up to a time in it.
  [[nodiscard]] Vector masses_in(Index k, double offset) const {
    Vector masses = Vector::Zero(std::ssize(form_.shown));
    const auto add = [&](Index t, double mass) {
      const StepTerm& term = form_.terms[t];
      const auto row = std::ranges::find(form_.shown, term.source, &SampledForm::Shown::source);
      if (row != form_.shown.end() &&
          (term.report == Report::sides || term.report == Report::soft_sides))
        masses[row - form_.shown.begin()] += term.sign * mass;
    };
    const StepShape& shape = *model_.step(k).shape;
    for (const TermRows& flat : shape.flats) {
      const bool is_spread = !shape.pieces.empty() && form_.terms[flat.term].is_flat;
      add(flat.term, witness_.flats[model_.first_row(k) + flat.row] *
                         (is_spread ? std::min(offset / form_.times.widths[k], 1.0) : 1));
    }
    const PathPlace first{k, 0, 0};
    for (auto atom = std::ranges::lower_bound(witness_.atoms, first, {}, &PathAtom::place);
         atom != witness_.atoms.end() && atom->place.step == k; ++atom) {
      const PieceShape& piece = shape.pieces[atom->place.piece];
      if (piece.offset_at(atom->xi) <= offset + form_.times.near)
        add(piece.paths[atom->place.path].term, atom->mass[0]);
    }
    for (auto own = std::ranges::lower_bound(witness_.densities, first, {}, &PathDensity::place);
         own != witness_.densities.end() && own->place.step == k; ++own) {
      const PieceShape& piece = shape.pieces[own->place.piece];
      const double begin = piece.offset_at(own->from), width = piece.offset_at(own->to) - begin;
      const double share = std::clamp((offset - begin) / width, 0.0, 1.0);
      double mean = own->series(0, 0);
      if (share > 0 && share < 1) {
        mean = legendre::tables().weights.dot(
            legendre::combine(legendre::basis_on(-1, 2 * share - 1), own->series.data(),
                              static_cast<int>(own->series.rows())));
      }
      add(piece.paths[own->place.path].term, share * width * mean);
    }
    return masses;
  }

  const SampledModel& model_;
  const SampledForm& form_;
  const SampledWitness& witness_;
  double gamma_;
  Index m_, n_;
  Vector values_, z_;
  std::pair<Index, Index> piece_{-1, -1};
  Nodes states_;                // Their series on that piece.
  std::vector<Vector> summed_;  // The shown rows' multipliers before each stage, as far as needed.
};

}  // namespace

Solution sample_steps(const SampledCase& problem, const SampledWitness& witness,
                      const std::vector<double>& times, double gamma, bool lists_breaks) {
  StepSampler sampler(problem, witness, gamma);
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (i % 1024 == 1023) progress("sampling");
    sampler.add(times[i] - problem.t0,
                lists_breaks && i + 1 < times.size() && times[i + 1] == times[i]);
  }
  sampler.samples.t = times;
  return std::move(sampler.samples);
}

}  // namespace rachford
