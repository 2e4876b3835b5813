#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "certificate/general/conditions.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// Each condition takes a sweep of its own, where a basis takes matrix products.
constexpr Index max_swept_conditions = 16;
/// Of a Gramian with a unit diagonal. Its inverse then has seven digits.
constexpr double max_gramian_condition = 1e8;
/// The room is only sampled, so the mend must need no more than this share of it.
constexpr double ample_room = 0.1;

/// Empty unless it is well conditioned.
Matrix inverse_of(const Matrix& gramian) {
  const Vector scale = gramian.diagonal().cwiseSqrt().cwiseInverse();
  if (!scale.allFinite()) return {};
  Matrix inverse = Matrix::Identity(gramian.rows(), gramian.cols());
  factor_square(scale.asDiagonal() * gramian * scale.asDiagonal())(inverse);
  if (!(inverse.diagonal().array() > 0).all() || !(peak(inverse) <= max_gramian_condition))
    return {};
  return scale.asDiagonal() * inverse * scale.asDiagonal();
}

/// Sweeps −λ' = Aᵀλ back from each condition after t0, in the plant's units. A jump of x at a knot
/// moves that condition by λ · jump, and a change of u by ∫ λᵀB δu dt.
class GramianSweep {
 public:
  GramianSweep(const ElementTrajectory& trajectory, Index count, double most_mend)
      : trajectory_(trajectory),
        workspace_(trajectory.workspace()),
        plant_(trajectory.model().plant()),
        n_(plant_.states()),
        m_(plant_.controls()),
        most_mend_(most_mend),
        adjoints_(n_, count),
        series_(legendre::terms, n_ * count),
        gains_(legendre::terms, m_ * count),
        varying_(legendre::terms, std::ssize(plant_.varying())),
        values_(legendre::terms, n_),
        no_forcing_(Nodes::Zero(legendre::terms, n_)),
        knot_(trajectory.elements()) {
    gramian = room = Matrix::Zero(count, count);
    misses = errors = terms = caps = Vector::Zero(count);
  }

  /// False if an adjoint grows past all precision.
  bool run() {
    const Conditions& conditions = plant_.conditions();
    auto block = conditions.blocks.rbegin();
    std::vector<Stride> strides;
    for (auto cell = plant_.cells().rbegin(); cell != plant_.cells().rend(); ++cell) {
      for (; block->elapsed > (cell->begin + cell->end) / 2; ++block) enter(*block);
      strides.clear();
      workspace_.solver.append_strides(*cell, 0, cell->end - cell->begin, strides);
      for (auto stride = strides.rbegin(); stride != strides.rend() && active_ > 0; ++stride) {
        if (!(peak(adjoints_.leftCols(active_)) < 1 / epsilon)) return false;
        cross(*stride, stride + 1 == strides.rend());
        if (peak(adjoints_.leftCols(active_)) == 0) break;
      }
      knot_ = std::min(knot_, trajectory_.knot_at(cell->begin));
    }
    const Conditions::Block& start = conditions.blocks.front();
    for (Index i = 0; i < start.weights.rows(); ++i) {
      // The row has one entry, which is ±1.
      const double miss = trajectory_.misses[start.rows[i]] / conditions.row_scale[start.rows[i]];
      if (miss != 0) misses -= miss * (start.weights.row(i) * adjoints_).transpose();
    }
    errors = errors.cwiseSqrt();
    terms = terms.cwiseSqrt();
    return true;
  }

  Matrix gramian;  ///< ∫ λᵀB R⁻¹ Bᵀλ dt
  Matrix room;  ///< Σ g gᵀ over the ways to mend, each g being one's effect when used in full.
  Vector misses, errors, terms;
  Vector caps;  ///< The terms if nothing grew.

