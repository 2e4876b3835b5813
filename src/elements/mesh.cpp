#include "elements/mesh.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ode/plan.hpp"
#include "problem/limits.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Beyond this many, fast modes get their elements only where refinement finds them at work.
constexpr double most_for_speed = 256;
constexpr double least_elements = 4;
/// A bound stays in play within this share of its row's size.
constexpr double near = 0.05;
/// A Bernstein coefficient is rounded at about this share of its row's size.
constexpr double rounding = 1e-12;

double most_elements(const QuadraticModel& model) {
  return std::min<double>(limits::segments, 4e9 / bytes_per_element(model));
}

}  // namespace

double bytes_per_element(const QuadraticModel& model) {
  const auto width = static_cast<double>(model.controls() * control_terms + model.states());
  return 8 * width *
         (6 * width + state_terms * static_cast<double>(model.states() + 4 * model.rows()));
}

std::vector<CellDemand> cell_demands(const Model& plant, double depth) {
  // An element loses at most a digit to growth.
  constexpr double most_growth = 2.5;
  std::vector<CellDemand> demands;
  Spectrum spectrum;
  const bool varies =
      !plant.varying().empty() && plant.varying().front() < plant.constants().first_b();
  for (const Cell& cell : plant.cells()) {
    if (varies || spectrum.empty()) spectrum = spectrum_of(plant, cell);
    double growth = 0;
    for (const auto& lambda : spectrum) growth = std::max(growth, lambda.real());
    const double length = cell.end - cell.begin;
    demands.push_back({spectral_radius(spectrum) * length / depth, growth * length / most_growth});
  }
  return demands;
}

Mesh::Mesh(const QuadraticModel& model) : model_(model), make_(model) {
  const Model& plant = model.plant();
  const std::vector<CellDemand> demands = cell_demands(plant, 3);
  std::vector<double> counts;
  double total = 0;
  for (std::size_t j = 0; j < demands.size(); ++j) {
    const double share = (plant.cells()[j].end - plant.cells()[j].begin) / plant.duration();
    const double for_speed =
        demands[j].for_speed <= share * most_for_speed ? demands[j].for_speed : share * 16;
    total += counts.emplace_back(
        std::ceil(std::max({for_speed, demands[j].for_growth, share * least_elements})));
  }
  if (!(total <= most_elements(model))) {
    throw InputError(
        fmt::format(
            "dynamics.A needs {:.3g} elements for its growth and the breaks, and with {} states "
            "the limit is {:.0f}; shorten the horizon, or reduce the model",
            total, model.states(), most_elements(model)),
        "dynamics.A");
  }
  for (std::size_t j = 0; j < counts.size(); ++j) {
    const Cell& cell = plant.cells()[j];
    const double width = (cell.end - cell.begin) / counts[j];
    for (int k = 1; k <= counts[j]; ++k) {
      elements_.push_back(make_(k == 1 ? cell.begin : elements_.back().end,
                                k == counts[j] ? cell.end : cell.begin + k * width));
    }
  }
  working_.setConstant(2 * model.rows(), std::ssize(elements_), false);
}

bool Mesh::has_room() const {
  const auto cells = static_cast<double>(model_.plant().cells().size());
  return static_cast<double>(elements_.size()) <
         std::min(most_elements(model_), 20000 + 30 * cells);
}

Matrix Mesh::room_left(const Program& program, Hold hold, const Scales& scales) const {
  Matrix room = Matrix::Constant(working_.rows(), working_.cols(), infinity);
  for (Index k = 0; k < room.cols(); ++k) {
    const Element& element = elements_[k];
    const Vector rows = element.maps->rows * program.transcription().variables(k, program.z());
    for (Index r = 0; r < model_.rows(); ++r) {
      const Matrix& matrix = functionals(model_, element, r, hold).matrix;
      const auto least = [&](const Matrix& bounds, double sign) {
        if (!std::isfinite(bounds(0, r))) return infinity;
        const Vector left =
            sign * (bounds.col(r).head(state_terms) - rows.segment(r * state_terms, state_terms));
        return (matrix * left).minCoeff() / scales.on(element, r);
      };
      room(2 * r, k) = least(element.lower, -1);
      room(2 * r + 1, k) = least(element.upper, 1);
      // An equality is held from both sides or not at all.
      if (element.lower.col(r) == element.upper.col(r))
        room.col(k).segment(2 * r, 2).setConstant(room.col(k).segment(2 * r, 2).minCoeff());
    }
  }
  return room;
}

bool Mesh::admit(const Matrix& room) {
  if (!(room.array() < -rounding && !working_).any()) return false;
  working_ = working_ || room.array() < near;
  return true;
}

void Mesh::dismiss(const Matrix& room) { working_ = working_ && room.array() < 2 * near; }

bool Mesh::refine(const std::vector<int>& parts) {
  // A narrower element's nodes would be lost in the rounding of its ends.
  const double narrowest = 1e-10 * model_.plant().duration();
  std::vector<Element> finer;
  std::vector<Index> parents;
  for (std::size_t k = 0; k < elements_.size(); ++k) {
    const double begin = elements_[k].begin, end = elements_[k].end;
    const int count = end - begin > narrowest * parts[k] ? parts[k] : 1;
    parents.insert(parents.end(), count, static_cast<Index>(k));
    if (count == 1) finer.push_back(std::move(elements_[k]));
    for (int j = 1; j <= count && count > 1; ++j) {
      finer.push_back(make_(j == 1 ? begin : finer.back().end,
                            j == count ? end : begin + (end - begin) * j / count));
    }
  }
  working_ = WorkingSet(working_(Eigen::all, parents));
  return std::exchange(elements_, std::move(finer)).size() < parents.size();
}

}  // namespace rachford
