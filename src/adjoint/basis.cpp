#include "adjoint/basis.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "ode/error_model.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Keeps the combinations whose p(t0) is zero in a state that the start leaves free. False if that
/// entry is lost in its error, and so may or may not be zero by structure.
bool vanish_at_start(Index state, Matrix& p, Matrix& error, AdjointBasis& basis) {
  // The pivot must keep a digit for its error to carry over to first order.
  constexpr double clearance = 10;
  if (peak(p.row(state)) == 0 && peak(error.row(state)) == 0) return true;
  Index pivot = 0;
  const Vector sizes = p.row(state).cwiseAbs();
  const double largest = (sizes.array() > clearance * error.row(state).transpose().array())
                             .select(sizes, 0)
                             .maxCoeff(&pivot);
  if (!(largest > peak(error.row(state)) * clearance)) return false;
  const Vector factors = p.row(state) / p(state, pivot);
  const Vector factor_errors =
      (error.row(state).transpose() + error(state, pivot) * factors.cwiseAbs()) / largest +
      data_rounding * factors.cwiseAbs();
  std::vector<Index> others;
  for (Index j = 0; j < p.cols(); ++j) {
    if (j != pivot) others.push_back(j);
  }
  const auto eliminate = [&](Matrix& values, Matrix& errors) {
    for (const Index j : others) {
      values.col(j) -= factors[j] * values.col(pivot);
      errors.col(j) += std::abs(factors[j]) * errors.col(pivot) +
                       factor_errors[j] * values.col(pivot).cwiseAbs();
    }
    values = Matrix(values(Eigen::all, others));
    errors = Matrix(errors(Eigen::all, others));
  };
  eliminate(p, error);
  eliminate(basis.columns, basis.errors);
  basis.unit_rows.clear();
  return true;
}

/// Finds the multipliers of the start's own rows that cancel p(t0). False if they can't.
bool absorb_at_start(const Conditions& conditions, Matrix p, Matrix error, Index first_row,
                     AdjointBasis& basis) {
  const Conditions::Block& start = conditions.blocks.front();
  const std::vector<Index> own = conditions.own_rows(0);
  const Matrix weights = start.weights(std::span(own), Eigen::all);
  std::vector<Index> fixed;
  for (Index i = 0; i < p.rows(); ++i) {
    if (peak(weights.col(i)) > 0) {
      fixed.push_back(i);
    } else if (!vanish_at_start(i, p, error, basis)) {
      return false;
    }
  }
  if (fixed.size() != own.size()) return false;
  const Matrix square = weights(Eigen::all, std::span(fixed)).transpose();
  Matrix inverse = Matrix::Identity(square.rows(), square.rows());
  if (!own.empty()) factor_square(square)(inverse);
  // Rows that are dependent to rounding leave a direction of the start open.
  if (!(peak(inverse) * data_rounding * 100 < 1)) return false;
  const Matrix multipliers = -inverse * Matrix(p(std::span(fixed), Eigen::all));
  const Matrix defects = Matrix(error(std::span(fixed), Eigen::all)) +
                         data_rounding * (magnitudes(square) * magnitudes(multipliers));
  const Matrix errors = magnitudes(inverse) * defects;
  for (Index i = 0; i < multipliers.rows(); ++i) {
    basis.columns.row(first_row + start.rows[own[i]]) = multipliers.row(i);
    basis.errors.row(first_row + start.rows[own[i]]) = errors.row(i);
  }
  return true;
}

/// The state that a row of `block` names alone, if it does.
std::optional<Index> sole_state(const Conditions::Block& block, Index row) {
  Index state = 0;
  block.weights.row(row).cwiseAbs().maxCoeff(&state);
  if ((block.weights.row(row).array() != 0).count() != 1) return std::nullopt;
  return state;
}

/// A waypoint that fixes a state cancels that entry of the later conditions' adjoints. The stages
/// then keep apart, however their sizes differ.
void absorb_at_waypoint(const Conditions::Block& block, Matrix& p, Matrix& error, Index first_row,
                        AdjointBasis& basis) {
  for (Index i = 0; i < block.weights.rows(); ++i) {
    const std::optional<Index> state = sole_state(block, i);
    if (!state) continue;
    const double weight = block.weights(i, *state);
    basis.columns.row(first_row + block.rows[i]) -= p.row(*state) / weight;
    basis.errors.row(first_row + block.rows[i]) += error.row(*state) / std::abs(weight);
    p.row(*state).setZero();
    error.row(*state).setZero();
  }
}

}  // namespace

AdjointBasis AdjointBasis::combined(const Matrix& weights) const {
  return {columns * weights,
          Matrix(errors + data_rounding * columns.cwiseAbs()) * magnitudes(weights)};
}