 private:
  void enter(const Conditions::Block& block) {
    const Conditions& conditions = plant_.conditions();
    const Vector sizes = trajectory_.extents.rowwise().maxCoeff().cwiseQuotient(workspace_.scale);
    for (Index i = 0; i < block.weights.rows(); ++i, ++active_) {
      const Index row = block.rows[i];
      adjoints_.col(active_) = block.weights.row(i);
      misses[active_] = trajectory_.misses[row] / conditions.row_scale[row];
      terms[active_] = conditions.e[row] * conditions.e[row];
      errors[active_] = unseen_error * unseen_error * terms[active_];
      caps[active_] =
          std::abs(conditions.e[row]) + std::sqrt(static_cast<double>(trajectory_.elements())) *
                                            block.weights.row(i).cwiseAbs().dot(sizes);
    }
  }

  void cross(const Stride& stride, bool is_first) {
    sample_varying(*stride.cell, stride.back, stride.width, varying_);
    workspace_.terms.update(*stride.cell, varying_);
    const PlantNodes& data = workspace_.terms.plant;
    gains_.setZero();
    for (Index c = 0; c < active_; ++c) {
      const LocalSolution& solution = workspace_.solver.solve(
          Direction::backward, stride, data.a, no_forcing_, start_ = adjoints_.col(c));
      // What has died out needs no more steps of CVODES.
      adjoints_.col(c) = (peak(solution.end) < epsilon * epsilon ? 0 : 1) * solution.end;
      series_.middleCols(c * n_, n_) = solution.series;
      for (Index i = 0; i < n_; ++i) values_.col(i) = legendre::at_nodes(solution.series.col(i));
      data.b.add_product(values_, gains_.middleCols(c * m_, m_), Op::transposed);
    }
    const double end = stride.cell->end - stride.back,
                 begin = is_first ? stride.cell->begin : end - stride.width;
    add_gramians(data, begin, stride.width);
    const double rounding = 16 * epsilon * plant_.duration();
    for (; knot_ > 0 && trajectory_.witness().elapsed[knot_] > begin + rounding; --knot_)
      add_knot(
          std::min(2 * (trajectory_.witness().elapsed[knot_] - begin) / stride.width - 1, 1.0));
  }

  void add_gramians(const PlantNodes& data, double begin, double width) {
    const legendre::Tables& gauss = legendre::tables();
    pushes_.resize(legendre::terms, m_);
    for (Index j = 0; j < legendre::terms; ++j) {
      const double elapsed = begin + (1 + gauss.nodes[j]) / 2 * width;
      const Span& span = trajectory_.span_at(elapsed);
      const Index node =
          std::lower_bound(gauss.nodes.begin(), gauss.nodes.end() - 1, span.xi_at(elapsed)) -
          gauss.nodes.begin();
      for (Index i = 0; i < m_; ++i) {
        const double u = span.z(node, n_ + i);
        const double left = std::min({u - span.lower(node, i), span.upper(node, i) - u,
                                      most_mend_ / std::sqrt(data.r[i][j])});
        pushes_(j, i) = left * std::min(width * gauss.weights[j], span.width());
      }
    }
    for (Index i = 0; i < m_; ++i) {
      const Polynomial weights = width * gauss.weights.cwiseQuotient(data.r[i]),
                       squares = pushes_.col(i).cwiseAbs2();
      for (Index c = 0; c < active_; ++c) {
        for (Index d = 0; d <= c; ++d) {
          const Polynomial product = gains_.col(c * m_ + i).cwiseProduct(gains_.col(d * m_ + i));
          gramian(d, c) = gramian(c, d) += weights.dot(product);
          room(d, c) = room(c, d) += squares.dot(product);
        }
      }
    }
  }

  void add_knot(double xi) {
    const Polynomial basis = legendre::basis_at(xi);
    const Index k = knot_ - 1;
    for (Index i = 0; i < n_; ++i) {
      const double jump = trajectory_.arrivals(i, knot_) - trajectory_.starts(i, knot_),
                   size = trajectory_.extents(i, k);
      const double error =
          unseen_error * size + trajectory_.errors(i, k) + trajectory_.misfits(i, k);
      for (Index c = 0; c < active_; ++c) {
        const double weight = basis.dot(series_.col(c * n_ + i)) / workspace_.scale[i];
        misses[c] += weight * jump;
        errors[c] += weight * error * weight * error;
        terms[c] += weight * size * weight * size;
      }
    }
  }

