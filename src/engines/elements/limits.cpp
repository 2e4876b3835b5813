#include "engines/elements/limits.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// A range of this many sizes is as good as open.
constexpr double wide = 100;

class LimitBuilder {
 public:
  LimitBuilder(const ProgramTerms& terms, Transcription& transcription)
      : terms_(terms),
        model_(terms.model),
        elements_(terms.elements),
        scales_(terms.scales),
        transcription_(transcription) {}

  ProgramLimits build() && {
    const WorkingSet& working = terms_.working;
    const std::size_t likely =
        control_terms * (working.count() + (model_.has_fuel() ? working.cols() : 0));
    found_.limits.reserve(likely);
    found_.origins.reserve(likely);
    for (const Transcription::Equation& equation : transcription_.equations()) {
      add_limits(equation.place, equation.target, equation.target,
                 penalty_step * penalty_step * scales_.penalty,
                 {LimitOrigin::equation, equation.place.stage, -1, 0, 0, 1});
    }
    hold_points();
    for (Index k = 0; k < working.cols(); ++k) {
      for (Index r = 0; r < model_.rows(); ++r) {
        if (elements_[k].held(r) || !model_.is_scalar(r)) continue;
        std::optional<Index> first_row;
        if ((working(2 * r, k) || working(2 * r + 1, k)) && !is_left_to_norm(k, r))
          first_row = hold_row(k, r);
        if (r < elements_[k].fuel.cols() && terms_.hold != Hold::conflict)
          charge_fuel(k, r, first_row);
      }
    }
    using Objective = Transcription::Objective;
    transcription_.complete(scales_.rows.head(model_.controls()),
                            terms_.hold == Hold::conflict ? Objective::none : Objective::cost);
    place_limits();
    return std::move(found_);
  }

 private:
  /// Completes each limit, once the rows have their places.
  void place_limits() {
    double widest = 0;
    for (const Element& element : elements_) widest = std::max(widest, element.width());
    found_.row_damping.setZero(transcription_.qp().rows());
    for (std::size_t i = 0; i < found_.limits.size(); ++i) {
      const LimitOrigin& origin = found_.origins[i];
      RowLimit& limit = found_.limits[i];
      limit.row = transcription_.row_at({origin.stage, limit.row});
      if (origin.kind == LimitOrigin::point) {
        const PointRow& row = model_.points()[origin.row];
        found_.has_open_side |= row.upper - row.lower > wide * origin.size;
      }
      if (origin.element < 0) continue;
      const Element& element = elements_[origin.element];
      limit.share = std::sqrt(element.width() / widest);  // Other powers take more steps.
      if (origin.row >= model_.controls()) {
        found_.has_open_side |=
            element.upper(0, origin.row) - element.lower(0, origin.row) > wide * origin.size;
      } else if (model_.may_jump(origin.row) && terms_.hold != Hold::conflict) {
        found_.row_damping[limit.row] += element.width() / elements_.back().end;
      }
    }
  }

  void add_limits(Transcription::Place place, double lower, double upper, double penalty,
                  const LimitOrigin& origin) {
    const auto add = [&](double sign, double bound) {
      found_.limits.push_back({place.row, sign, sign * bound, lower == upper, penalty});
      found_.origins.push_back(origin);
    };
    if (upper < far_limit) add(1, upper);
    if (lower > -far_limit && lower != upper) add(-1, lower);
  }

  void hold_points() {
    for (Index j = 0; j < std::ssize(model_.points()); ++j) {
      const PointRow& row = model_.points()[j];
      if (!row.is_scalar) continue;
      double size =
          row.weights.cwiseAbs().dot(scales_.states) + std::max({row.lower, -row.upper, 0.0});
      size = size > 0 ? scales_.at(row.elapsed, row.weights, std::max(row.lower, -row.upper), size)
                      : 1;
      const Index knot = transcription_.knot_at(row.elapsed);
      if (transcription_.is_fixed(knot, row.weights)) continue;

      add_limits(transcription_.add_state_row(knot, row.weights / size),
                 (row.lower + shift_of(terms_.shifts, true, j, -1)) / size,
                 (row.upper + shift_of(terms_.shifts, true, j, 1)) / size, scales_.penalty,
                 {LimitOrigin::point, knot, -1, j, 0, size});
    }
  }

  /// Whether a control has no bounds, and needs no far ones, since it is an entry of a norm in
  /// play.
  [[nodiscard]] bool is_left_to_norm(Index k, Index i) const {
    const Element& element = elements_[k];
    if (i >= model_.controls() || element.lower(0, i) > -infinity || element.upper(0, i) < infinity)
      return false;
    const auto weights = element.maps->weights.rightCols(model_.controls());
    for (const QuadraticModel::Label& norm : model_.norms()) {
      if (norm.is_point || !terms_.working(2 * norm.place + 1, k) ||
          !(element.upper(0, norm.place) < far_limit * scales_.rows[norm.place]))
        continue;
      for (Index r = norm.place + 1; r <= norm.place + norm.entries; ++r) {
        if (weights(r, i) != 0 && (weights.row(r).array() != 0).count() == 1 &&
            weights(norm.place, i) == 0)
          return true;
      }
    }
    return false;
  }

  /// Adds the functionals of a row, but for its ends, and sets what they are for variables of 0.
  Transcription::Place add_rows(Index k, Index r, const Functionals& held, double size,
                                RowValues& constants) {
    const Element& element = elements_[k];
    const auto matrix = held.matrix.topRows(held.count);
    constants =
        matrix.lazyProduct(element.vectors->rows.segment<state_terms>(r * state_terms)) / size;
    Matrix rows = Matrix::Zero(held.count, element.maps->rows.cols());
    if (r < model_.controls()) {
      rows.middleCols(r * element.terms(), element.terms()) =
          matrix.leftCols(element.terms()) / size;
    } else {
      rows.noalias() +=
          1 / size * matrix * element.maps->rows.middleRows(r * state_terms, state_terms);
    }
    return transcription_.add_rows(k, std::move(rows), constants);
  }

