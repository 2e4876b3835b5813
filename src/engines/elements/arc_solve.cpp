#include "engines/elements/arc_solve.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

class ArcProgram {
 public:
  ArcProgram(const QuadraticModel& model, const std::vector<Element>& elements,
             const Scales& scales)
      : model_(model),
        elements_(elements),
        scales_(scales),
        transcription_(model, elements, 1 / scales.cost, scales.states) {
    for (const Transcription::Equation& equation : transcription_.equations())
      rows_.push_back({equation.place, equation.target, heaviest_weight});
  }

  ArcSolution solve(const ActiveSet& active, Work& work) {
    ArcSolution solution;
    place_modes(active, solution);
    std::vector<std::size_t> touches, points;
    std::vector<std::vector<std::size_t>> arcs;
    for (const Contact& arc : active.arcs) {
      const Index end = transcription_.knot_at(arc.to);
      Index first = transcription_.knot_at(arc.from);
      if (first < end && std::ranges::any_of(stances_[first], &Stance::jump)) ++first;
      solution.places.emplace_back(first, end);
      solution.ends_freely.push_back(
          end == std::ssize(elements_) &&
          !transcription_.is_fixed(
              end, elements_.back().maps->weights.row(arc.row).head(model_.states())));
      touches.push_back(rows_.size());
      if (arc.is_touch()) hold_touch(arc, first);
      auto& places = arcs.emplace_back();
      for (Index k = first; k < end; ++k) {
        hold_arc(arc, k, k == first);
        places.push_back(rows_.size() - control_terms);
      }
    }
    for (std::size_t j = 0; j < active.point_signs.size(); ++j) {
      points.push_back(rows_.size());
      hold_point(model_.points()[j], active.point_signs[j]);
    }
    hold_controls();
    const Vector multipliers = sweep(solution, work);
    solution.touch_multipliers = multipliers(touches);
    solution.point_multipliers = multipliers(points);
    for (std::size_t j = 0; j < arcs.size(); ++j) {
      Matrix& series = solution.arc_multipliers.emplace_back(control_terms, arcs[j].size());
      for (Index k = 0; k < series.cols(); ++k) {
        series.col(k) = multipliers.segment(static_cast<Index>(arcs[j][k]), control_terms) *
                        std::pow(usual_width() / 2, active.arcs[j].order) /
                        elements_[solution.places[j].first + k].width();
      }
    }
    read_controls(multipliers, solution);
    if (std::ranges::all_of(active.arcs, &Contact::is_touch))
      solution.witness = whole_witness(active, multipliers, solution);
    return solution;
  }

 private:
  struct Row {
    Transcription::Place place;
    double target, weight;
  };

  /// What one control does on one element.
  struct Stance {
    Mode mode = Mode::positive;
    const ModeSpan* jump = nullptr;  ///< If the element is its window.
    double stiffness = 0;
    std::size_t first_row = 0;
    ControlSeries value =
        ControlSeries::Zero();  ///< Its level, or where it is free its fuel's price.
  };

  void place_modes(const ActiveSet& active, ArcSolution& solution) {
    stances_.assign(elements_.size(), std::vector<Stance>(model_.controls()));
    for (Index i = 0; i < model_.controls(); ++i) {
      const Modes& spans = active.modes[i];
      std::vector<Index>& firsts = solution.firsts.emplace_back();
      for (const ModeSpan& span : spans) firsts.push_back(transcription_.knot_at(span.begin));
      for (std::size_t j = 0; j < spans.size(); ++j) {
        const Index end = j + 1 < spans.size() ? firsts[j + 1] : std::ssize(elements_);
        for (Index k = firsts[j]; k < end; ++k) stances_[k][i].mode = spans[j].mode;
        if (!spans[j].jumps || firsts[j] == end) continue;
        stances_[firsts[j]][i] = {ControlLaw(model_, elements_[firsts[j]], i, scales_)
                                      .between(spans[j - 1].mode, spans[j].mode),
                                  &spans[j]};
        // The switching function is level where a singular arc begins or ends.
        const auto ends_here = [&](const Contact& arc) {
          return arc.from == spans[j].begin || arc.to == spans[j].begin;
        };
        const bool is_singular = (is_free(spans[j - 1].mode) || is_free(spans[j].mode)) &&
                                 std::ranges::none_of(active.arcs, ends_here);
        stances_[firsts[j]][i].stiffness = is_singular ? 0 : spans[j].stiffness;
      }
    }
  }

  /// An arc needs a control that is free to follow it, where the guess has held them all.
  void free_a_control(const Contact& arc, Index k) {
    if (std::ranges::all_of(stances_[k], is_free, &Stance::mode)) return;
    const Vector gains = gain_of(model_, arc.row, elements_[k].begin)
                             .weights.cwiseAbs()
                             .cwiseProduct(scales_.rows.head(model_.controls()));
    for (Index i = 0; i < gains.size(); ++i) {
      if (gains[i] > 0 && is_free(stances_[k][i].mode)) return;
    }
    Index strongest = 0;
    if (!(gains.maxCoeff(&strongest) > 0)) return;
    Mode& mode = stances_[k][strongest].mode;
    mode = ControlLaw(model_, elements_[k], strongest, scales_).between(mode, mode);
  }

