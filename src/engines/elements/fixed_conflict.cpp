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

  /// 1 or −1 if the row is above or below its bounds by more than rounding, and otherwise 0.
  [[nodiscard]] double breach(const Vector& weights, double lower, double upper) const {
    const Vector terms = (weights.array() == 0).select(0, weights.cwiseProduct(values_));
    const double rounding = 8 * data_rounding * terms.cwiseAbs().sum();
    return terms.sum() - rounding > upper ? 1 : terms.sum() + rounding < lower ? -1 : 0;
  }

  /// Sets the multipliers that cancel the row's.
  void oppose(const Vector& weights, double mass, Witness& witness) const {
    for (Index state = 0; state < weights.size(); ++state) {
      if (weights[state] == 0) continue;
      witness.multipliers[block_.rows[places_[state]]] =
          mass * weights[state] / block_.weights(places_[state], state);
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

std::optional<Witness> find_fixed_conflict(const QuadraticModel& model) {
  const Conditions& conditions = model.conditions();
  const double rounding = 16 * epsilon * model.plant().duration();
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  for (std::size_t b = 0; b < conditions.blocks.size(); ++b) {
    const FixedStates fixed(conditions, b);
    const double elapsed = conditions.blocks[b].elapsed;
    for (std::size_t j = 0; j < model.points().size(); ++j) {
      const PointRow& row = model.points()[j];
      const double mass = std::abs(row.elapsed - elapsed) <= rounding
                              ? fixed.breach(row.weights, row.lower, row.upper)
                              : 0;
      if (mass == 0) continue;
      Witness witness = plain_witness(model);
      witness.point_multipliers[j] = mass;
      fixed.oppose(row.weights, mass, witness);
      return witness;
    }
    for (const Index side :
         {0, 1}) {  // The start of the element after that time, and the end of the one before.
      if (b == (side == 0 ? conditions.blocks.size() - 1 : 0)) continue;
      model.evaluate(model.cell_at(side == 0 ? elapsed : elapsed - rounding), elapsed, plant, at);
      for (Index r = model.controls(); r < model.rows(); ++r) {
        const Vector weights = at.weights.row(r).head(model.states());
        const double mass = peak(at.weights.row(r).tail(model.controls())) > 0
                                ? 0
                                : fixed.breach(weights, at.lower[r], at.upper[r]);
        if (mass == 0) continue;
        Witness witness = plain_witness(model);
        const auto knot =
            std::ranges::lower_bound(witness.elapsed, elapsed - rounding) - witness.elapsed.begin();
        witness.atoms(knot - side, 2 * r + side) = mass;
        fixed.oppose(weights, mass, witness);
        return witness;
      }
    }
  }
  return std::nullopt;
}

}  // namespace rachford
