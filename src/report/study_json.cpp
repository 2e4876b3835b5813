#include "report/study_json.hpp"

#include <nlohmann/json.hpp>

#include "input/values.hpp"
#include "report/json.hpp"

namespace rachford {
namespace {

using Json = nlohmann::ordered_json;

/// A number where the label is one.
Json value_of(const std::string& label) {
  if (!as_number(label)) return label;
  const Json exact = Json::parse(label, nullptr, false);  // A seed may not fit a double.
  return exact.is_number() ? exact : Json(as_number(label).value_or(0));
}

Json row_object(std::int64_t index, const Json& value, const Json& fields) {
  Json object = {{"case", index}, {"value", value}};
  object.update(fields);
  return object;
}

double number(const Json& value) { return value.is_null() ? not_a_number : value.get<double>(); }

Errors parse_errors(const Json& object) {
  Errors errors;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const std::string name = quantities[i];
    errors[i].absolute = number(object.at(name + "_error"));
    errors[i].relative = number(object.at("relative_errors").at(name));
    for (const Limit limit : {Limit::grid, Limit::rounding, Limit::tolerance, Limit::coarse}) {
      if (object.at("limited_by").at(name) == limit_name(limit)) errors[i].limit = limit;
    }
  }
  return errors;
}

Row parse_row(std::string_view line) {
  const Json object = Json::parse(line);
  Row row;
  row.json = line;
  row.index = object.at("case");
  const Json& value = object.at("value");
  row.label = value.is_string() ? value.get<std::string>() : value.dump();
  if (value.is_number()) row.value = value;
  row.status = object.at("status");
  if (row.status == "error") row.message = object.at("message");
  row.objective = number(object.at("objective"));
  row.grid_objective = number(object.at("grid_objective"));
  row.seconds = number(object.at("seconds").at("total"));
  row.iterations = object.at("iterations");
  row.newton_iterations = object.at("newton_iterations");
  if (object.contains("limited_by")) row.errors = parse_errors(object);
  for (const Json& w : object.value("w_samples", Json())) row.w_samples.push_back(number(w));
  return row;
}

/// The rows are spliced in as text, since a tree of 100,000 of them takes a gigabyte.
std::string with_runs(const Json& summary, const std::vector<Row>& rows) {
  std::string text = json_text(summary);
  text.pop_back();
  text += ",\"runs\":[";
  for (const Row& row : rows) text.append(&row == rows.data() ? "" : ",").append(row.json);
  return text + "]}";
}

}  // namespace

std::string study_row_json(std::int64_t index, const Result& result, const Errors& errors) {
  Json object = row_object(index, result.grid, result_object(result));
  const std::vector<double>& steps = result.history.step_norm;
  object["step_norm"] = steps.empty() ? not_a_number : steps.back();
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const std::string name = quantities[i];
    object[name + "_error"] = errors[i].absolute;
    object["relative_errors"][name] = errors[i].relative;
    object["limited_by"][name] = limit_name(errors[i].limit);
  }
  return json_text(object);
}

std::string sweep_row_json(std::int64_t index, const std::string& label, const Result& result,
                           const std::vector<double>& w_samples) {
  Json object = row_object(index, value_of(label), result_object(result));
  object["w_samples"] = w_samples.empty() ? Json() : Json(w_samples);
  return json_text(object);
}

std::string error_row_json(std::int64_t index, const std::string& label,
                           const std::string& message) {
  Json object = row_object(index, value_of(label), result_object({}));
  for (const char* name : {"objective", "dual_objective", "grid_objective", "gamma", "grid",
                           "certificate", "w_samples"}) {
    object[name] = nullptr;
  }
  object["status"] = "error";
  object["message"] = message;
  return json_text(object);
}

std::vector<Row> parse_rows(std::string_view lines) {
  std::vector<Row> rows;
  while (!lines.empty()) {
    const std::string_view line = lines.substr(0, lines.find('\n'));
    try {
      rows.push_back(parse_row(line));
    } catch (const Json::exception& error) {
      throw std::invalid_argument(error.what());
    }
    lines.remove_prefix(std::min(line.size() + 1, lines.size()));
  }
  return rows;
}

std::string study_json(const Study& study) {
  Json summary = {
      {"status", study.status == Status::optimal ? "completed" : to_string(study.status)},
      {"message", study.message},
      {"reference_objective", study.reference_objective}};
  const auto orders = observed_orders(study.rows);
  for (std::size_t i = 0; i < orders.size(); ++i)
    summary["observed_order"][quantities[i]] = orders[i];
  return with_runs(summary, study.rows);
}

std::string sweep_json(const Sweep& sweep) {
  const Row* best = fewest_iterations(sweep.rows);
  return with_runs({{"status", sweep.completed ? "completed" : "interrupted"},
                    {"key", sweep.key},
                    {"fewest_iterations_at", best != nullptr ? value_of(best->label) : Json()},
                    {"w_spread", w_spread(sweep.rows)}},
                   sweep.rows);
}

std::string threshold_json(const Threshold& threshold) {
  return json_text({{"status", threshold.status()},
                    {"message", threshold.message},
                    {"parameter", threshold.parameter},
                    {"value", threshold.value},
                    {"feasible_at", threshold.bracket.feasible},
                    {"infeasible_at", threshold.bracket.infeasible},
                    {"relative_width", threshold.relative_width},
                    {"solves", threshold.solves}});
}

}  // namespace rachford