  const ElementTrajectory& trajectory_;
  Workspace& workspace_;
  const Model& plant_;
  Index n_, m_;
  double most_mend_;  // Of √r δu.
  Matrix adjoints_;
  Vector start_;
  Nodes series_, gains_, varying_, values_, pushes_;
  const Nodes no_forcing_;
  Index knot_, active_ = 0;
};

/// How many states the conditions at t0 fix, if each names another one alone.
std::optional<Index> fixed_at_start(const Conditions& conditions) {
  const Matrix pattern = conditions.blocks.front().weights.cwiseAbs().cwiseSign();
  if (pattern.rows() == 0) return 0;
  const bool plain = std::ssize(conditions.own_rows(0)) == pattern.rows() &&
                     pattern.sum() == static_cast<double>(pattern.rows()) &&
                     pattern.colwise().sum().maxCoeff() == 1;
  return plain ? std::optional(pattern.rows()) : std::nullopt;
}

}  // namespace

double reference_norm(double norm, double cancelling, const Cost& cost) {
  // Where the cost vanishes, so may u. Its rounding is then some 1e-13 of the cancelling control.
  constexpr double least_share = 1e-3;
  if (std::ranges::count(cost.vanishes, false) == 0)
    return std::max(norm, least_share * cancelling);
  return std::max(norm, std::min(std::sqrt(2 * cost.terms.sum()), cancelling));
}

std::optional<ConditionCheck> check_by_gramian(const ElementTrajectory& trajectory,
                                               const Cost& cost, double tolerance) {
  const Model& plant = trajectory.model().plant();
  const Conditions& conditions = plant.conditions();
  const std::optional<Index> fixed = fixed_at_start(conditions);
  if (!fixed) return std::nullopt;
  ConditionCheck check{0, 0, trajectory.witness().multipliers, {}, {}};
  const Index count = conditions.count() - *fixed;
  if (count == 0) return check;
  if (*fixed < plant.states() || count > max_swept_conditions) return std::nullopt;

  double square = 0;
  for (const Span& span : trajectory.spans()) {
    const NodeVector& r = trajectory.terms_on(span).plant.r;
    for (Index i = 0; i < plant.controls(); ++i)
      square +=
          span.width() * mean_of(r[i].cwiseProduct(span.z.col(plant.states() + i).cwiseAbs2()));
  }
  GramianSweep sweep(trajectory, count,
                     largest_mend * std::sqrt(square * tolerance / plant.duration()));
  if (!sweep.run()) return std::nullopt;
  sweep.room.diagonal() += (condition_give * sweep.terms.cwiseMin(sweep.caps)).cwiseAbs2();
  const Matrix inverse = inverse_of(sweep.gramian), of_room = inverse_of(sweep.room);
  if (inverse.size() == 0 || of_room.size() == 0) return std::nullopt;
  const auto length = [](const Matrix& metric, const Vector& misses) {
    return std::sqrt(std::abs(misses.dot(metric * misses)));
  };
  // Of errors with any signs.
  const auto spread = [](const Matrix& metric, const Vector& errors) {
    return errors.dot(metric.diagonal().cwiseSqrt());
  };
  const double norm = reference_norm(std::sqrt(square), spread(inverse, sweep.terms), cost);
  check.boundary_residual = ratio(length(inverse, sweep.misses), norm);
  check.integration_error = ratio(spread(inverse, sweep.errors), norm);
  const bool ample = length(of_room, sweep.misses) + spread(of_room, sweep.errors) <= ample_room;
  if (!ample || !(check.integration_error <= ample_room * tolerance)) return std::nullopt;
  return check;
}

}  // namespace rachford
