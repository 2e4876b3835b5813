#include "engines/elements/node_data.hpp"

namespace rachford {

NodeData::NodeData(const QuadraticModel& model, double begin, double end, bool once)
    : plant(once ? 1 : legendre::terms, model.plant().constants()),
      terms(plant.size(), model.constants()) {
  sample(model, begin, end);
}

void NodeData::sample(const QuadraticModel& model, double begin, double end) {
  for (std::size_t j = 0; j < count(); ++j) {
    const double elapsed =
        begin + (1 + legendre::tables().nodes[static_cast<Index>(j)]) / 2 * (end - begin);
    model.evaluate(model.cell_at(elapsed), elapsed, plant[j], terms[j]);
  }
}

bool NodeData::has_plant_of(std::size_t node, const NodeData& other) const {
  const Index count = plant[0].first_c();
  return plant[node].entries().head(count) == other.plant[0].entries().head(count);
}

bool NodeData::has_factors_of(std::size_t node, const NodeData& other) const {
  return has_plant_of(node, other) && terms[node].h == other.terms[0].h &&
         terms[node].weights == other.terms[0].weights;
}

}  // namespace rachford
