#pragma once

#include <vector>

#include "model/rows.hpp"

namespace rachford {

/// Whether the problem has more than minimum energy with bounded controls: a cost on the state, a
/// reference, a price, fuel, an R that is singular or not diagonal, a rate, samples, or any
/// inequality on the state.
bool is_general(const Problem& problem);

/// The minimum-energy problem with the same plant, conditions and control bounds. Its r is
/// control_metric(), and it has a break wherever one of the `rows` begins or ends.
Problem energy_problem(const Problem& problem, const std::vector<Inequality>& rows);
inline Problem energy_problem(const Problem& problem) {
  return energy_problem(problem, inequalities(problem));
}

/// An entry of Q, R or Qf, in any of their three forms.
template <typename Entry>
Entry weight_of(const std::vector<std::vector<Entry>>& matrix, std::size_t i, std::size_t j) {
  if (matrix.empty()) return 0;
  const bool tall = matrix.size() > 1, wide = matrix[0].size() > 1;
  if (tall && wide) return matrix[i][j];
  return i == j ? matrix[tall ? i : 0][wide ? i : 0] : Entry(0);
}

}  // namespace rachford