  void hold_controls() {
    for (Index k = 0; k < std::ssize(elements_); ++k) {
      for (Index i = 0; i < model_.controls(); ++i) {
        Stance& stance = stances_[k][i];
        const bool is_held = !is_free(stance.mode);
        if (is_held || model_.has_fuel()) {
          const ControlLaw law(model_, elements_[k], i, scales_);
          stance.value =
              (is_held ? law.level(stance.mode) : law.price(stance.mode)).head<control_terms>();
        }
        if (!is_held && stance.jump == nullptr) continue;
        const double size = scales_.rows[i];
        Matrix weights =
            Matrix::Zero(control_terms, model_.controls() * control_terms + model_.states());
        weights.middleCols(i * control_terms, control_terms).diagonal().setConstant(1 / size);
        Vector unused = Vector::Zero(control_terms);
        Transcription::Place place = transcription_.add_rows(k, std::move(weights), unused);
        stance.first_row = rows_.size();
        for (Index j = 0; j < control_terms; ++j, ++place.row)
          rows_.push_back({place, is_held ? stance.value[j] / size : 0, heaviest_weight});
        if (is_held) continue;
        rows_[stance.first_row].target = stance.jump->middle / size;
        rows_[stance.first_row].weight =
            stance.stiffness * std::pow(elements_[k].width() * size, 2) / scales_.cost;
      }
    }
  }

  /// Sets the densities, and the held controls exactly to their levels.
  void read_controls(const Vector& multipliers, ArcSolution& solution) const {
    solution.densities.resizeLike(solution.expansion.controls);
    for (Index k = 0; k < std::ssize(elements_); ++k) {
      for (Index i = 0; i < model_.controls(); ++i) {
        const Stance& stance = stances_[k][i];
        auto density = solution.densities.col(k).segment<control_terms>(i * control_terms);
        auto u = solution.expansion.controls.col(k).segment<control_terms>(i * control_terms);
        if (is_free(stance.mode)) {
          density = stance.value;
          solution.cost_size += elements_[k].width() * std::abs(stance.value.dot(u));
          continue;
        }
        density = multipliers.segment<control_terms>(static_cast<Index>(stance.first_row)) *
                  scales_.cost / scales_.rows[i] / elements_[k].width();
        u = stance.value;
        if (model_.has_fuel())
          solution.cost_size += elements_[k].width() *
                                std::abs(elements_[k].fuel.col(i).head<control_terms>().dot(u));
      }
    }
  }

  /// Without arcs, the sweep's multipliers are those of the rows themselves.
  [[nodiscard]] Witness whole_witness(const ActiveSet& active, const Vector& multipliers,
                                      const ArcSolution& solution) const {
    const OcpQp& qp = transcription_.qp();
    Vector on_rows = Vector::Zero(qp.rows());
    for (Index i = 0; i < std::ssize(rows_); ++i)
      on_rows[transcription_.row_at(rows_[i].place)] = multipliers[i];
    QpResiduals residuals(qp);
    residuals.evaluate(qp, *point_, on_rows);
    Witness witness = transcription_.primal(solution.expansion);
    transcription_.add_dual(solution.expansion, *point_, residuals.gradient,
                            multipliers.head(std::ssize(transcription_.equations())), witness);
    for (Index k = 0; k < std::ssize(elements_); ++k) {
      Matrix::Map(&witness.densities(k, 0), control_terms, model_.controls()) =
          bernstein::from_legendre(control_terms) *
          Matrix::Map(&solution.densities(0, k), control_terms, model_.controls());
    }
    for (std::size_t j = 0; j < active.arcs.size(); ++j) {
      const Contact& touch = active.arcs[j];
      const Index knot = solution.places[j].first, at_end = is_at_end(touch, knot) ? 1 : 0;
      witness.atoms(knot - at_end, 2 * touch.row + at_end) +=
          touch.sign * std::max(solution.touch_multipliers[static_cast<Index>(j)], 0.0) *
          scales_.cost / scales_.rows[touch.row];
    }
    for (std::size_t j = 0; j < active.point_signs.size(); ++j) {
      witness.point_multipliers[j] = active.point_signs[j] *
                                     solution.point_multipliers[static_cast<Index>(j)] *
                                     scales_.cost / size_of(model_.points()[j]);
    }
    return witness;
  }

  [[nodiscard]] bool is_at_end(const Contact& touch, Index knot) const {
    return touch.from == touch.latest || knot == std::ssize(elements_);
  }

  [[nodiscard]] double size_of(const PointRow& row) const {
    return std::max(row.weights.cwiseAbs().dot(scales_.states), std::numeric_limits<double>::min());
  }

  [[nodiscard]] double usual_width() const {
    return elements_.back().end / static_cast<double>(elements_.size());
  }

