#include "report/json.hpp"

#include <nlohmann/json.hpp>

#include "solver/result_fields.hpp"

namespace rachford {
namespace {

using Json = nlohmann::ordered_json;

template <typename Entry>
Json list_or_null(const std::vector<Entry>& entries) {
  return entries.empty() ? Json() : Json(entries);
}

Json certificate_object(const Certificate& certificate) {
  Json object = {{"passed", certificate.passed},
                 {"reason", certificate.reason},
                 {"tolerance", certificate.tolerance}};
  for (const auto& [name, member] : certificate_figures) object[name] = certificate.*member;
  object["condition_misses"] = list_or_null(certificate.condition_misses);
  return object;
}

Json infeasibility_object(const Infeasibility& infeasibility) {
  const bool bounds = infeasibility.kind == Claim::bounds;
  return {{"kind", claim_name(infeasibility.kind)},
          {"distance", bounds ? Json(infeasibility.distance) : Json()},
          {"least_distance", bounds ? Json(infeasibility.least_distance) : Json()},
          {"end_state", list_or_null(infeasibility.end_state)},
          {"direction", list_or_null(infeasibility.direction)},
          {"miss", bounds ? Json() : Json(infeasibility.miss)}};
}

}  // namespace

Json result_object(const Result& result) {
  Json object = {{"status", to_string(result.status)}, {"message", result.message}};
  for (const auto& [name, member] : result_figures) object[name] = result.*member;
  object["energy_per_control"] = list_or_null(result.energy_per_control);
  object["iterations"] = result.iterations;
  object["newton_iterations"] = result.newton_iterations;
  object["switching_times"] = list_or_null(result.switching_times);
  object["sensitivities"] = list_or_null(result.sensitivities);
  object["sensitivity_errors"] = list_or_null(result.sensitivity_errors);
  object["undetermined_states"] = result.undetermined_states;
  object["certificate"] = certificate_object(result.certificate);
  object["infeasibility"] =
      result.infeasibility ? infeasibility_object(*result.infeasibility) : Json();
  object["grid"] = result.grid;
  object["ranks"] = result.ranks;
  for (const auto& [name, member] : seconds_figures)
    object["seconds"][name] = result.seconds.*member;
  return object;
}

std::string json_text(const Json& object) {
  return object.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string result_json(const Result& result) { return json_text(result_object(result)); }

std::string verification_json(const Verification& verification) {
  return json_text({{"status", to_string(verification.status)},
                    {"message", verification.certificate.reason},
                    {"stored_status", to_string(verification.stored_status)},
                    {"objective", verification.objective},
                    {"certificate", certificate_object(verification.certificate)}});
}

std::string check_json(const ProblemFile& file, const Sizes& sizes) {
  return json_text({{"status", "valid"},
                    {"name", file.problem.name},
                    {"states", sizes.states},
                    {"controls", sizes.controls},
                    {"conditions", sizes.conditions},
                    {"breaks", sizes.breaks},
                    {"time_varying", sizes.time_varying},
                    {"grid", sizes.grid},
                    {"nodes", sizes.nodes},
                    {"parameters", file.parameters}});
}

std::string export_json(const std::string& path, std::size_t rows, std::size_t columns) {
  return json_text(
      {{"status", "completed"}, {"output", path}, {"rows", rows}, {"columns", columns}});
}

std::string error_json(const std::string& message) {
  return json_text({{"status", "error"}, {"message", message}});
}

}  // namespace rachford
