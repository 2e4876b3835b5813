#include "ode/picard.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/disjoint_sets.hpp"
#include "ode/error_model.hpp"

namespace rachford {
namespace {

/// The k-th change is some depth^k / k!, which is below rounding by then.
constexpr int max_picard_steps = 40;
/// An entry below this share of its neighbours is resolved only to the rounding of that share. At
/// the far end of a long chain it would need a polynomial of any degree.
constexpr double least_local_share = 1e-8;

constexpr int last_term = legendre::terms - 1;

/// integral = offset + factor ∫ slope dξ / 2 from ξ = −1, without the slope's last coefficient.
/// Pairs are written whole, since a load across two recent stores stalls.
void set_integral(double offset, double factor, const double* slope, double* integral) {
  using Couplings = Eigen::Array<double, last_term, 1>;
  using Inner = Eigen::Array<double, legendre::terms - 4, 1>;
  static const Couplings c = Couplings::NullaryExpr(
      [](Index j) { return 0.5 / std::sqrt(static_cast<double>((2 * j + 1) * (2 * j + 3))); });
  constexpr int inner = Inner::RowsAtCompileTime, end = inner + 2;
  Eigen::Array2d::Map(integral) = Eigen::Array2d(factor * (slope[0] / 2 - c[0] * slope[1]) + offset,
                                                 factor * (c[0] * slope[0] - c[1] * slope[2]));
  Inner::Map(integral + 2) = factor * (c.segment<inner>(1) * Inner::Map(slope + 1) -
                                       c.segment<inner>(2) * Inner::Map(slope + 3));
  Eigen::Array2d::Map(integral + end) =
      factor * (c.tail<2>() * Eigen::Array2d::Map(slope + end - 1));
}

}  // namespace

Picard::Picard(const Model& model) : model_(model) {
  const Index n = model.states();
  DisjointSets sets(n);
  sets.join_entries(model.typical().a());
  for (Index i = 0; i < n; ++i) groups_.push_back(sets.root(i));
  for (Nodes* nodes : {&forcing_, &slope_, &used_, &values_, &product_})
    nodes->resize(legendre::terms, n);
  for (Vector* vector : {&peaks_, &forcing_sizes_, &defects_, &floors_, &largest_, &term_, &next_})
    vector->resize(n);
}

void Picard::raise_to(double share, Vector& sizes) {
  std::ranges::fill(largest_, 0);
  for (Index i = 0; i < sizes.size(); ++i)
    largest_[groups_[i]] = std::max(largest_[groups_[i]], sizes[i]);
  for (Index i = 0; i < sizes.size(); ++i)
    sizes[i] = std::max(sizes[i], share * largest_[groups_[i]]);
}

void Picard::update_slope(const NodeMatrix& a, Op op, const Nodes& series) {
  for (Index i = 0; i < series.cols(); ++i) slope_.col(i) = forcing_.col(i);
  if (!a.varies()) return a.add_product(series, slope_, op);
  for (Index i = 0; i < series.cols(); ++i) values_.col(i) = legendre::at_nodes(series.col(i));
  product_.setZero();
  a.add_product(values_, product_, op);
  for (Index i = 0; i < series.cols(); ++i) slope_.col(i) += legendre::interpolate(product_.col(i));
}

double Picard::measure(const NodeMatrix& a, Op op, double width, const Vector& start,
                       LocalSolution& solution) {
  const Index n = start.size();
  Vector& sizes = solution.sizes;
  sizes.resize(n);
  for (Index i = 0; i < n; ++i) {
    peaks_[i] = solution.series.col(i).lpNorm<1>();
    used_(last_term, i) = slope_(last_term, i);
    defects_[i] = width * (slope_.col(i) - used_.col(i)).lpNorm<1>();
    sizes[i] = forcing_sizes_[i];
  }
  a.add_magnitudes(peaks_.data(), sizes.data(), op);
  for (Index i = 0; i < n; ++i) floors_[i] = sizes[i] = std::abs(start[i]) + width * sizes[i];
  raise_to(least_local_share, floors_);
  double excess = 0;
  for (Index i = 0; i < n; ++i)
    excess = defects_[i] > 0 ? std::max(excess, defects_[i] / (2 * epsilon * floors_[i])) : excess;
  return excess;
}

bool Picard::solve(Direction direction, const NodeMatrix& a, double width, const NodesView& forcing,
                   const Vector& start, LocalSolution& solution) {
  const Index n = start.size();
  const bool forward = direction == Direction::forward;
  const Op op = forward ? Op::plain : Op::transposed;
  auto& [series, end, sizes, error] = solution;
  series.setZero(legendre::terms, n);
  series.row(0) = start;
  error.resize(n);
  for (Index i = 0; i < n; ++i) {
    forcing_.col(i) = legendre::interpolate(forcing.col(i));
    forcing_sizes_[i] = forcing_.col(i).lpNorm<1>();
    // No other integrator would follow what the nodes don't resolve of f either.
    error[i] = width * std::abs(std::exchange(forcing_(last_term, i), 0));
  }
  // A step seldom gains over two digits, so a large defect needs no check for some steps.
  used_.setZero();
  const double signed_width = forward ? width : -width;
  for (int step = 0, next_check = 2;; ++step) {
    // The series is start + ∫ used, so its defect is used − slope.
    update_slope(a, op, series);
    if (step == next_check) {
      const double excess = measure(a, op, width, start, solution);
      if (!(excess > 1) || step >= max_picard_steps) break;
      next_check += std::max(1, static_cast<int>(std::log10(std::min(excess, 1 / epsilon)) / 2));
    }
    used_.swap(slope_);
    for (Index i = 0; i < n; ++i) {
      set_integral(start[i] + (forward ? 0 : width * used_(0, i)), signed_width, &used_(0, i),
                   &series(0, i));
    }
  }
  end = start + width * used_.row(0).transpose();
  // With a varying A the last term stands for those beyond it too.
  defects_ += (a.varies() ? 4 : 1) * width * slope_.row(last_term).cwiseAbs().transpose();
  const double in_norm = defects_.norm();
  grow_entries(a, op, width, defects_);
  const auto is_sharp = [&] {
    return (defects_.array() <= transition_error * floors_.array()).all();
  };
  // |A| may be far larger than a dense A whose entries have both signs.
  if (!is_sharp() && model_.has_constant_a())
    defects_ = defects_.cwiseMin(in_norm * std::exp(width * norm_of_a()));
  error += defects_;
  return is_sharp() && sizes.allFinite();
}

void Picard::grow_entries(const NodeMatrix& a, Op op, double width, Vector& error) {
  if (peak(error) == 0) return;
  term_ = error;
  for (int k = 1; k <= max_picard_steps; ++k) {
    std::ranges::fill(next_, 0);
    a.add_magnitudes(term_.data(), next_.data(), op);
    bool settled = true;
    for (Index i = 0; i < error.size(); ++i) {
      const double next = next_[i] * (width / k);
      settled = settled && next <= term_[i] / 2;
      // Each term is raised to a floor, so that it needn't wait for the far end of a chain.
      error[i] += term_[i] = std::max(next, term_[i] / 4);
    }
    if (!settled) continue;
    // Once every entry has halved, all later ones do, and their sum is below this term.
    error += term_;
    return;
  }
  error.setConstant(infinity);
}

double Picard::norm_of_a() {
  if (norm_ >= 0) return norm_;
  // ‖A‖⁸ ≤ ‖(AᵀA)⁴‖_F, which is too large by at most n^(1/16).
  const double size = model_.constants().a().norm();
  Matrix power = model_.constants().a() / size;
  for (int k = 0; k < 3; ++k) power = Matrix(power.transpose()) * power;
  return norm_ = size > 0 ? size * std::pow(power.norm(), 0.125) : 0;
}

}  // namespace rachford