  /// The functionals of one bound, or infinities.
  [[nodiscard]] RowValues bounds_of(Index k, Index r, const Functionals& held, double size,
                                    bool is_upper) const {
    const Matrix& series = is_upper ? elements_[k].upper : elements_[k].lower;
    const bool is_in_play = terms_.working(2 * r + (is_upper ? 1 : 0), k);
    // Nothing but its bounds may hold a control without weight, so it gets far ones if it has none.
    const double most =
        is_in_play && r < model_.controls() && model_.may_jump(r) ? far_limit / 2 : infinity;
    if (!is_in_play || !std::isfinite(series(0, r)))
      return RowValues::Constant(held.matrix.rows(), is_upper ? most : -most);

    RowValues values = held.matrix.lazyProduct(series.col(r).head<state_terms>() / size);
    values.array() += shift_of(terms_.shifts, false, r, is_upper ? 1 : -1) / size;
    return values.cwiseMax(-most).cwiseMin(most);
  }

  /// Returns its first row if those are the ones that fuel is charged on.
  std::optional<Index> hold_row(Index k, Index r) {
    const Element& element = elements_[k];
    const Functionals& held = functionals(model_, element, r, terms_.hold);
    const double size = scales_.on(element, r);
    const double penalty = scales_.penalty * (r < model_.controls() ? penalty_step : 1);
    const RowValues lowers = bounds_of(k, r, held, size, false),
                    uppers = bounds_of(k, r, held, size, true);
    RowValues constants;
    const Transcription::Place first =
        held.count > 0 ? add_rows(k, r, held, size, constants) : Transcription::Place();
    for (Index i = 0; i < held.count; ++i) {
      add_limits({k, first.row + i}, lowers[i] - constants[i], uppers[i] - constants[i], penalty,
                 {LimitOrigin::functional, k, k, r, i, size, &held});
    }
    if (&held == &control_functionals(element, terms_.hold)) return first.row;
    // A knot's value is held from the left, and from the right too where the row may jump.
    for (Index i = held.count + (is_continuous(terms_, k, r) ? 1 : 0); i < held.matrix.rows();
         ++i) {
      const Index knot = k + i - held.count;
      const Vector weights =
          state_weights(model_, element, r, knot == k ? element.begin : element.end);
      if (transcription_.is_fixed(knot, weights)) continue;
      add_limits(transcription_.add_state_row(knot, weights / size), lowers[i], uppers[i], penalty,
                 {LimitOrigin::functional, knot, k, r, i, size, &held});
    }
    return std::nullopt;
  }

  /// Fuel is the penalty for violating u = 0. The inner program pays it on each Bernstein
  /// coefficient, which is no less than ∫ fuel |u|. The outer one pays it on each average, so that
  /// its multipliers are the coefficients of a σ with |σ| ≤ fuel.
  void charge_fuel(Index k, Index i, std::optional<Index> first_row) {
    const Element& element = elements_[k];
    const double size = scales_.on(element, i);
    const Functionals& held = control_functionals(element, terms_.hold);
    const RowValues penalties =
        control_functionals(element, terms_.hold == Hold::inner ? Hold::outer : Hold::inner)
            .matrix.lazyProduct(element.fuel.col(i).head<state_terms>()) *
        (element.width() / held.count * size / scales_.cost);
    if (!(penalties.array() > 0).any()) return;
    RowValues constants;
    const Index first = first_row ? *first_row : add_rows(k, i, held, size, constants).row;
    for (Index j = 0; j < held.count; ++j) {
      if (penalties[j] > 0)
        add_limits({k, first + j}, 0, 0, penalties[j],
                   {LimitOrigin::burn, k, k, i, j, size, &held});
    }
  }

  const ProgramTerms& terms_;
  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  const Scales& scales_;
  Transcription& transcription_;
  ProgramLimits found_;
};

}  // namespace

double shift_of(std::span<const BoundShift> shifts, bool is_point, Index place, double sign) {
  double sum = 0;
  for (const BoundShift& shift : shifts) {
    if (shift.label->is_point == is_point && shift.label->place == place)
      sum += sign > 0 ? shift.upper : shift.lower;
  }
  return sum;
}

bool is_continuous(const ProgramTerms& terms, Index k, Index r) {
  if (k == 0) return false;
  const Element &left = terms.elements[k - 1], &right = terms.elements[k];
  const auto stays = [&](const Matrix& before, const Matrix& after) {
    return before.col(r) == after.col(r) && peak(after.col(r).tail<legendre::terms - 1>()) == 0;
  };
  return (!left.maps->varies && !right.maps->varies &&
          left.maps->weights.row(r) == right.maps->weights.row(r) &&
          stays(left.lower, right.lower) && stays(left.upper, right.upper)) ||
         terms.model.cell_at((left.begin + left.end) / 2).stretch ==
             terms.model.cell_at((right.begin + right.end) / 2).stretch;
}

Vector state_weights(const QuadraticModel& model, const Element& element, Index r, double elapsed) {
  if (!element.maps->varies) return element.maps->weights.row(r).head(model.states());
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  model.evaluate(model.cell_at((element.begin + element.end) / 2), elapsed, plant, at);
  return at.weights.row(r).head(model.states());
}

ProgramLimits impose_limits(const ProgramTerms& terms, Transcription& transcription) {
  return LimitBuilder(terms, transcription).build();
}

}  // namespace rachford
