#include "engines/elements/mesh.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engines/elements/aims.hpp"
#include "engines/elements/turned_cones.hpp"
#include "model/limits.hpp"
#include "ode/plan.hpp"
#include "rachford/error.hpp"
#include "runtime/memory.hpp"

namespace rachford {
namespace {

/// Beyond this many elements over the horizon, a mode gets more only where refinement finds it at
/// work: one that dies out after a break or a junction, and one that rings on.
constexpr double most_for_decay = 16, most_for_ringing = 256;
constexpr double least_elements = 4;
/// A Bernstein coefficient that passes its bound by less is not worth a program.
constexpr double knot_rounding = aimed_violation / 10;

/// The share of the node's memory that a mesh may fill before it is refined once more.
constexpr double memory_share = 0.25;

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

/// Whether a control that is constant on each of the data's steps may be optimal. With A = 0 and no
/// cost on the states, w is constant on them, and a linear cost is close to that under a slow
/// plant.
bool suits_steps(const QuadraticModel& model, double elements) {
  const Model& plant = model.plant();
  const auto steps = static_cast<double>(plant.cells().size());
  return elements == steps && std::ranges::none_of(plant.cells(), Model::varies_in) &&
         (model.is_singular() || peak(plant.typical().a()) == 0);
}

/// The elements that each cell starts with.
std::vector<double> first_counts(const Model& plant) {
  const std::vector<CellDemand> demands = cell_demands(plant, 3);
  std::vector<double> counts;
  double total = 0;
  for (std::size_t j = 0; j < demands.size(); ++j) {
    const double share = (plant.cells()[j].end - plant.cells()[j].begin) / plant.duration();
    const double for_speed =
        std::max(std::min(demands[j].for_speed, share * most_for_decay),
                 demands[j].for_ringing <= share * most_for_ringing ? demands[j].for_ringing : 0);
    total += counts.emplace_back(
        std::ceil(std::max({for_speed, demands[j].for_growth, share * least_elements})));
  }
  if (!(total <= limits::segments)) {
    throw InputError(
        fmt::format(
            "dynamics.A needs {:.3g} elements for its growth and the breaks, and the limit is {}; "
            "shorten the horizon, or reduce the model",
            total, limits::segments),
        "dynamics.A");
  }
  return counts;
}

}  // namespace

std::vector<double> joined(const std::vector<double>& knots, const std::vector<double>& times,
                           double within) {
  std::vector<double> all = knots;
  double last = -infinity;
  for (const double time : times) {
    const auto after = std::lower_bound(knots.begin() + 1, knots.end() - 1, time);
    if (std::min({time - last, time - *(after - 1), *after - time}) > within * knots.back())
      all.push_back(last = time);
  }
  std::ranges::sort(all);
  return all;
}

double bytes_per_element(const QuadraticModel& model, int terms) {
  const auto width = static_cast<double>(model.controls() * terms + model.states());
  return 8 * width *
         (6 * width + state_terms * static_cast<double>(model.states() + 4 * model.rows()));
}

std::vector<CellDemand> cell_demands(const Model& plant, double depth) {
  std::vector<CellDemand> demands;
  Spectrum spectrum;
  const bool varies =
      !plant.varying().empty() && plant.varying().front() < plant.constants().first_b();
  for (const Cell& cell : plant.cells()) {
    if (varies || spectrum.empty()) spectrum = spectrum_of(plant, cell);
    double growth = 0, ringing = 0;
    for (const auto& lambda : spectrum) {
      growth = std::max(growth, lambda.real());
      if (-lambda.real() < std::abs(lambda.imag()) / 2)
        ringing = std::max(ringing, std::abs(lambda));
    }
    const double length = cell.end - cell.begin;
    demands.push_back({spectral_radius(spectrum) * length / depth, growth * length / element_growth,
                       ringing * length / depth});
  }
  return demands;
}

double refined_mesh_bytes(const QuadraticModel& model) {
  const std::vector<double> counts = first_counts(model.plant());
  const double total = std::reduce(counts.begin(), counts.end());
  return total * bytes_per_element(model, suits_steps(model, total) ? 1 : control_terms) /
         memory_share;
}

Element Mesh::make(double begin, double end, int terms) {
  Element element = maker_(begin, end, terms);
  for (Index r = 0; r < give_.cols(); ++r) {
    if (element.lower.col(r) == element.upper.col(r)) continue;
    element.lower(0, r) -= give_(0, r);
    element.upper(0, r) += give_(1, r);
  }
  return element;
}

Mesh::Mesh(const QuadraticModel& model, Matrix give)
    : model_(model), give_(std::move(give)), maker_(model) {
  const Model& plant = model.plant();
  const std::vector<double> counts = first_counts(plant);
  const double total = std::reduce(counts.begin(), counts.end());
  const int terms = suits_steps(model, total) ? 1 : control_terms;
  elements_.reserve(static_cast<std::size_t>(total));
  for (std::size_t j = 0; j < counts.size(); ++j) {
    const Cell& cell = plant.cells()[j];
    const double width = (cell.end - cell.begin) / counts[j];
    for (int k = 1; k <= counts[j]; ++k) {
      elements_.push_back(make(k == 1 ? cell.begin : elements_.back().end,
                               k == counts[j] ? cell.end : cell.begin + k * width, terms));
    }
  }
  // A linear cost says nothing without its bounds.
  working_.setConstant(2 * model.rows(), std::ssize(elements_),
                       model.is_singular() || has_steep_price(model, elements_));
}

bool Mesh::has_room() const {
  const auto cells = static_cast<double>(model_.plant().cells().size()),
             count = static_cast<double>(elements_.size());
  return count < std::min<double>(limits::segments, 20000 + 30 * cells) &&
         fits_in_memory(count * bytes_per_element(model_, elements_[0].terms()) / memory_share);
}

bool Mesh::raise_degree() {
  if (!is_stepwise()) return false;
  for (Element& element : elements_) element = make(element.begin, element.end);
  return true;
}

Matrix Mesh::slacks(const Program& program, Hold hold, const Scales& scales) const {
  using Terms = Eigen::Matrix<double, state_terms, 1>;
  const Matrix& rows = program.expansion().rows;
  Matrix found = Matrix::Constant(working_.rows(), working_.cols(), infinity);
  for (Index k = 0; k < found.cols(); ++k) {
    const Element& element = elements_[k];
    for (Index r = 0; r < model_.rows(); ++r) {
      if (!model_.is_scalar(r) ||
          (element.lower(0, r) == -infinity && element.upper(0, r) == infinity))
        continue;
      const Matrix& matrix = functionals(model_, element, r, hold).matrix;
      const double size = scales.on(element, r);
      const auto least = [&](const Matrix& bounds, double sign) {
        if (!std::isfinite(bounds(0, r))) return infinity;
        const Terms left = sign * (bounds.col(r).head<state_terms>() -
                                   rows.col(k).segment<state_terms>(r * state_terms));
        return RowValues(matrix.leftCols<state_terms>().lazyProduct(left)).minCoeff() / size;
      };
      found(2 * r, k) = least(element.lower, -1);
      found(2 * r + 1, k) = least(element.upper, 1);
      // An equality is held from both sides or not at all.
      if (element.lower.col(r) == element.upper.col(r))
        found.col(k).segment(2 * r, 2).setConstant(found.col(k).segment(2 * r, 2).minCoeff());
    }
    for (std::size_t j = 0; j < model_.norms().size(); ++j) {
      const QuadraticModel::Label& norm = model_.norms()[j];
      if (norm.is_point || element.upper(0, norm.place) == infinity) continue;
      found.col(k)
          .segment(2 * norm.place, 2 * (1 + norm.entries))
          .setConstant(least_slack(model_, element, j, hold, rows.col(k)) /
                       size_of_norm(scales, element, norm));
    }
  }
  return found;
}

bool Mesh::is_feasible(const Matrix& slacks) { return (slacks.array() >= -knot_rounding).all(); }

double Mesh::admit(const Matrix& slacks) {
  const double worst = -working_.select(0, slacks).minCoeff<Eigen::PropagateNumbers>();
  if (!(worst > knot_rounding)) return 0;
  admit_near(slacks);
  return worst;
}

void Mesh::admit_near(const Matrix& slacks) { working_ = working_ || slacks.array() < ample_slack; }

void Mesh::dismiss_beyond(const Matrix& slacks, double ample) {
  for (Index k = 0; k < working_.cols(); ++k) {
    for (const QuadraticModel::Label& row : model_.labels()) {
      if (row.is_point || elements_[k].sees_control(row.place, 1 + row.entries)) continue;
      for (Index bound = 2 * row.place; bound < 2 * (row.place + 1 + row.entries); ++bound) {
        if (slacks(bound, k) > ample) working_(bound, k) = false;
      }
    }
  }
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
  const int terms = elements_[0].terms();
  cut.reserve(knots.size());
  for (Index k = 0; k < working.cols(); ++k) {
    const double begin = knots[k], end = knots[k + 1];
    while (elements_[old].end <= begin) ++old;
    for (std::size_t j = old; j < elements_.size() && elements_[j].begin < end; ++j)
      working.col(k) = working.col(k) || working_.col(static_cast<Index>(j));
    const bool same = elements_[old].begin == begin && elements_[old].end == end;
    cut.push_back(same ? std::move(elements_[old]) : make(begin, end, terms));
    cut.back().levels.clear();
  }
  elements_ = std::move(cut);
  working_ = std::move(working);
}

bool Mesh::refine(const std::vector<double>& cuts) {
  // A narrower element's nodes would be lost in the rounding of its ends.
  const std::vector<double> finer = joined(knots(), cuts, 1e-10);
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
