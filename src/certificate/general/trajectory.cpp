#include "certificate/general/trajectory.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/bernstein.hpp"
#include "algebra/clip.hpp"
#include "algebra/factor.hpp"
#include "certificate/common/witness_form.hpp"
#include "certificate/general/norms.hpp"
#include "model/terms/norm_term.hpp"
#include "ode/error_model.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// A control that leaves its box by less than this share of its size is clipped at the nodes alone.
/// What that leaves unresolved counts among the errors.
constexpr double slight_clip = 1e-12;

/// A product with a polynomial of the answer needs more than 20 terms if the data have this many.
/// On a quarter of their cell, the k-th of those is 4^k times smaller.
constexpr int rough_terms = 8;
constexpr double rough_share = 0.25;

bool has_rough_factor(const QuadraticModel& model, const Cell& cell) {
  for (Index j = 0; j < cell.series.cols(); ++j) {
    if (model.is_factor(model.plant().varying()[j]) &&
        peak(cell.series.col(j).tail(legendre::terms - rough_terms)) >
            transition_error * peak(cell.series.col(j)))
      return true;
  }
  return false;
}

/// The Bernstein polynomials of a density at the nodes of [from, to], by de Casteljau's steps,
/// which keep each sign.
legendre::Square density_basis(double from, double to) {
  const Polynomial along =
      ((1 + from) / 2 + (to - from) / 4 * (1 + legendre::tables().nodes.array())).min(1).max(0);
  const Polynomial rest = 1 - along.array();
  legendre::Square basis;
  basis.col(0).setOnes();
  for (int degree = 1; degree < control_terms; ++degree) {
    basis.col(degree) = along.cwiseProduct(basis.col(degree - 1));
    for (int i = degree - 1; i > 0; --i)
      basis.col(i) = rest.cwiseProduct(basis.col(i)) + along.cwiseProduct(basis.col(i - 1));
    basis.col(0) = rest.cwiseProduct(basis.col(0));
  }
  return basis;
}

bool is_whole(const Span& span) { return span.from == -1 && span.to == 1; }

/// Of a density on a span, from its Bernstein coefficients on the element.
Polynomial density_values(const Span& span, const double* coefficients) {
  if (std::all_of(coefficients, coefficients + control_terms,
                  [](double value) { return value == 0; }))
    return Polynomial::Zero();
  static const legendre::Square on_whole = density_basis(-1, 1);
  if (is_whole(span)) return legendre::combine(on_whole, coefficients, control_terms);
  return legendre::combine(density_basis(span.from, span.to), coefficients, control_terms);
}

const double* row_of(const Series& series, Index row) {
  return &series.values[row * series.columns];
}

}  // namespace

Workspace::Workspace(const QuadraticModel& problem)
    : model(problem),
      scale(problem.plant().to_user().diagonal()),
      terms(problem),
      solver(problem.plant()) {}

const ImpliedBounds& Workspace::implied_bounds() {
  if (!implied_bounds_) implied_bounds_.emplace(model);
  return *implied_bounds_;
}

const Matrix& Workspace::gains() {
  if (gains_.size() > 0) return gains_;
  const Coefficients& typical = model.plant().typical();
  const double duration = model.plant().duration();
  Matrix least = Matrix::Constant(model.states(), model.controls(), infinity);
  for (const double shift :
       {1.13, 1.71}) {  // The resolvent, twice in case one is near an eigenvalue.
    Matrix moved = typical.b();
    factor_square(shift / duration * Matrix::Identity(model.states(), model.states()) -
                  typical.a())(moved);
    if (moved.allFinite()) least = least.cwiseMin(2 * shift * moved.cwiseAbs());
  }
  least = least.cwiseMax(typical.b().cwiseAbs() / std::max(1 / duration, peak(typical.a())));
  return gains_ = scale.asDiagonal() * least;
}

