#include "engines/elements/user_terms.hpp"

#include <algorithm>
#include <cmath>

#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

/// Calls visit(value, column) for each entry of a series with `terms` entries for each column.
template <typename Visit>
void for_each_entry(Series& series, std::size_t terms, const Visit& visit) {
  for (std::size_t k = 0; k < series.values.size(); ++k)
    visit(series.values[k], static_cast<Index>(k % series.columns / terms));
}

void shift_states(Witness& witness, const Vector& shift) {
  if (peak(shift) == 0) return;
  for_each_entry(witness.x, 1, [&](double& x, Index i) { x += shift[i]; });
  for (std::size_t k = 0; k < witness.dual_x.values.size(); k += state_terms)
    witness.dual_x.values[k] += shift[static_cast<Index>(k / state_terms) % shift.size()];
}

}  // namespace

Witness in_user_terms(Witness witness, const QuadraticModel& model, const Vector& factors) {
  shift_states(witness, model.plant().origin());
  if ((factors.array() == 1).all()) return witness;
  const auto of_row = [&](double& value, Index r) { value /= factors[model.part_of_row(r)]; };
  for_each_entry(witness.p, 1, [&](double& p, Index i) { p /= factors[model.part_of(i)]; });
  for_each_entry(witness.densities, control_terms, of_row);
  for_each_entry(witness.atoms, 2, of_row);
  for (std::size_t j = 0; j < model.points().size(); ++j)
    witness.point_multipliers[j] /= factors[model.points()[j].part];
  const std::vector<double> scaled = witness.multipliers;
  for (const Conditions::Block& block : model.conditions().blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i)
      witness.multipliers[block.rows[i]] =
          scaled[block.rows[i]] / factors[model.part_of(block.weights.row(i).transpose())];
  }
  return witness;
}

std::optional<Witness> in_model_terms(Witness witness, const QuadraticModel& model) {
  std::vector<double>& knots = witness.elapsed;
  const Index count = std::ssize(knots) - 1;
  const auto are_finite = [](const std::vector<double>& values) {
    return Vector::Map(values.data(), std::ssize(values)).allFinite();
  };
  const auto fits = [&](const Series& series, Index rows, Index columns) {
    return static_cast<Index>(series.columns) == columns &&
           std::ssize(series.values) == rows * columns && are_finite(series.values);
  };
  if (count < 1 || !fits(witness.x, count + 1, model.states()) ||
      !fits(witness.u, count, model.controls() * control_terms) ||
      !fits(witness.dual_x, count, model.states() * state_terms) ||
      !fits(witness.densities, count, model.rows() * control_terms) ||
      !fits(witness.atoms, count, 2 * model.rows()) ||
      (!witness.turns.values.empty() && !fits(witness.turns, count, model.rows() * turn_terms)) ||
      witness.point_multipliers.size() != model.points().size() ||
      !are_finite(witness.point_multipliers))
    return std::nullopt;
  const double stretch = model.plant().duration() / knots.back();
  for (double& knot : knots) knot *= stretch;
  knots.back() = model.plant().duration();
  if (knots[0] != 0 || !are_finite(knots) ||
      std::ranges::adjacent_find(knots, std::greater_equal()) != knots.end())
    return std::nullopt;
  shift_states(witness, -model.plant().origin());
  return witness;
}

}  // namespace rachford
