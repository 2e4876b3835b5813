#include "certificate/sampled/residual_bound.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/common/judgement.hpp"

namespace rachford {
namespace {

/// A bound of this share of the cost is too small to be worth lowering.
constexpr double negligible_fall = 1e-12;
/// A reach is this many times the size that the answer gives a variable, unless its box is smaller.
constexpr double beyond_own_size = 100;

std::vector<OcpQp::StageSize> control_stages(const SampledModel& model) {
  std::vector<OcpQp::StageSize> stages(model.count(), {model.form.controls, model.form.controls});
  stages.emplace_back();
  return stages;
}

}  // namespace

ResidualBound::Factors::Factors(const SampledModel& model)
    : qp(model.form.states, control_stages(model)),
      step(qp),
      residuals(qp),
      no_forces(Vector::Zero(qp.rows())) {
  for (Index k = 0; k <= model.count(); ++k) {
    const StepShape& shape = *model.step(k).shape;
    const Index width = qp.stage(k).controls + qp.states();
    qp.set_squares(k, shape.root.bottomRightCorner(width, width), Vector::Zero(width));
    if (k == model.count()) break;
    qp.transition(k) = shape.transition;
    qp.constraints(k).setIdentity();
  }
  qp.free_start = model.form.free_start;
  qp.ridge.setZero(std::ssize(qp.free_start));
  riccati.emplace(qp);
}

const Vector& ResidualBound::operator()(const std::shared_ptr<const SampledModel>& model,
                                        const SampledWitness& witness, const Matrix& gradient,
                                        const Vector& scales) {
  if (!model_ || !model->has_shapes_of(*model_)) {
    model_.reset();
    factors_.emplace(*model);
  }
  model_ = model;
  Factors& own = *factors_;
  for (Index k = 0; k < own.qp.size(); ++k) {
    auto entries = own.qp.of(k, own.residuals.gradient);
    entries = gradient.col(k).tail(entries.size());
  }
  bounds_.setConstant(scales.size(), infinity);
  if (model->is_regular()) {
    if (own.is_raised) own.riccati->factor(own.no_forces);
    own.is_raised = false;
    sweep(bounds_);
  }
  if (!(bounds_.array() <= negligible_fall * scales.array()).all())
    bound_within_reach(witness, scales);
  return bounds_;
}

void ResidualBound::sweep(Vector& bounds) {
  Factors& own = *factors_;
  const std::vector<Index>& part_of = model_->form.part_of;
  own.riccati->solve(own.residuals, own.no_forces, own.step);
  bounds.setZero(model_->form.parts);
  for (Index k = 0; k < own.qp.size(); ++k) {
    const auto slopes = own.qp.of(k, own.residuals.gradient), steps = own.qp.of(k, own.step.z);
    const Index skipped = std::ssize(part_of) - slopes.size();
    for (Index i = 0; i < slopes.size(); ++i)
      bounds[part_of[skipped + i]] -= slopes[i] * steps[i] / 2;
  }
  bounds = bounds.array().isNaN().select(infinity, bounds.cwiseAbs());
}

/// Per entry of z. A variable that the answer leaves small has the size at which its gradient's
/// terms would make up the cost, so that no more than their rounding is ever waved through.
Vector ResidualBound::reaches(const SampledWitness& witness, const Vector& scales) const {
  const SampledForm& form = model_->form;
  Vector terms = Vector::Zero(form.width()), boxes = Vector::Zero(form.controls), box;
  for (Index k = 0; k <= model_->count(); ++k) {
    const SampleStep& step = model_->step(k);
    const StepShape& shape = *step.shape;
    const Vector misfit = (shape.root * witness.z.col(k) + step.misfit).cwiseAbs();
    const Vector masses = witness.flats.segment(model_->first_row(k), shape.rows.rows()).cwiseAbs();
    terms += step.price.cwiseAbs() + shape.root_sizes.transpose() * misfit +
             shape.row_sizes.transpose() * masses;
    if (k == model_->count()) break;
    terms += shape.transition_sizes.transpose() * Vector(witness.costates.col(k + 1).cwiseAbs());
    box.setConstant(form.controls, infinity);
    for (const TermRows& flat : shape.flats) {
      const StepTerm& term = form.terms[flat.term];
      if (term.kind == StepTerm::Kind::box)
        box[term.source] = step.upper[flat.row] - step.lower[flat.row];
    }
    boxes = boxes.cwiseMax(box);
  }
  Vector found = witness.z.cwiseAbs().rowwise().maxCoeff();
  for (Index i = 0; i < found.size(); ++i) {
    if (terms[i] > 0) found[i] = std::max(found[i], scales[form.part_of[i]] / terms[i]);
    found[i] = found[i] > 0 ? beyond_own_size * found[i] : 1;
    if (i < form.controls && boxes[i] > 0) found[i] = std::min(found[i], boxes[i]);
  }
  return found;
}

void ResidualBound::bound_within_reach(const SampledWitness& witness, const Vector& scales) {
  Factors& own = *factors_;
  const SampledForm& form = model_->form;
  const Index m = form.controls;
  const Vector reach = reaches(witness, scales);
  Vector counts = Vector::Zero(form.parts), falls, weights = own.no_forces;
  for (Index i = 0; i < m; ++i) counts[form.part_of[i]] += static_cast<double>(model_->count());
  for (const Index i : form.free_start) ++counts[form.part_of[m + i]];
  // What the raise costs, per part. The best is as much as the fall that it leaves.
  Vector raises = (negligible_fall / 4 * scales).cwiseMax(1e-200);
  for (int pass = 0; pass < 2; ++pass) {
    const auto root_of = [&](Index i) {
      return std::sqrt(2 * raises[form.part_of[i]] / counts[form.part_of[i]]) / reach[i];
    };
    for (Index i = 0; i < m; ++i) {
      const double weight = std::pow(root_of(i), 2);
      for (Index k = 0; k < model_->count(); ++k) weights[own.qp.stage(k).first_row + i] = weight;
    }
    for (Index j = 0; j < own.qp.ridge.size(); ++j)
      own.qp.ridge[j] = root_of(m + form.free_start[j]);
    own.is_raised = true;
    own.riccati->factor(weights);
    sweep(falls);
    bounds_ = bounds_.cwiseMin((falls.array() > 0).select(falls + raises, 0));
    if ((falls.array() <= 8 * raises.array()).all()) return;
    raises = (falls.array() < infinity)
                 .select(raises.cwiseProduct(falls).cwiseSqrt().cwiseMax(raises), raises);
  }
}

}  // namespace rachford
