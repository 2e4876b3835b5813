#include "engines/elements/mesh.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "ode/plan.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Beyond this many, fast modes get their elements only where refinement finds them at work.
constexpr double most_for_speed = 256;
constexpr double least_elements = 4;
/// A bound stays in play within this share of its row's size.
constexpr double near_share = 0.05;
/// A Bernstein coefficient is rounded at about this share of its row's size.
constexpr double knot_rounding = 1e-12;

double most_elements(const QuadraticModel& model) {
  return std::min<double>(limits::segments, 4e9 / bytes_per_element(model));
}

/// Whether a price would take a control far past its box, or past a bound on its one side, as it
/// would a slack.
bool has_steep_price(const QuadraticModel& model, const std::vector<Element>& elements) {
  constexpr double far_past = 100;
  const Vector pulled = mean_prices(model).cwiseQuotient(model.plant().typical().r());
  for (Index i = 0; i < pulled.size(); ++i) {
    double size = 0;
    for (const Element& element : elements) {
      for (const double bound : {element.lower(0, i), element.upper(0, i)})
        size = std::max(size, std::abs(bound) < limits::no_bound ? std::abs(bound) : 0);
    }
    if (pulled[i] > far_past * size) return true;
  }
  return false;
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
  // A linear cost says nothing without its bounds.
  working_.setConstant(2 * model.rows(), std::ssize(elements_),
                       model.is_singular() || has_steep_price(model, elements_));
}

/// Without its bounds, a control without weight would leave the programs singular.
void Mesh::keep_needed_bounds() {
  for (Index i = 0; i < model_.controls(); ++i) {
    if (model_.may_jump(i)) working_.middleRows(2 * i, 2) = true;
  }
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
  if (!(room.array() < -knot_rounding && !working_).any()) return false;
  working_ = working_ || room.array() < near_share;
  return true;
}

void Mesh::dismiss(const Matrix& room) {
  working_ = working_ && room.array() < 2 * near_share;
  keep_needed_bounds();
}

std::vector<double> Mesh::knots() const {
  std::vector<double> knots{0};
  for (const Element& element : elements_) knots.push_back(element.end);
  return knots;
}

Index Mesh::element_at(double elapsed) const {
  return std::partition_point(elements_.begin(), elements_.end() - 1,
                              [&](const Element& element) { return element.end <= elapsed; }) -
         elements_.begin();
}

void Mesh::recut(const std::vector<double>& knots) {
  std::vector<Element> cut;
  WorkingSet working = WorkingSet::Constant(working_.rows(), std::ssize(knots) - 1, false);
  std::size_t old = 0;
  for (Index k = 0; k < working.cols(); ++k) {
    const double begin = knots[k], end = knots[k + 1];
    while (elements_[old].end <= begin) ++old;
    for (std::size_t j = old; j < elements_.size() && elements_[j].begin < end; ++j)
      working.col(k) = working.col(k) || working_.col(static_cast<Index>(j));
    const bool same = elements_[old].begin == begin && elements_[old].end == end;
    cut.push_back(same ? std::move(elements_[old]) : make_(begin, end));
    cut.back().levels.clear();
  }
  elements_ = std::move(cut);
  working_ = std::move(working);
}

bool Mesh::refine(const std::vector<std::pair<Index, double>>& cuts) {
  // A narrower element's nodes would be lost in the rounding of its ends.
  const double narrowest = 1e-10 * model_.plant().duration();
  std::vector<double> finer{0};
  auto cut = cuts.begin();
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const Element& element = elements_[k];
    for (; cut != cuts.end() && cut->first == k; ++cut) {
      const double knot = element.begin + element.width() * cut->second;
      if (std::min(knot - finer.back(), element.end - knot) > narrowest) finer.push_back(knot);
    }
    finer.push_back(element.end);
  }
  if (finer.size() == elements_.size() + 1) return false;
  recut(finer);
  return true;
}

void Mesh::hold(Index element, Index control, Level level) {
  Element& at = elements_[element];
  if (level == Level::free || at.lower.col(control) == at.upper.col(control)) return;
  at.levels.resize(model_.controls(), Level::free);
  at.levels[control] = level;
  const legendre::Polynomial value = at.held(control).value_or(legendre::Polynomial::Zero());
  const double left_out = peak(value.tail<legendre::terms - control_terms>());
  if (value.allFinite() && left_out <= knot_rounding / 100 * peak(value)) {
    working_.col(element).segment(2 * control, 2) = true;
  } else {
    at.levels[control] = Level::free;
  }
}

}  // namespace rachford
