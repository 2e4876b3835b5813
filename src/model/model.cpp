#include "model/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "algebra/legendre.hpp"
#include "model/scaling/axes.hpp"
#include "model/scaling/origin.hpp"
#include "model/scaling/scaling.hpp"

namespace rachford {

using legendre::Polynomial;

std::vector<double> find_stretch_ends(const Problem& problem) {
  std::vector<double> ends{problem.t0, problem.tf};
  for (const Waypoint& waypoint : problem.waypoints) ends.push_back(waypoint.t);
  std::sort(ends.begin(), ends.end());
  const auto coincide = [&](double a, double b) { return a - problem.t0 == b - problem.t0; };
  ends.erase(std::unique(ends.begin(), ends.end(), coincide), ends.end());

  const double near = 8 * epsilon * std::max(std::abs(problem.t0), std::abs(problem.tf));
  std::vector<double> breaks = problem.breaks;
  std::sort(breaks.begin(), breaks.end());
  std::vector<double> merged{ends.front()};
  auto next = breaks.begin();
  for (std::size_t k = 1; k < ends.size(); ++k) {
    for (; next != breaks.end() && *next < ends[k] - near; ++next) {
      if (*next > merged.back() + near) merged.push_back(*next);
    }
    merged.push_back(ends[k]);
  }
  return merged;
}

Model::Model(const Problem& problem, const std::vector<Extra>* extras, const Vector& offsets)
    : Model(problem, extras, nullptr, 0, offsets) {}

Model::Model(const Problem& problem, const GivenInput& input)
    : Model(problem, nullptr, &input, 0) {}

Model::Model(const Problem& problem, double pace) : Model(problem, nullptr, nullptr, pace) {}

Model::Model(const Problem& problem, const std::vector<Extra>* extras, const GivenInput* input,
             double pace, const Vector& offsets)
    : constants_(static_cast<Index>(problem.A.size()), static_cast<Index>(problem.B[0].size()),
                 extras),
      typical_(constants_),
      stretch_ends_(find_stretch_ends(problem)),
      conditions_(problem),
      has_given_input_(input != nullptr) {
  for (Index entry = 0; entry < constants_.entries().size(); ++entry) {
    const Signal& signal = constants_.source(problem, entry);
    if (signal.is_constant()) {
      constants_.entries()[entry] = signal(problem.t0);
      constants_.check(entry, constants_.entries()[entry], not_a_number);
    } else {
      varying_.push_back(entry);
    }
  }
  cells_ = fit_cells(problem, constants_, varying_, stretch_ends_);
  if (input != nullptr) {
    std::vector<Index> entries = input->live_entries();
    cells_ = input->merged_into(cells_, entries);
    constants_.entries().head(constants_.first_r()).setZero();
    for (Index& entry : entries) entry += constants_.first_b();
    varying_.insert(varying_.begin(), entries.begin(), entries.end());
  }
  check_bounds();
  origin_.setZero(states());
  if (extras == nullptr) {
    for (std::size_t i = 0; i < problem.x0.size(); ++i) origin_[i] = problem.x0[i].value_or(0);
    shift(origin_);
  } else if (peak(offsets) > 0) {
    shift(offsets);
  }
  rescale(extras == nullptr && pace == 0, pace > 0 ? pace : duration());
  typical_ = measure();
  times_a_ = Product(typical_.a());
  times_b_ = Product(typical_.b());
  times_to_user_ = Product(to_user_);
  const std::vector<bool> observed = find_observed(typical_.a(), conditions_);
  for (Index i = 0; i < states(); ++i) (observed[i] ? observed_ : unobserved_).push_back(i);
}

Model Model::with_weights(const Vector& r) const {
  Model model = *this;
  const Index first = constants_.first_r();
  model.constants_.entries().segment(first, controls()) = r;
  model.typical_.entries().segment(first, controls()) = r;
  for (Index j = 0; j < std::ssize(varying_); ++j) {
    if (varying_[j] < first || varying_[j] >= constants_.first_lower()) continue;
    for (Cell& cell : model.cells_) {
      cell.series.col(j) = r[varying_[j] - first] * Polynomial::Unit(0);
      cell.misfit[j] = 0;
    }
  }
  return model;
}

void Model::evaluate(const Cell& cell, double back, Coefficients& data) const {
  if (varying_.empty()) return;
  const Polynomial basis = legendre::basis_at(1 - 2 * back / (cell.end - cell.begin));
  for (Index j = 0; j < cell.series.cols(); ++j) {
    data.entries()[varying_[j]] = basis.dot(cell.series.col(j).head<legendre::terms>());
  }
}

Coefficients Model::peaks_in(const Cell& cell) const {
  Coefficients peaks = constants_;
  peaks.entries() = peaks.entries().cwiseAbs();
  for (Index j = 0; j < cell.series.cols(); ++j) {
    peaks.entries()[varying_[j]] = legendre::magnitude(cell.series.col(j));
  }
  return peaks;
}

Coefficients Model::misfit_in(const Cell& cell) const {
  Coefficients misfit = constants_;
  misfit.entries().setZero();
  for (Index j = 0; j < cell.misfit.size(); ++j) misfit.entries()[varying_[j]] = cell.misfit[j];
  return misfit;
}

bool Model::a_varies_in(const Cell& cell) const {
  const auto in_a = std::lower_bound(varying_.begin(), varying_.end(), constants_.first_b());
  return peak(cell.series.bottomLeftCorner(legendre::terms - 1, in_a - varying_.begin())) > 0;
}

const std::vector<std::complex<double>>& Model::spectrum() const {
  if (spectrum_.empty()) spectrum_ = eigenvalues(constants_.a());
  return spectrum_;
}

bool Model::varies_in(const Cell& cell) {
  return peak(cell.series.bottomRows(legendre::terms - 1)) > 0;
}

Coefficients Model::measure() const {
  // The root mean square, so that a brief pulse doesn't set the scale; r by its geometric mean.
  Coefficients data = constants_;
  for (Index j = 0; j < static_cast<Index>(varying_.size()); ++j) {
    double mean = 0, square = 0, logarithm = 0;
    for (const Cell& cell : cells_) {
      const double share = (cell.end - cell.begin) / duration();
      mean += share * cell.series(0, j);
      square += share * cell.series.col(j).squaredNorm();
      logarithm += share * std::log(std::abs(cell.series(0, j)));
    }
    data.entries()[varying_[j]] =
        varying_[j] < data.first_r() ? std::copysign(std::sqrt(square), mean) : std::exp(logarithm);
  }
  return data;
}

Polynomial Model::series_of(const Cell& cell, Index entry) const {
  const auto found = std::lower_bound(varying_.begin(), varying_.end(), entry);
  if (found != varying_.end() && *found == entry) return cell.series.col(found - varying_.begin());
  return legendre::interpolate(Polynomial::Constant(constants_.entries()[entry]));
}

void Model::check_bounds() const {
  for (const Cell& cell : cells_) {
    for (Index i = 0; i < controls(); ++i) {
      const Polynomial lower = series_of(cell, constants_.first_lower() + i);
      const Polynomial upper = series_of(cell, constants_.first_upper() + i);
      Polynomial room = upper - lower;
      if (!room.allFinite()) continue;
      const bool fitted = !legendre::is_constant(lower) || !legendre::is_constant(upper);
      if (fitted) room[0] += 1e-12 * (peak(lower) + peak(upper));
      std::vector<double> cuts{-1};
      legendre::append_roots(room, cuts);
      cuts.push_back(1);
      for (std::size_t k = 0; k + 1 < cuts.size(); ++k) {
        const double xi = (cuts[k] + cuts[k + 1]) / 2;
        if (legendre::evaluate(room, xi) >= 0) continue;
        const double t = t0() + cell.begin + (1 + xi) / 2 * (cell.end - cell.begin);
        constants_.refuse(
            constants_.first_lower() + i,
            fmt::format("is {:.10g}{}, above bounds.upper = {:.10g}; give lower ≤ upper",
                        legendre::evaluate(lower, xi),
                        is_time_varying() ? fmt::format(" at t = {:.10g}", t) : "",
                        legendre::evaluate(upper, xi)));
      }
    }
  }
}

void Model::shift(const Vector& offsets) {
  origin_ = find_origin(offsets, duration(), measure(), varying_, conditions_);
  if (peak(origin_) == 0) return;
  conditions_.shift(origin_);
  for (Index i = 0; i < states(); ++i)
    add_to(constants_.first_c() + i, precise_dot(constants_.a().row(i), origin_));
}

void Model::add_to(Index entry, Precise amount) {
  const auto add = [&](double& value) { value = static_cast<double>(value + amount); };
  const auto found = std::lower_bound(varying_.begin(), varying_.end(), entry);
  if (found == varying_.end() || *found != entry) return add(constants_.entries()[entry]);
  for (Cell& cell : cells_) add(cell.series(0, found - varying_.begin()));
}

void Model::rescale(bool may_turn, double pace) {
  const Index n = states();
  const Coefficients sizes = measure();
  const bool has_extras = !may_turn && pace == duration();
  Vector scale = state_scale(sizes, conditions_, pace, has_extras);
  to_user_ = scale.asDiagonal();
  from_user_ = scale.cwiseInverse().asDiagonal();
  const bool constant_plant = varying_.empty() || varying_.front() >= constants_.first_r();
  if (auto axes = constant_plant && may_turn ? find_axes(sizes, conditions_, scale, duration())
                                             : std::nullopt) {
    from_user_ = (from_user_ * axes->directions).transpose() * from_user_;
    scale = axes->scale;
    from_user_ = scale.cwiseInverse().asDiagonal() * from_user_;
    to_user_ = axes->directions * scale.asDiagonal();
    constants_ = std::move(axes->data);
    conditions_ = std::move(axes->conditions);
    data_error_ = axes->error;
  }
  conditions_.rescale(scale);
  const auto factor = [&](Index entry) {
    if (entry >= constants_.first_r()) return 1.0;
    return (entry < constants_.first_b() ? scale[entry / n] : 1) / scale[entry % n];
  };
  for (Index entry = 0; entry < constants_.first_r(); ++entry) {
    constants_.entries()[entry] *= factor(entry);
  }
  for (Cell& cell : cells_) {
    for (Index j = 0; j < cell.series.cols(); ++j) {
      cell.series.col(j) *= factor(varying_[j]);
      cell.misfit[j] *= factor(varying_[j]);
    }
  }
}

}  // namespace rachford