  /// Holds some functionals of an arc's excess on an element at 0.
  void hold(const Contact& arc, Index k, const Matrix& functionals, double weight) {
    const Element& element = elements_[k];
    Vector constants =
        functionals * excess_of(element, element.vectors->rows, arc.row, arc.sign, scales_);
    Transcription::Place place = transcription_.add_rows(
        k,
        arc.sign / scales_.rows[arc.row] * functionals *
            element.maps->rows.middleRows(arc.row * state_terms, state_terms),
        constants);
    for (Index i = 0; i < constants.size(); ++i, ++place.row)
      rows_.push_back({place, -constants[i], weight});
  }

  /// The derivative in time, over a usual element's width.
  [[nodiscard]] Matrix derivative_on(Index k) const {
    return usual_width() / elements_[k].width() * differentiation();
  }

  void hold_arc(const Contact& arc, Index k, bool is_entry) {
    free_a_control(arc, k);
    Matrix derivative = Matrix::Identity(state_terms, state_terms);
    for (int order = 0; order < arc.order; ++order) {
      if (is_entry) hold(arc, k, at_knot(false).transpose() * derivative, heaviest_weight);
      derivative = derivative_on(k) * derivative;
    }
    hold(arc, k, derivative.topRows(control_terms), heaviest_weight);
  }

  /// Near a touch with the multiplier η, the row's peak is y + y'² / 2|y''|. So η times that second
  /// term is a cost.
  void hold_touch(const Contact& arc, Index knot) {
    const bool is_end = is_at_end(arc, knot);
    const Index k = is_end ? knot - 1 : knot;
    const bool is_fixed = transcription_.is_fixed(
        knot, elements_[k].maps->weights.row(arc.row).head(model_.states()));
    hold(arc, k, at_knot(is_end).transpose(), is_fixed ? 0 : heaviest_weight);
    if (arc.stiffness > 0 && arc.from > arc.earliest && !is_end)
      hold(arc, k, 2 / elements_[k].width() * at_knot(false).transpose() * differentiation(),
           arc.stiffness);
  }

  void hold_point(const PointRow& row, double sign) {
    const double size = size_of(row);
    rows_.push_back({transcription_.add_state_row(transcription_.knot_at(row.elapsed),
                                                  sign / size * row.weights),
                     sign == 0 ? 0 : (sign > 0 ? row.upper : -row.lower) / size,
                     sign == 0 ? 0 : heaviest_weight});
  }

  /// Returns the rows' multipliers, and a 0 after them.
  Vector sweep(ArcSolution& solution, Work& work) {
    transcription_.complete(scales_.rows.head(model_.controls()));
    for (Index k = 0; k < std::ssize(elements_) && model_.has_fuel(); ++k) {
      for (Index i = 0; i < model_.controls(); ++i) {
        if (is_free(stances_[k][i].mode)) transcription_.add_price(k, i, stances_[k][i].value);
      }
    }
    const OcpQp& qp = transcription_.qp();
    QpPoint& point = point_.emplace(qp);
    Vector weights = Vector::Zero(qp.rows()), forces = weights, values;
    for (const Row& row : rows_) weights[transcription_.row_at(row.place)] = row.weight;
    QpResiduals residuals(qp);
    Riccati riccati(qp);
    Riccati::Step step(qp);
    riccati.factor(weights);
    // The second solve clears the rounding of the first one's length. A heavy row then misses its
    // target by its multiplier over its weight, and the third aims that far beyond it, as the
    // method of multipliers does.
    for (int pass = 0; pass < 3; ++pass) {
      forces.setZero();
      residuals.evaluate(qp, point, forces);
      qp.rows_at(point.z, values);
      for (const auto& [place, target, weight] : rows_) {
        const Index row = transcription_.row_at(place);
        forces[row] =
            (pass == 2 && weight == heaviest_weight ? 2 : 1) * weight * (target - values[row]);
      }
      riccati.solve(residuals, forces, step);
      if (pass < 2) point.z += step.z;
    }
    riccati.sharpen(forces, step);
    riccati.advance(step, 1, point);
    ++work.steps;
    work.entries += static_cast<double>(qp.entries());
    solution.expansion = transcription_.expand(point.z);
    const auto [quadratic, price] = transcription_.cost(point.z);
    solution.cost_size = quadratic + std::abs(price);
    Vector multipliers = Vector::Zero(std::ssize(rows_) + 1);
    for (Index i = 0; i < std::ssize(rows_); ++i) {
      const Index row = transcription_.row_at(rows_[i].place);
      multipliers[i] = weights[row] * step.rows[row] - forces[row];
    }
    // Rows that contradict each other are left with a residual, times the heavy weight.
    constexpr double largest_residual = 1e-7;
    solution.is_consistent =
        std::isfinite(solution.cost_size) && peak(multipliers) < largest_residual * heaviest_weight;
    return multipliers;
  }

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  const Scales& scales_;
  Transcription transcription_;
  std::optional<QpPoint> point_;
  std::vector<Row> rows_;
  std::vector<std::vector<Stance>> stances_;  // By the element, and then the control.
};

}  // namespace

ArcSolution solve_on_arcs(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, const ActiveSet& active, Work& work) {
  return ArcProgram(model, elements, scales).solve(active, work);
}

}  // namespace rachford
