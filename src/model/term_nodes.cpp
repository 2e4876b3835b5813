#include "model/term_nodes.hpp"

#include <utility>

namespace rachford {

TermNodes::TermNodes(const QuadraticModel& model)
    : TermNodes(model, model.completed(model.constants(), model.plant().constants()),
                model.completed(model.zero_terms(), sources_of(model.plant()))) {}

TermNodes::TermNodes(const QuadraticModel& model, const RunningTerms& constants,
                     const RunningTerms& sources)
    : plant(model.plant()),
      h(constants.h, sources.h),
      weights(constants.weights, sources.weights),
      reference(constants.reference, sources.reference),
      price(constants.price, sources.price),
      fuel(constants.fuel, sources.fuel),
      lower(constants.lower, sources.lower),
      upper(constants.upper, sources.upper),
      model_(model),
      holds_(model.rows(), true) {}

void TermNodes::update(const Cell& cell, const NodesView& varying) {
  if (std::exchange(cell_, &cell) != &cell) {
    errors_ = errors_of_varying(cell);
    if (peak(errors_) == 0) errors_.resize(0);
    for (Index r = model_.controls(); r < model_.rows(); ++r) {
      const bool holds = model_.holds(r, cell);
      if (holds == holds_[r]) continue;
      holds_[r] = holds;
      lower.values.col(r).setConstant(holds ? model_.constants().lower[r] : -infinity);
      upper.values.col(r).setConstant(holds ? model_.constants().upper[r] : infinity);
    }
  }
  if (varying.cols() == 0) return;
  plant.update(varying);
  for (NodeMatrix* matrix : {&h, &weights}) matrix->update(varying);
  for (NodeVector* vector : {&reference, &price, &fuel, &lower, &upper}) vector->update(varying);
  if (!fuel.is_zero())
    fuel.values = fuel.values.cwiseMax(0);  // A fit that touches 0 may dip below it.
  for (Index r = model_.controls(); r < model_.rows(); ++r) {
    if (holds_[r]) continue;
    lower.values.col(r).setConstant(-infinity);
    upper.values.col(r).setConstant(infinity);
  }
}

}  // namespace rachford
