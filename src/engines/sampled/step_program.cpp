#include "engines/sampled/step_program.hpp"

#include <algorithm>
#include <cmath>

#include "engines/sampled/gauss_rule.hpp"
#include "qp/cones/cone.hpp"

namespace rachford {
namespace {

/// Of the cost's curvature, on the steps of a control that may have none.
constexpr double proximal_share = 1e-8;

/// Where a node that is not flat lies, and the weights on a series that give its value. At a Gauss
/// node that is the value of the series' projection on the density's polynomials, so that the
/// program's multipliers are stationary for the exact integrals too.
struct PathPoint {
  const PieceShape& shape;
  const HeldPiece& piece;
  Index row;
  double xi = 0, weight = 0;
  legendre::Polynomial basis = {};
};

double gauss_weight(const SampledModel& model, const PathDensity& density, Index point) {
  return gauss_rule(density.series.rows()).weights[point] * (density.to - density.from) / 2 *
         model.step(density.place.step).shape->pieces[density.place.piece].width;
}

PathPoint point_of(const SampledModel& model, const StepProgram::Node& node,
                   const SampledWitness& witness) {
  const bool is_gauss = node.kind == StepProgram::Node::gauss;
  const PathPlace& place =
      is_gauss ? witness.densities[node.source].place : witness.atoms[node.source].place;
  const SampleStep& step = model.step(place.step);
  const PieceShape& shape = step.shape->pieces[place.piece];
  PathPoint point{shape, step.pieces[place.piece], shape.paths[place.path].row};
  if (!is_gauss) {
    point.basis = legendre::basis_at(point.xi = witness.atoms[node.source].xi);
    return point;
  }
  const PathDensity& density = witness.densities[node.source];
  const legendre::Polynomial kernel = gauss_rule(density.series.rows()).kernels.col(node.point);
  if (density.to - density.from == 2) {
    point.basis = legendre::tables().to_values.transpose().lazyProduct(kernel);
  } else {
    point.basis = legendre::basis_on(density.from, density.to).transpose().lazyProduct(kernel);
  }
  point.weight = gauss_weight(model, density, node.point);
  return point;
}

/// A cone's own violation serves for a linear penalty.
bool needs_slack(const SampledForm& form, const StepTerm& term) {
  const Index slot = form.squared.at(term.row);
  return term.feeds >= 0 || form.constants[slot] > 0 ||
         std::ranges::binary_search(form.slots, slot);
}

double level_at(const legendre::Polynomial& basis, const Nodes& series, Index row) {
  return std::isfinite(series(0, row)) ? basis.dot(series.col(row)) : series(0, row);
}

/// The weights on a series that give its slope at ξ.
legendre::Polynomial slopes_at(double xi) {
  const legendre::Polynomial basis = legendre::basis_at(xi);
  const auto roots = legendre::tables().taylor.row(0);
  legendre::Polynomial slopes = legendre::Polynomial::Zero();
  std::array<double, 2> sums{};
  for (int k = 1; k < legendre::terms; ++k)
    slopes[k] = roots[k] * (sums[k % 2] += roots[k - 1] * basis[k - 1]);
  return slopes;
}

}  // namespace

StepProgram::StepProgram(std::shared_ptr<const SampledModel> model, const SampledWitness& witness,
                         bool bends)
    : model_(std::move(model)),
      is_plain_(witness.atoms.empty() && witness.densities.empty()),
      qp(model_->form.states, lay_out(witness, bends)),
      costs(qp.rows()),
      point(qp),
      multipliers(Vector::Zero(qp.rows())),
      row_sizes(Vector::Ones(qp.rows())),
      row_costs(row_sizes),
      sizes(Vector::Zero(qp.variables())),
      variable_costs(Vector::Ones(qp.variables())) {
  const Index m = model_->form.controls;
  for (Index k = 0; k < qp.size(); ++k)
    fill_stage(k, qp.stage(k).controls - (k < model_->count() ? m : 0));
  for (Node& node : nodes_) {
    fill_rows(node, witness);
    node.row += qp.stage(node.stage).first_row;
  }
  qp.free_start = model_->form.free_start;
}

std::vector<OcpQp::StageSize> StepProgram::lay_out(const SampledWitness& witness, bool bends) {
  const SampledForm& form = model_->form;
  std::vector<OcpQp::StageSize> stages(model_->count() + 1);
  nodes_.reserve(witness.flats.size() + 2 * witness.atoms.size());
  const auto add = [&](Node node) {
    OcpQp::StageSize& stage = stages[node.stage];
    const bool has_slack = node.rows > 1 && needs_slack(form, form.terms[node.term]);
    if (has_slack) node.slack = stage.controls++;
    node.row = std::exchange(stage.rows, stage.rows + node.rows + (has_slack ? 1 : 0));
    nodes_.push_back(node);
  };
  for (Index k = 0; k <= model_->count(); ++k) {
    for (const TermRows& flat : model_->step(k).shape->flats)
      add({Node::flat, k, flat.term, flat.row, form.terms[flat.term].rows()});
    for (Index i = 0; i < form.controls && k < model_->count() && !model_->is_regular(); ++i)
      add({Node::damping, k, -1, i});
  }
  const auto term_at = [&](const PathPlace& place) {
    return model_->step(place.step).shape->pieces[place.piece].paths[place.path].term;
  };
  for (Index j = 0; j < std::ssize(witness.atoms); ++j) {
    const auto& [place, xi, mass] = witness.atoms[j];
    add({Node::atom, place.step, term_at(place), j, mass.size()});
    if (bends && std::abs(xi) < 1 && mass[0] != 0) add({Node::bend, place.step, term_at(place), j});
  }
  for (Index j = 0; j < std::ssize(witness.densities); ++j) {
    const auto& [place, from, to, series] = witness.densities[j];
    const double part = (to - from) / 2 *
                        model_->step(place.step).shape->pieces[place.piece].width /
                        form.times.widths[place.step];
    for (Index i = 0; i < series.rows(); ++i) {
      add({Node::gauss, place.step, term_at(place), j, series.cols(), i});
      nodes_.back().share = part * gauss_rule(series.rows()).weights[i];
    }
  }
  for (Index k = 0; k < model_->count(); ++k) stages[k].controls += form.controls;
  return stages;
}

void StepProgram::fill_stage(Index k, Index slacks) {
  const StepShape& shape = *model_->step(k).shape;
  const Index width = qp.stage(k).controls + qp.states(), own = width - slacks;
  if (k < model_->count()) qp.transition(k).rightCols(own) = shape.transition;
  qp.root(k).bottomRightCorner(own, own) = shape.root.bottomRightCorner(own, own).transpose();
}

void StepProgram::fill_rows(const Node& node, const SampledWitness& witness) {
  const SampledForm& form = model_->form;
  const StepShape& shape = *model_->step(node.stage).shape;
  auto all = qp.constraints(node.stage);
  const Index own = node.stage < model_->count() ? form.width() : form.states;
  auto rows = all.block(node.row, all.cols() - own, node.rows, own);
  double duration = 0;
  if (node.kind == Node::damping) {
    rows(0, node.source) = 1;
  } else if (node.kind == Node::flat) {
    rows = shape.rows.middleRows(node.source, node.rows).rightCols(own);
    if (node.slack >= 0)
      duration = std::ranges::find(shape.flats, node.term, &TermRows::term)->weight;
  } else {
    const PathPoint at = point_of(*model_, node, witness);
    const legendre::Polynomial basis = node.kind == Node::bend ? slopes_at(at.xi) : at.basis;
    for (Index i = 0; i < node.rows; ++i)
      rows.row(i) = basis.transpose().lazyProduct(at.shape.map_of(at.row + i));
    duration = at.weight;
  }
  if (node.slack < 0) return;
  all(node.row, node.slack) = -1;
  all(node.row + node.rows, node.slack) = 1;
  if (const Index fed = form.terms[node.term].feeds; fed >= 0)
    qp.transition(node.stage)(fed, node.slack) = duration;
}

bool StepProgram::serves(const SampledModel& model, const SampledWitness& witness) const {
  return is_plain_ && witness.atoms.empty() && witness.densities.empty() &&
         model.has_shapes_of(*model_);
}

void StepProgram::load_stage(Index k) {
  const SampleStep& step = model_->step(k);
  const Index own = k < model_->count() ? model_->form.width() : qp.states();
  if (k < model_->count()) qp.drifts.col(k).head(qp.states()) = step.drift;
  qp.offsets(k).tail(own) = step.misfit.tail(own);
  qp.of(k, qp.linear).tail(own) = step.price.tail(own);
}

void StepProgram::load_slack(const Node& node, double penalty, double squared) {
  qp.of(node.stage, qp.linear)[node.slack] = penalty;
  qp.root(node.stage)(node.slack, node.slack) = std::sqrt(squared);
  costs.lower[node.row + node.rows] = 0;
}

void StepProgram::load_bounds(const Node& node, const SampledWitness& witness) {
  if (node.kind == Node::damping) return;
  const Index r = node.row;
  double penalty = 0, squared = 0;
  if (node.kind == Node::flat) {
    const SampleStep& step = model_->step(node.stage);
    costs.upper.segment(r, node.rows) = -step.constants.segment(node.source, node.rows);
    costs.lower[r] = step.lower[node.source] - step.constants[node.source];
    costs.upper[r] += step.upper[node.source];
    penalty = step.penalty[node.source];
    squared = step.squared[node.source];
  } else if (const PathPoint at = point_of(*model_, node, witness); node.kind == Node::bend) {
    const double mass = witness.atoms[node.source].mass[0];
    const legendre::Polynomial rest =
        at.piece.offsets.col(at.row) - (mass > 0 ? at.piece.upper : at.piece.lower).col(at.row);
    const legendre::Polynomial value = rest + at.shape.map_of(at.row) * witness.z.col(node.stage);
    const legendre::Polynomial slopes = slopes_at(at.xi);
    const double curvature = -mass / slopes.dot(legendre::derivative(value));
    costs.lower[r] = costs.upper[r] = -slopes.dot(rest);
    costs.penalty[r] = 0;
    costs.curvature[r] = curvature > 0 ? curvature : 0;
    return;
  } else {
    const legendre::Polynomial& basis = at.basis;
    costs.upper.segment(r, node.rows) =
        -at.piece.offsets.middleCols(at.row, node.rows).transpose().lazyProduct(basis);
    costs.lower[r] = costs.upper[r] + level_at(basis, at.piece.lower, at.row);
    costs.upper[r] += level_at(basis, at.piece.upper, at.row);
    penalty = at.weight * std::max(level_at(basis, at.piece.penalty, at.row), 0.0);
    squared = at.weight * std::max(level_at(basis, at.piece.squared, at.row), 0.0);
  }
  if (node.slack >= 0) return load_slack(node, penalty, squared);
  if (!model_->form.terms[node.term].is_soft) return;
  costs.penalty[r] = penalty;
  costs.curvature[r] = squared;
}

void StepProgram::load_scales(const StepScales& scales) {
  const SampledForm& form = model_->form;
  for (Index k = 0; k < qp.size(); ++k) {
    const Index own = k < model_->count() ? form.width() : form.states;
    qp.of(k, sizes).tail(own) = scales.sizes.tail(own);
    for (Index i = 0; i < own; ++i)
      qp.of(k, variable_costs).tail(own)[i] = scales.costs[form.part_of[form.width() - own + i]];
  }
  for (const Node& node : nodes_) {
    const OcpQp::Stage& stage = qp.stage(node.stage);
    const Index own = node.stage < model_->count() ? form.width() : form.states, r = node.row;
    const double cost =
        scales.costs[node.term < 0 ? form.part_of[node.source] : form.terms[node.term].part];
    double size = 0, tolerance = 0;
    for (Index j = 0; j < own; ++j) {
      const double* weights =
          stage.constraints.column(stage.constraints.columns - own + j) + r - stage.first_row;
      double largest = 0;
      for (Index i = 0; i < node.rows; ++i) largest = std::max(largest, std::abs(weights[i]));
      size += largest * scales.sizes[form.width() - own + j];
      tolerance += largest * scales.tolerances[form.width() - own + j];
    }
    if (size == 0) {  // No variable moves it.
      size = std::min(std::abs(costs.lower[r]), std::abs(costs.upper[r]));
      size = size > 0 && size < infinity ? size : 1;
      tolerance = epsilon * size;
    }
    const Index count = node.rows + (node.slack >= 0 ? 1 : 0);
    row_sizes.segment(r, count).setConstant(size);
    row_costs.segment(r, count).setConstant(cost);
    costs.scale[r] = cost / size / size;
    costs.tolerance[r] = tolerance;
    if (node.kind == Node::damping) costs.damping[r] = proximal_share * cost / size / size;
    if (node.kind == Node::bend) {
      // Where the row is flat to its tolerance, any time will do.
      const bool is_flat =
          std::abs(multipliers[r - 1]) <= 10 * costs.tolerance[r - 1] * costs.curvature[r];
      costs.curvature[r] =
          is_flat ? 0 : std::min(costs.curvature[r], heaviest_weight * costs.scale[r]);
    }
    if (node.slack < 0) continue;
    qp.of(node.stage, sizes)[node.slack] = size;
    qp.of(node.stage, variable_costs)[node.slack] = cost;
  }
  // Far below any curvature that matters, in case nothing settles a free start.
  qp.ridge.resize(std::ssize(qp.free_start));
  for (Index j = 0; j < qp.ridge.size(); ++j) {
    const Index i = form.controls + qp.free_start[j];
    qp.ridge[j] = std::sqrt(proximal_share * scales.costs[form.part_of[i]]) / scales.sizes[i];
  }
  scales_version_ = scales.version;
}

void StepProgram::load_multipliers(const Node& node, const SampledWitness& witness) {
  double* own = &multipliers[node.row];
  if (node.kind == Node::flat) {
    std::copy_n(&witness.flats[model_->first_row(node.stage) + node.source], node.rows, own);
  } else if (node.kind == Node::atom) {
    Vector::Map(own, node.rows) = witness.atoms[node.source].mass;
  } else if (node.kind == Node::gauss) {
    const Matrix& series = witness.densities[node.source].series;
    Vector::Map(own, node.rows) =
        gauss_weight(*model_, witness.densities[node.source], node.point) * series.transpose() *
        gauss_rule(series.rows()).basis.row(node.point).transpose();
  } else {
    *own = 0;
  }
}

void StepProgram::load(const SampledCase& problem, const SampledWitness& witness,
                       const StepScales& scales) {
  const bool is_new = !std::exchange(is_loaded_, true) || problem.model != model_;
  model_ = problem.model;
  for (Index k = 0; k < qp.size() && is_new; ++k) load_stage(k);
  for (const Node& node : nodes_) {
    if (is_new) load_bounds(node, witness);
    load_multipliers(node, witness);
  }
  if (is_new || scales.version != scales_version_) load_scales(scales);
  qp.start = problem.start;
  point.z.setZero();
  point.costates.setZero();
  for (Index k = 0; k < qp.size(); ++k) {
    const Index own = k < model_->count() ? model_->form.width() : qp.states();
    qp.of(k, point.z).tail(own) = witness.z.col(k).tail(own);
  }
  Vector rows;
  for (const Node& node : nodes_) {
    if (node.slack < 0) continue;
    if (rows.size() == 0) qp.rows_at(point.z, rows);
    const Vector left =
        costs.upper.segment(node.row, node.rows) - rows.segment(node.row, node.rows);
    qp.of(node.stage, point.z)[node.slack] =
        std::max(left.tail(node.rows - 1).norm() - left[0], 0.0);
    multipliers[node.row + node.rows] =
        std::min(multipliers[node.row] - qp.of(node.stage, qp.linear)[node.slack], 0.0);
  }
}

void StepProgram::store(SampledWitness& witness) const {
  for (Index k = 0; k < qp.size(); ++k) {
    const Index own = k < model_->count() ? model_->form.width() : qp.states();
    witness.z.col(k).tail(own) = qp.of(k, point.z).tail(own);
  }
  witness.costates = point.costates.topRows(qp.states());
  for (PathDensity& density : witness.densities) density.series.setZero();
  for (const Node& node : nodes_) {
    const double* own = &multipliers[node.row];
    if (node.kind == Node::flat) {
      std::copy_n(own, node.rows, &witness.flats[model_->first_row(node.stage) + node.source]);
    } else if (node.kind == Node::atom) {
      witness.atoms[node.source].mass = Vector::Map(own, node.rows);
    } else if (node.kind == Node::gauss) {
      auto& [place, from, to, series] = witness.densities[node.source];
      const double width =
          (to - from) / 2 * model_->step(place.step).shape->pieces[place.piece].width;
      series += gauss_rule(series.rows()).basis.row(node.point).transpose() *
                Vector::Map(own, node.rows).transpose() / width;
    }
  }
}

}  // namespace rachford