std::string shape_fault(const QuadraticModel& model, const Witness& witness) {
  if (std::string fault = shape_fault(model.plant(), witness); !fault.empty()) return fault;
  const std::size_t count = witness.elapsed.size() - 1;
  bool fits = witness.point_multipliers.size() == model.points().size();
  for (const auto& [series, columns] : {std::pair{&witness.u, model.controls() * control_terms},
                                        {&witness.dual_x, model.states() * state_terms},
                                        {&witness.dual_u, model.controls() * control_terms},
                                        {&witness.densities, model.rows() * control_terms},
                                        {&witness.atoms, model.rows() * 2}}) {
    fits = fits && std::cmp_equal(series->columns, columns) &&
           series->values.size() == count * series->columns;
    if (fits && !Vector::Map(series->values.data(), std::ssize(series->values)).allFinite())
      return "the answer is not finite";
  }
  const Series& turns = witness.turns;
  fits =
      fits && (turns.values.empty() || (std::cmp_equal(turns.columns, model.rows() * turn_terms) &&
                                        turns.values.size() == count * turns.columns));
  if (!fits) return "the answer's sizes don't match the problem's";
  if (!Vector::Map(turns.values.data(), std::ssize(turns.values)).allFinite())
    return "the answer is not finite";
  if (std::string fault = dual_cone_fault(model, witness); !fault.empty()) return fault;
  const std::vector<double>& knots = witness.elapsed;
  const double rounding = 16 * epsilon * model.plant().duration();
  for (const double end : model.plant().stretch_ends()) {
    const auto found = std::ranges::lower_bound(knots, end - model.plant().t0() - rounding);
    if (found == knots.end() || *found > end - model.plant().t0() + rounding)
      return "the answer's elements don't end at the problem's breaks";
  }
  if (std::ranges::adjacent_find(knots, [&](double a, double b) { return b - a < rounding / 2; }) !=
      knots.end()) {
    return "one of the answer's elements has no width";
  }
  return range_fault(witness);
}

ElementTrajectory::ElementTrajectory(Workspace& workspace, Witness witness)
    : workspace_(workspace), witness_(std::move(witness)) {}

void ElementTrajectory::append_clips(Index element, const Stride& whole, double from, double to,
                                     std::vector<double>& cuts) const {
  const Model& plant = model().plant();
  for (Index i = 0; i < plant.controls(); ++i) {
    Polynomial u = control_on(element, i);
    const double slight = slight_clip * peak(u);
    if (from > -1 || to < 1)
      u = legendre::interpolate(
          legendre::combine(legendre::basis_on(from, to), u.data(), control_terms));
    for (const double sign : {-1, 1}) {
      const Coefficients& layout = plant.constants();
      Polynomial bound = plant.series_of(
          *whole.cell, (sign > 0 ? layout.first_upper() : layout.first_lower()) + i);
      if (!std::isfinite(bound[0])) continue;
      if (!legendre::is_constant(bound)) {
        const double length = whole.cell->end - whole.cell->begin;
        bound = legendre::interpolate(
            legendre::combine(legendre::basis_on(1 - 2 * (whole.back + whole.width) / length,
                                                 1 - 2 * whole.back / length),
                              bound.data()));
      }
      const Polynomial excess = sign * (u - bound);
      if (bernstein::upper_bound(excess) > slight) legendre::append_roots(excess, cuts);
    }
  }
}

