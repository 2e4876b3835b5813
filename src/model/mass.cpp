#include "model/mass.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "algebra/factor.hpp"
#include "algebra/precise.hpp"
#include "model/coefficients.hpp"
#include "model/general.hpp"
#include "model/limits.hpp"
#include "model/scheme.hpp"
#include "rachford/error.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The quotient is the problem that is certified, so its error must pass for the rounding of data.
constexpr double most_quotient_error = 1e-14;
/// Each round of refinement gains the digits that the condition leaves of a double's.
constexpr int most_refinements = 12;
/// Up to this many products a round, residuals are taken in Precise, which is slow.
constexpr double most_precise_products = 2e7;

[[noreturn]] void refuse_mass(const std::string& complaint) {
  throw InputError("dynamics.mass " + complaint, "dynamics.mass");
}

/// Without zeros, and with each place once.
std::vector<SparseEntry> entries_of_mass(const Problem& problem) {
  std::map<std::pair<std::size_t, std::size_t>, double> sums;
  for (const auto& [i, j, value] : problem.mass_sparse) sums[{i, j}] += value;
  const bool full = problem.mass.size() > 1 && problem.mass[0].size() > 1;
  for (std::size_t i = 0; i < problem.B.size() && !problem.mass.empty(); ++i) {
    for (std::size_t j = full ? 0 : i; j < (full ? problem.B.size() : i + 1); ++j) {
      if (const double value = weight_of(problem.mass, i, j); value != 0) sums[{i, j}] = value;
    }
  }
  std::vector<SparseEntry> entries;
  std::vector<bool> filled(problem.B.size());
  for (const auto& [place, value] : sums) {
    const auto [i, j] = place;
    if (!std::isfinite(value))
      refuse_mass(
          fmt::format("(row {}, column {}) is {}; give a finite number", i + 1, j + 1, value));
    if (value == 0) continue;
    entries.push_back({i, j, value});
    filled[i] = true;
  }
  if (const auto empty = std::find(filled.begin(), filled.end(), false); empty != filled.end()) {
    refuse_mass(fmt::format("is singular, since row {} is zero; eliminate that algebraic equation",
                            empty - filled.begin() + 1));
  }
  return entries;
}

void divide_by_diagonal(const std::vector<SparseEntry>& mass, Problem& problem) {
  for (SparseEntry& entry : problem.A_sparse) entry.value /= mass[entry.row].value;
  for (const SparseEntry& entry : mass) {
    const auto divide = [by = entry.value](Signal& signal) {
      signal = signal.is_constant() ? Signal(signal(0) / by)
                                    : Signal([signal, by](double t) { return signal(t) / by; });
    };
    if (!problem.A.empty()) std::ranges::for_each(problem.A[entry.row], divide);
    std::ranges::for_each(problem.B[entry.row], divide);
    if (!problem.c.empty()) divide(problem.c[entry.row]);
  }
}

/// Solves with the mass, by refinement in higher precision.
class MassSolver {
 public:
  MassSolver(std::vector<SparseEntry> entries, Index n)
      : entries_(std::move(entries)), mass_(Matrix::Zero(n, n)) {
    for (const auto& [i, j, value] : entries_) mass_(Index(i), Index(j)) = value;
    row_scale_ = mass_.cwiseAbs().rowwise().maxCoeff().cwiseInverse();
    inverse_ = row_scale_.asDiagonal();
    factor_square(row_scale_.asDiagonal() * mass_)(inverse_);
  }

  [[nodiscard]] Matrix solve(const Matrix& sides) const {
    const bool small = static_cast<double>(entries_.size() * sides.cols()) <= most_precise_products;
    return small ? refine<Precise>(sides) : refine<long double>(sides);
  }

