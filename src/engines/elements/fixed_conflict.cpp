#include "engines/elements/fixed_conflict.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/scaling.hpp"
#include "ode/error_model.hpp"

namespace rachford {
namespace {

/// The states that one time's conditions fix, each alone.
class FixedStates {
 public:
  FixedStates(const Conditions& conditions, std::size_t b)
      : block_(conditions.blocks[b]),
        values_(Vector::Constant(block_.weights.cols(), not_a_number)),
        places_(block_.weights.cols()) {
    for (const Index i : conditions.own_rows(b)) {
      Index state = 0;
      block_.weights.row(i).cwiseAbs().maxCoeff(&state);
      if ((block_.weights.row(i).array() != 0).count() != 1) continue;
      values_[state] = conditions.e[block_.rows[i]] / block_.weights(i, state);
      places_[state] = i;
    }
  }

  [[nodiscard]] const Vector& values() const { return values_; }

  /// A multiplier for a row, or for the rows of a norm, that is beyond its bounds by more than
  /// rounding; and otherwise 0.
  [[nodiscard]] Vector breach(const Matrix& weights, double lower, const Vector& upper) const {
    const Matrix terms = (weights.array() == 0).select(0, weights * values_.asDiagonal());
    const Index entries = weights.rows() - 1;
    const double rounding =
        8 * data_rounding * (terms.cwiseAbs().sum() + upper.tail(entries).cwiseAbs().sum());
    Vector masses = terms.rowwise().sum() - upper;
    const double value = terms.row(0).sum() + masses.tail(entries).norm();
    masses.tail(entries).normalize();
    masses[0] = value - rounding > upper[0] ? 1 : value + rounding < lower ? -1 : 0;
    return masses;
  }

  /// Sets the multipliers that cancel the rows'.
  void oppose(const Matrix& weights, const Vector& masses, Witness& witness) const {
    for (Index state = 0; state < weights.cols(); ++state) {
      if (peak(weights.col(state)) == 0) continue;
      witness.multipliers[block_.rows[places_[state]]] =
          masses.dot(weights.col(state)) / block_.weights(places_[state], state);
    }
  }

 private:
  const Conditions::Block& block_;
  Vector values_;
  std::vector<Index> places_;
};

/// The optimum without inequalities on intervals, for the proof to show.
Witness plain_witness(const QuadraticModel& model) {
  const Mesh mesh(model);
  std::int64_t steps = 0;
  Work work{steps};
  Program program({model, mesh.elements(), mesh.working(), Hold::outer,
                   Scaler(model, mesh.elements()).scales()},
                  work);
  program.finish(1e-10);
  Witness witness = program.primal();
  witness.claim = Claim::constraints;
  return witness;
}

}  // namespace

Vector fixed_start(const QuadraticModel& model) {
  return FixedStates(model.conditions(), 0).values();
}

std::optional<Witness> find_fixed_conflict(const QuadraticModel& model) {
  const Conditions& conditions = model.conditions();
  const double rounding = 16 * epsilon * model.plant().duration();
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  for (std::size_t b = 0; b < conditions.blocks.size(); ++b) {
    const FixedStates fixed(conditions, b);
    const double elapsed = conditions.blocks[b].elapsed;
    for (const QuadraticModel::Label& row : model.labels()) {
      if (!row.is_point || std::abs(model.points()[row.place].elapsed - elapsed) > rounding)
        continue;
      Matrix weights(1 + row.entries, model.states());
      Vector upper(weights.rows());
      for (Index i = 0; i <= row.entries; ++i) {
        weights.row(i) = model.points()[row.place + i].weights;
        upper[i] = model.points()[row.place + i].upper;
      }
      const Vector masses = fixed.breach(weights, model.points()[row.place].lower, upper);
      if (masses[0] == 0) continue;
      Witness witness = plain_witness(model);
      std::ranges::copy(masses, witness.point_multipliers.begin() + row.place);
      fixed.oppose(weights, masses, witness);
      return witness;
    }
    // The start of the element after that time, and the end of the one before.
    for (const Index side : {0, 1}) {
      if (b == (side == 0 ? conditions.blocks.size() - 1 : 0)) continue;
      model.evaluate(model.cell_at(side == 0 ? elapsed : elapsed - rounding), elapsed, plant, at);
      for (const QuadraticModel::Label& row : model.labels()) {
        const Index r = row.place, count = 1 + row.entries;
        if (row.is_point || peak(at.weights.middleRows(r, count).rightCols(model.controls())) > 0)
          continue;
        const Matrix weights = at.weights.middleRows(r, count).leftCols(model.states());
        const Vector masses = fixed.breach(weights, at.lower[r], at.upper.segment(r, count));
        if (masses[0] == 0) continue;
        Witness witness = plain_witness(model);
        const auto knot =
            std::ranges::lower_bound(witness.elapsed, elapsed - rounding) - witness.elapsed.begin();
        for (Index i = 0; i < count; ++i)
          witness.atoms(knot - side, 2 * (r + i) + side) = masses[i];
        fixed.oppose(weights, masses, witness);
        return witness;
      }
    }
  }
  return std::nullopt;
}

}  // namespace rachford
