#include <nlohmann/json.hpp>

#include <algorithm>

#include "measurements.hpp"
#include "model/quadratic_model.hpp"
#include "rachford/rachford.hpp"

namespace rachford::bench {
namespace {

using Json = nlohmann::json;

/// JSON has no infinity, so it is 1e30.
Json listed(const Vector& values) {
  const Vector finite = values.cwiseMax(-1e30).cwiseMin(1e30);
  return std::vector<double>(finite.begin(), finite.end());
}

Json by_rows(const Matrix& values) {
  Json rows = Json::array();
  for (Index i = 0; i < values.rows(); ++i) rows.push_back(listed(values.row(i)));
  return rows;
}

Vector peaks_of(const Series& series) {
  const auto values = Matrix::Map(series.values.data(), static_cast<Index>(series.columns),
                                  static_cast<Index>(series.rows()));
  return values.cwiseAbs().rowwise().maxCoeff();
}

/// The peak of each entry of the model's (x, u). Those that no sample shows come from the witness.
Vector sizes_of(const QuadraticModel& model, const Result& result) {
  Vector sizes(model.states() + model.controls());
  if (!result.witness.u.values.empty()) {  // At minimum energy it has no control.
    sizes << peaks_of(result.witness.x),
        peaks_of(result.witness.u)(Eigen::seqN(0, model.controls(), control_terms));
  }
  sizes.head(model.layout().states) = peaks_of(result.solution.x);
  sizes(model.layout().controls) = peaks_of(result.solution.u);
  return sizes;
}

/// At the Gauss nodes, of which held data need only one.
Json described(const QuadraticModel& model, const Cell& cell, bool is_held) {
  const Model& plant = model.plant();
  Coefficients data = plant.constants();
  RunningTerms terms = model.constants();
  Json nodes;
  const Vector places = is_held ? Vector::Zero(1) : Vector(legendre::tables().nodes);
  for (const double xi : places) {
    model.evaluate(cell, cell.begin + (1 + xi) / 2 * (cell.end - cell.begin), data, terms);
    Matrix all(model.states(), model.states() + model.controls() + 1);
    all << data.a() * plant.from_user(), data.b(), data.c();
    nodes["plant"].push_back(by_rows(plant.to_user() * all));
    nodes["h"].push_back(by_rows(terms.h));
    nodes["weights"].push_back(by_rows(terms.weights));
    nodes["reference"].push_back(listed(terms.reference));
    nodes["price"].push_back(listed(terms.price));
    nodes["fuel"].push_back(listed(terms.fuel));
    nodes["lower"].push_back(listed(terms.lower));
    nodes["upper"].push_back(listed(terms.upper));
  }
  return {{"begin", cell.begin}, {"end", cell.end}, {"stretch", cell.stretch}, {"nodes", nodes}};
}

}  // namespace

std::string describe(const ProblemFile& file) {
  const QuadraticModel model(file.problem);
  const Result result = solve(MPI_COMM_WORLD, file.problem, file.options);
  const TerminalCost& terminal = model.terminal();
  const Vector sizes = sizes_of(model, result);
  Json all{{"state_sizes", listed(sizes.head(model.states()))},
           {"control_sizes", listed(sizes.tail(model.controls()))},
           {"objective", result.objective},
           {"terminal",
            {{"h", by_rows(terminal.h)},
             {"reference", listed(terminal.reference)},
             {"price", listed(terminal.price)}}},
           {"points", Json::array()},
           {"norms", Json::array()}};
  for (const QuadraticModel::Label& norm : model.norms()) {
    all["norms"].push_back(
        {{"is_point", norm.is_point},
         {"first", norm.place + (norm.is_point ? model.conditions().count() : 0)},
         {"size", 1 + norm.entries}});
  }
  const bool is_held = std::ranges::none_of(model.plant().cells(), Model::varies_in);
  for (const Cell& cell : model.plant().cells())
    all["cells"].push_back(described(model, cell, is_held));
  // Each row at single times: its range, and its weights at each of those times.
  const Conditions& conditions = model.conditions();
  for (const double target : conditions.e)
    all["points"].push_back({{"range", {target, target}}, {"terms", Json::array()}});
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i)
      all["points"][block.rows[i]]["terms"].push_back(
          {block.elapsed, listed(block.weights.row(i))});
  }
  for (const PointRow& row : model.points()) {
    all["points"].push_back({{"range", listed(Eigen::Vector2d(row.lower, row.upper))},
                             {"terms", Json::array({{row.elapsed, listed(row.weights)}})}});
  }
  return all.dump();
}

}  // namespace rachford::bench