void ElementTrajectory::cut_spans() {
  const Model& plant = model().plant();
  const std::vector<double>& knots = witness_.elapsed;
  const double rounding = 16 * epsilon * plant.duration();
  std::vector<Stride> strides;
  strides.reserve(knots.size());
  std::vector<double> cuts;
  const Cell* cell = plant.cells().data();
  for (Index k = 0; k < elements(); ++k) {
    first_span_.push_back(std::ssize(strides));
    for (double begin = knots[k]; begin < knots[k + 1];) {
      while (cell != &plant.cells().back() &&
             cell->end <= std::min(begin + rounding, (begin + knots[k + 1]) / 2))
        ++cell;
      const bool crosses = cell != &plant.cells().back() && cell->end < knots[k + 1] - rounding;
      const double end = crosses ? cell->end : knots[k + 1];
      const Stride whole{cell, cell->end - end, end - begin};
      const auto xi_at = [&](double t) {
        return 2 * (t - knots[k]) / (knots[k + 1] - knots[k]) - 1;
      };
      cuts.clear();
      append_clips(k, whole, xi_at(begin), xi_at(end), cuts);
      const double share = whole.width / (cell->end - cell->begin);
      if (share > rough_share && has_rough_factor(model(), *cell)) {
        const int count = static_cast<int>(std::ceil(share / rough_share));
        for (int j = 1; j < count; ++j) cuts.push_back(2.0 * j / count - 1);
      }
      if (cuts.empty()) workspace_.solver.append_strides(*cell, whole.back, whole.width, strides);
      for (const Arc& part : cuts.empty() ? std::vector<Arc>() : parts_between(cuts)) {
        workspace_.solver.append_strides(*cell, whole.back + (1 - part.to) / 2 * whole.width,
                                         (part.to - part.from) / 2 * whole.width, strides);
      }
      begin = end;
    }
  }
  first_span_.push_back(std::ssize(strides));

  const Index n = plant.states(), m = plant.controls(), rows = model().rows();
  const auto varying = std::ssize(plant.varying());
  store_.resize(legendre::terms, std::ssize(strides) * (varying + 3 * n + 4 * m + 4 * rows));
  double* next = store_.data();
  const auto take = [&](Index columns) {
    return Span::Values(std::exchange(next, next + columns * legendre::terms), legendre::terms,
                        columns);
  };
  spans_.reserve(strides.size());
  for (Index k = 0; k < elements(); ++k) {
    const double width = knots[k + 1] - knots[k];
    double passed = 0;
    for (Index s = first_span_[k]; s < first_span_[k + 1]; ++s) {
      const bool last = s + 1 == first_span_[k + 1];
      const double before = std::exchange(passed, last ? width : passed + strides[s].width);
      spans_.push_back({k, strides[s], 2 * before / width - 1, 2 * passed / width - 1,
                        knots[k] + before, last ? knots[k + 1] : knots[k] + passed, take(varying),
                        take(n + m), take(n + m), take(rows), take(rows), take(rows), take(rows),
                        take(n), take(m), take(m)});
    }
  }
}

void ElementTrajectory::fill_polynomials(Span& span) const {
  const Index n = model().states(), m = model().controls(), k = span.element;
  std::optional<legendre::Square> own;
  if (!is_whole(span)) own = legendre::basis_on(span.from, span.to);
  const legendre::Square& basis = own ? *own : legendre::tables().to_values;
  for (Index i = 0; i < n; ++i) {
    Eigen::Matrix<double, state_terms, 1> series(row_of(witness_.dual_x, k) + i * state_terms);
    series[0] -= model().plant().origin()[i];
    span.dual.col(i) = legendre::combine(basis, series.data(), state_terms);
  }
  for (Index i = 0; i < m; ++i) {
    span.z.col(n + i) =
        legendre::combine(basis, row_of(witness_.u, k) + i * control_terms, control_terms)
            .cwiseMax(span.lower.col(i))
            .cwiseMin(span.upper.col(i));
    span.dual.col(n + i) =
        legendre::combine(basis, row_of(witness_.dual_u, k) + i * control_terms, control_terms);
    span.densities.col(i).setZero();
  }
  for (Index r = m; r < model().rows(); ++r)
    span.densities.col(r) = density_values(span, row_of(witness_.densities, k) + r * control_terms);
}

