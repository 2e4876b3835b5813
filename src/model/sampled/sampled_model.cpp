#include "model/sampled/sampled_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/mass.hpp"
#include "model/scheme.hpp"
#include "rachford/error.hpp"
#include "runtime/memory.hpp"

namespace rachford {
namespace {

SampledForm form_of(const Problem& problem) {
  // Asking the system takes longer than a small solve.
  constexpr double worth_asking = 1e8;
  if (const double bytes = sampled_bytes(problem); bytes > worth_asking && !fits_in_memory(bytes)) {
    throw InputError(
        fmt::format(
            "horizon.sample_time makes steps that need {:.3g} GB of memory, more than this "
            "process can have; it grows with their number and with the square of the states "
            "and controls, so lengthen it, shorten the horizon or reduce the model",
            bytes / 1e9),
        "horizon.sample_time");
  }
  if (has_mass(problem)) return SampledForm(with_dense_plant(without_mass(problem)));
  return problem.A_sparse.empty() ? SampledForm(problem) : SampledForm(with_dense_plant(problem));
}

/// False if the root is singular in the controls, to about half the digits.
bool curves_along_controls(const StepShape& shape, Index controls) {
  for (Index i = 0; i < controls; ++i) {
    if (!(shape.root_sizes(i, i) > 1e-7 * peak(shape.root_sizes.col(i)))) return false;
  }
  return true;
}

}  // namespace

SampledModel::SampledModel(const Problem& problem, const SampledModel* earlier, bool has_same_data)
    : form(form_of(problem)) {
  static const ShapeShelf none;
  const bool is_alike = earlier != nullptr && form.has_shape_of(earlier->form);
  const std::size_t shared = is_alike && has_same_data ? take_shared_steps(*earlier) : 0;
  if (shared > 0) {
    std::ranges::copy_if(
        earlier->shelf_, std::inserter(shelf_, shelf_.end()), [&](const auto& entry) {
          return std::ranges::any_of(steps_,
                                     [&](const auto& step) { return step->shape == entry.second; });
        });
  }
  StepMaker make(form, problem, shared, is_alike ? earlier->shelf_ : none, shelf_);
  for (std::size_t k = shared; k < form.times.knots.size(); ++k) steps_.push_back(make(k));
  is_regular_ = form.free_start.empty();
  for (Index k = 0; k <= count(); ++k) {
    const StepShape& shape = *steps_[k]->shape;
    first_rows_.push_back(first_rows_.back() + shape.rows.rows());
    error_ = std::max(error_, steps_[k]->error);
    is_regular_ = is_regular_ && (k == count() || curves_along_controls(shape, form.controls));
    for (const PieceShape& piece : shape.pieces) has_paths_ = has_paths_ || !piece.paths.empty();
  }
}

std::size_t SampledModel::take_shared_steps(const SampledModel& earlier) {
  const SampleTimes &own = form.times, &theirs = earlier.form.times;
  const double shift = form.t0 - earlier.form.t0;
  // The first step differs from the rest if there are added states, and so do those with a term's
  // own time in them. Only plain steps are worth the trouble.
  const auto is_plain = [&](const StepTerm& term) {
    return term.to == own.knots.back() && (term.from == 0 || term.is_point());
  };
  const auto was_plain = [&](const StepTerm& term) {
    return term.to == theirs.knots.back() && (term.from == 0 || term.is_point());
  };
  if (shift < 0 || form.states > form.plant_states || form.slots != earlier.form.slots ||
      !std::ranges::all_of(form.terms, is_plain) ||
      !std::ranges::all_of(earlier.form.terms, was_plain))
    return 0;
  // Steps that lie further apart would see the data at other times, by more than their fit's error.
  const double rounding = 8 * epsilon * (std::abs(form.t0) + own.knots.back());
  for (std::size_t k = 0, j = theirs.step_at(shift);
       k < own.widths.size() && j < theirs.widths.size() && own.widths[k] == theirs.widths[j] &&
       std::abs(own.knots[k] + shift - theirs.knots[j]) <= rounding;
       ++k, ++j)
    steps_.push_back(earlier.steps_[j]);
  return steps_.size();
}

bool SampledModel::has_shapes_of(const SampledModel& other) const {
  const auto shape_of = [](const std::shared_ptr<const SampleStep>& step) {
    return step->shape.get();
  };
  return this == &other || (form.free_start == other.form.free_start &&
                            std::ranges::equal(steps_, other.steps_, {}, shape_of, shape_of));
}

std::vector<double> SampledModel::stretch_ends(double t0, double tf) const {
  std::vector<double> ends{t0};
  for (Index k = 0; k < count() && !form.is_discrete; ++k) {
    const double begin = form.times.knots[k], end = form.times.knots[k + 1];
    if (k > 0) ends.push_back(t0 + begin);
    for (auto t = std::ranges::upper_bound(form.breaks, form.t0 + begin + form.times.near);
         t != form.breaks.end() && *t < form.t0 + end - form.times.near; ++t) {
      if (*t > ends.back() + form.times.near) ends.push_back(*t);
    }
  }
  ends.push_back(tf);
  return ends;
}

double sampled_bytes(const Problem& problem) {
  const auto n = static_cast<double>(problem.B.size());
  const double width = n + static_cast<double>(problem.B[0].size()) + 4;
  const double steps = problem.sample_times.empty()
                           ? (problem.tf - problem.t0) / problem.sample_time.value_or(1) + 1
                           : static_cast<double>(problem.sample_times.size()) + 2;
  // Three programs with their factors, of some seven matrices each; and one held step's maps.
  return 8 * width * width * (21 * steps + (problem.discrete ? 0 : 6 * legendre::terms));
}

}  // namespace rachford