 private:
  template <typename Wide>
  [[nodiscard]] Matrix refine(const Matrix& sides) const {
    Wide unit = 1;
    while (1 + unit / 2 > 1) unit /= 2;
    Matrix result = Matrix::Zero(sides.rows(), sides.cols()), residuals = sides;
    std::vector<Wide> sum(sides.size()), residual(sides.rows());
    for (int round = 0; round < most_refinements; ++round) {
      const Matrix change = inverse_ * residuals;
      for (Index k = 0; k < change.size(); ++k)
        result(k) = static_cast<double>(sum[k] += change(k));
      // What the residuals' own rounding leaves of each entry. Below it, an entry counts as 0.
      const Matrix sizes = magnitudes(inverse_) * Matrix(magnitudes(mass_) * magnitudes(result));
      const Matrix noise = 8 * static_cast<double>(unit) * sizes + epsilon * magnitudes(change);
      if (round > 1 && (change.array().abs() <= epsilon * result.array().abs() + noise.array() +
                                                    epsilon * epsilon * peak(result))
                           .all()) {
        const bool sharp = (noise.colwise().maxCoeff().array() <=
                            most_quotient_error * result.cwiseAbs().colwise().maxCoeff().array())
                               .all();
        if (!sharp) break;
        return (result.array().abs() <= noise.array() + change.array().abs()).select(0, result);
      }
      for (Index column = 0; column < sides.cols(); ++column) {
        progress("dividing by the mass");
        std::copy_n(&sides(0, column), sides.rows(), residual.begin());
        const Wide* const x = &sum[column * sides.rows()];
        for (const auto& [i, j, value] : entries_) residual[i] -= value * x[j];
        for (Index i = 0; i < sides.rows(); ++i)
          residuals(i, column) = static_cast<double>(residual[i]);
      }
    }
    refuse_mass(
        "is singular, or too nearly so to divide by in double precision; eliminate any algebraic "
        "equation");
  }

  std::vector<SparseEntry> entries_;
  Matrix mass_, inverse_;
  Vector row_scale_;
};

void divide_by_matrix(std::vector<SparseEntry> mass, Problem& problem) {
  const Index n = std::ssize(problem.B), m = std::ssize(problem.B[0]);
  problem.c.resize(n);
  const auto entry = [&](Index i, Index j) -> Signal& {
    return j < n ? problem.A[i][j] : j < n + m ? problem.B[i][j - n] : problem.c[i];
  };
  Matrix constants(n, n + m + 1);
  const Coefficients layout(n, m);
  std::vector<std::vector<std::pair<Index, Signal>>> varying(constants.cols());
  for (Index j = 0; j < constants.cols(); ++j) {
    for (Index i = 0; i < n; ++i) {
      const Signal& signal = entry(i, j);
      constants(i, j) = signal.is_constant() ? signal(0) : 0;
      if (!signal.is_constant()) varying[j].emplace_back(i, signal);
      layout.check(j * n + i, constants(i, j), not_a_number);
    }
  }
  const MassSolver solver(std::move(mass), n);
  // The inverse also shows a singular mass whose range holds all of the data.
  const Matrix inverse = solver.solve(Matrix::Identity(n, n));
  constants = solver.solve(constants);
  for (Index j = 0; j < constants.cols(); ++j) {
    for (Index i = 0; i < n; ++i) {
      std::vector<std::pair<double, Signal>> parts;
      for (const auto& [k, signal] : varying[j]) {
        if (inverse(i, k) != 0) parts.emplace_back(inverse(i, k), signal);
      }
      entry(i, j) = constants(i, j);
      if (parts.empty()) continue;
      entry(i, j) = [parts = std::move(parts), constant = constants(i, j)](double t) {
        double sum = constant;
        for (const auto& [weight, signal] : parts) sum += weight * signal(t);
        return sum;
      };
    }
  }
}

}  // namespace

Problem without_mass(Problem problem) {
  std::vector<SparseEntry> mass = entries_of_mass(problem);
  problem.mass.clear();
  problem.mass_sparse.clear();
  if (std::ranges::all_of(mass, [](const SparseEntry& at) { return at.row == at.column; })) {
    divide_by_diagonal(mass, problem);
    return problem;
  }
  if (problem.B.size() > limits::states) {
    refuse_mass(
        fmt::format("is not diagonal, so dividing by it fills A in; the limit is then {} "
                    "states, so lump the mass or reduce the model",
                    limits::states));
  }
  problem = with_dense_plant(std::move(problem));
  divide_by_matrix(std::move(mass), problem);
  return problem;
}

}  // namespace rachford