Vector AdjointBasis::coordinates_of(const Vector& adjoint) const {
  if (std::ssize(unit_rows) == size()) {
    Vector weights = adjoint(std::span(unit_rows));
    if (size() > 0) factor_square(columns(std::span(unit_rows), Eigen::all))(weights);
    return weights;
  }
  const Vector scales = column_norms(columns).cwiseInverse();
  const Qr qr(columns * scales.asDiagonal());
  Matrix turned = adjoint;
  qr.apply_q_transpose(turned);
  return solve_upper(qr.r(), turned.topRows(size())).col(0).cwiseProduct(scales);
}

std::vector<const Conditions::Block*> blocks_by_knot(const Flow& flow) {
  std::vector<const Conditions::Block*> blocks(flow.segments().size() + 1);
  for (const Conditions::Block& block : flow.model().conditions().blocks) {
    blocks[flow.nearest_knot(block.elapsed)] = &block;
  }
  return blocks;
}

std::optional<AdjointBasis> shoot_adjoints(const Flow& flow) {
  const Conditions& conditions = flow.model().conditions();
  const Index n = flow.model().states();
  const Index first_row = flow.segment_count() * n;
  std::vector<Index> column_of(conditions.count(), 0);
  for (const Index i : conditions.own_rows(0)) column_of[conditions.blocks.front().rows[i]] = -1;
  AdjointBasis basis;
  basis.is_shot = true;
  for (Index row = 0; row < conditions.count(); ++row) {
    if (column_of[row] < 0) continue;
    column_of[row] = std::ssize(basis.unit_rows);
    basis.unit_rows.push_back(first_row + row);
  }
  const Index count = std::ssize(basis.unit_rows);
  basis.errors = basis.columns = Matrix::Zero(first_row + conditions.count(), count);
  for (Index j = 0; j < count; ++j) basis.columns(basis.unit_rows[j], j) = 1;

  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  Matrix p = Matrix::Zero(n, count), error = p;
  Vector largest = Vector::Zero(count);
  double gathered = data_rounding;
  double uncancelled = 0;
  for (Index k = flow.segment_count();; --k) {
    pulse();
    if (k > 0 && blocks[k] != nullptr) absorb_at_waypoint(*blocks[k], p, error, first_row, basis);
    for (Index i = 0; blocks[k] != nullptr && i < blocks[k]->weights.rows(); ++i) {
      const Index column = column_of[blocks[k]->rows[i]];
      if (column < 0) continue;
      p.col(column) += blocks[k]->weights.row(i).transpose();
      error.col(column) += data_rounding * blocks[k]->weights.row(i).transpose().cwiseAbs();
    }
    if (k == 0) break;
    basis.columns.middleRows((k - 1) * n, n) = p;
    basis.errors.middleRows((k - 1) * n, n) = error;

    const Segment& segment = flow.segments()[k - 1];
    largest = largest.cwiseMax(column_norms(p));
    // An entry that has underflowed is still not zero.
    const Matrix least = (error.array() > 0).select(1e-270, error);
    error = magnitudes(segment.across()).transpose() * error +
            flow.error_across(segment).transpose() * Matrix(p.cwiseAbs() + error + least);
    p = segment.across().transpose() * p;
    // Magnitudes grow under a rotation, though errors don't. So each is also held to the sum of the
    // segments' relative errors, times the adjoint's largest length.
    gathered += segment.sized_error + segment.stiff_error;
    largest = largest.cwiseMax(column_norms(p));
    for (Index j = 0; j < count; ++j) error.col(j) = error.col(j).cwiseMin(gathered * largest[j]);
    uncancelled = std::max(uncancelled, peak(p));
    if (!(uncancelled < 1e140)) return std::nullopt;
  }
  if (!absorb_at_start(conditions, p, error, first_row, basis)) return std::nullopt;
  basis.growth = std::max(peak(basis.columns), uncancelled);
  return basis;
}

std::optional<Matrix> shoot_states(const Flow& flow, const Vector& start, const Matrix& forced,
                                   const Vector& e) {
  // A larger miss is better spread over the horizon. The certificate judges either kind.
  constexpr double negligible_miss = 1e-9;
  const Conditions& conditions = flow.model().conditions();
  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  Matrix x(start.size(), flow.segment_count() + 1);
  x.col(0) = start;
  Vector misses = -e;
  misses(std::span(blocks[0]->rows)) += blocks[0]->weights * start;
  double size = peak(e);
  for (Index k = 1; k < x.cols(); ++k) {
    x.col(k).noalias() = flow.segments()[k - 1].across() * x.col(k - 1);
    x.col(k) += forced.col(k - 1);
    size = std::max(size, peak(x.col(k)(std::span(flow.model().observed_states()))));
    if (blocks[k] == nullptr) continue;
    misses(std::span(blocks[k]->rows)) += blocks[k]->weights * x.col(k);
    for (const Index i : conditions.own_rows(blocks[k] - conditions.blocks.data())) {
      if (const auto state = sole_state(*blocks[k], i)) {
        x(*state, k) = e[blocks[k]->rows[i]] / blocks[k]->weights(i, *state);
      }
    }
  }
  if (!(peak(misses) <= negligible_miss * size)) return std::nullopt;
  return x;
}

}  // namespace rachford
