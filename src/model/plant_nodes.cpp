#include "model/plant_nodes.hpp"

#include <optional>

namespace rachford {

void sample_varying(const Cell& cell, double back, double width, NodesRef values) {
  std::optional<legendre::Square> basis;
  for (Index j = 0; j < values.cols(); ++j) {
    const auto series = cell.series.col(j).head<legendre::terms>();
    int count = legendre::terms;
    while (count > 1 && series[count - 1] == 0) --count;
    if (count == 1) {
      values.col(j).setConstant(series[0]);
      continue;
    }
    const double length = cell.end - cell.begin;
    if (!basis) basis = legendre::basis_on(1 - 2 * (back + width) / length, 1 - 2 * back / length);
    values.col(j) = legendre::combine(*basis, series.data(), count);
  }
}

Vector errors_of_varying(const Cell& cell) {
  Vector errors = cell.misfit;
  for (Index j = 0; j < errors.size(); ++j) {
    const legendre::Polynomial series = cell.series.col(j);
    if (!legendre::is_constant(series)) errors[j] += 16 * epsilon * legendre::magnitude(series);
  }
  return errors;
}

Coefficients sources_of(const Model& model) {
  Coefficients sources = model.constants();
  sources.entries().setZero();
  for (std::size_t j = 0; j < model.varying().size(); ++j)
    sources.entries()[model.varying()[j]] = static_cast<double>(j + 1);
  return sources;
}

PlantNodes::PlantNodes(const Coefficients& constants, const Coefficients& sources)
    : a(constants.a(), sources.a()),
      b(constants.b(), sources.b()),
      c(constants.c(), sources.c()),
      r(constants.r(), sources.r()),
      lower(constants.lower(), sources.lower()),
      upper(constants.upper(), sources.upper()) {}

void PlantNodes::update(const NodesView& varying) {
  if (varying.cols() == 0) return;
  for (NodeMatrix* matrix : {&a, &b}) matrix->update(varying);
  for (NodeVector* vector : {&c, &r, &lower, &upper}) vector->update(varying);
}

}  // namespace rachford