void ElementTrajectory::integrate() {
  cut_spans();
  const Model& plant = model().plant();
  const Index n = plant.states(), m = plant.controls();
  const Vector& scale = workspace_.scale;
  arrivals = starts =
      Matrix::Map(witness_.x.values.data(), n, elements() + 1).colwise() - plant.origin();
  extents = errors = misfits = Matrix::Zero(n, elements());
  peaks.resize(n + m, std::ssize(spans_));
  Nodes forcing(legendre::terms, n);
  Vector x = starts.col(0).cwiseQuotient(scale), unfitted(n);
  for (Span& span : spans_) {
    const Index k = span.element, s = index_of(span);
    if (s % 16 == 0 || span.stride.depth() > picard_depth)
      progress("the certificate's state", span.begin / plant.duration());
    sample_varying(span.cell(), span.stride.back, span.width(), span.varying);
    const TermNodes& data = terms_on(span);
    span.lower = data.lower.values;
    span.upper = data.upper.values;
    fill_polynomials(span);
    forcing = data.plant.c.values;
    data.plant.b.add_product(span.z.rightCols(m), forcing);
    const LocalSolution& solution =
        workspace_.solver.solve(Direction::forward, span.stride, data.plant.a, forcing, x);
    repeatability = std::max(repeatability, workspace_.solver.relative_error());
    x = solution.end;
    for (Index i = 0; i < n; ++i)
      span.z.col(i) = scale[i] * legendre::at_nodes(solution.series.col(i));
    for (Index j = 0; j < n + m; ++j) peaks(j, s) = span.z.col(j).cwiseAbs().maxCoeff();
    span.rows.setZero();
    data.weights.add_product(span.z, span.rows);
    complete_norms(model(), witness_, span);
    extents.col(k) = extents.col(k).cwiseMax(solution.sizes.cwiseProduct(scale));
    errors.col(k) += solution.error.cwiseProduct(scale);
    if (data.errors().size() > 0) {
      for (Index i = 0; i < n; ++i) unfitted[i] = data.plant.c.error(data.errors(), i);
      data.plant.a.add_errors(data.errors(), solution.sizes.data(), unfitted.data());
      data.plant.b.add_errors(data.errors(), &peaks(n, s), unfitted.data());
      misfits.col(k) += span.width() * unfitted.cwiseProduct(scale);
    }
    if (s + 1 < first_span_[k + 1]) continue;
    for (Index i = 0; i < n; ++i) {
      const double arrival = arrivals(i, k + 1) = scale[i] * x[i];
      // A stored state has lost the digits that its origin takes up, and ours hasn't.
      if (std::abs(arrival - starts(i, k + 1)) <= epsilon * std::abs(plant.origin()[i]))
        starts(i, k + 1) = arrival;
      x[i] = starts(i, k + 1) / scale[i];
    }
  }
  highest = peaks.rowwise().maxCoeff();
  misses = -model().conditions().e;
  for (const Conditions::Block& block : model().conditions().blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i)
      misses[block.rows[i]] += block.weights.row(i).dot(starts.col(knot_at(block.elapsed)));
  }
}

Index ElementTrajectory::knot_at(double elapsed) const {
  const std::vector<double>& knots = witness_.elapsed;
  const auto after = std::lower_bound(knots.begin() + 1, knots.end() - 1, elapsed);
  return after - knots.begin() - (elapsed - *(after - 1) < *after - elapsed ? 1 : 0);
}

const Span& ElementTrajectory::span_at(double elapsed) const {
  return *std::partition_point(spans_.begin(), spans_.end() - 1,
                               [&](const Span& span) { return span.end <= elapsed; });
}

const TermNodes& ElementTrajectory::terms_on(const Span& span) const {
  workspace_.terms.update(span.cell(), span.varying);
  return workspace_.terms;
}

const RunningTerms& ElementTrajectory::terms_at(const Cell& cell, double elapsed) const {
  if (!plant_) {
    plant_ = model().plant().constants();
    running_ = model().constants();
  }
  model().evaluate(cell, elapsed, *plant_, running_);
  return running_;
}

Polynomial ElementTrajectory::control_on(Index element, Index control) const {
  Polynomial series = Polynomial::Zero();
  std::copy_n(row_of(witness_.u, element) + control * control_terms, control_terms, series.data());
  return series;
}

Vector ElementTrajectory::dual_end() const {
  const Polynomial basis = legendre::basis_at(1);
  Matrix series =
      Matrix::Map(row_of(witness_.dual_x, elements() - 1), state_terms, model().states());
  series.row(0) -= model().plant().origin();
  return series.transpose() * Vector(basis.head(state_terms));
}

Polynomial ElementTrajectory::density_on(const Span& span, Index row, double sign) const {
  if (!model().is_scalar(row)) return (sign * span.densities.col(row)).cwiseMax(0);
  using Bernstein = Eigen::Matrix<double, control_terms, 1>;
  const Bernstein all =
      sign * Bernstein::Map(row_of(witness_.densities, span.element) + row * control_terms);
  if (row >= model().controls() && all.minCoeff() >= 0) return sign * span.densities.col(row);
  const Bernstein own = all.cwiseMax(0);
  return density_values(span, own.data());
}

}  // namespace rachford
