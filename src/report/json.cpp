#include "report/json.hpp"

#include <nlohmann/json.hpp>

#include "model/result_fields.hpp"

namespace rachford {
namespace {

using Json = nlohmann::ordered_json;

class Shower {
 public:
  explicit Shower(Json& object) : object_(object) {}

  template <typename Value>
  void operator()(const ResultField& field, const Value& value) const {
    if (field.shown_in == nullptr) return;
    (*field.shown_in == '\0' ? object_ : object_[field.shown_in])[field.name] = shown(value);
  }

  void operator()(const ResultField& field, const std::optional<Infeasibility>& proof) const {
    object_[field.name] = nullptr;
    if (proof) for_each_field_of_proof(*proof, *this);
  }

 private:
  template <typename Value>
  static Json shown(const Value& value) {
    return value;
  }
  template <typename Entry>
  static Json shown(const std::vector<Entry>& entries) {
    return entries.empty() ? Json() : Json(entries);
  }
  static Json shown(const std::vector<ConstraintReport>& reports) {
    Json list = Json::array();
    for (const auto& [name, side, active, sensitivity, error, excess, peak] : reports) {
      list.push_back({{"name", name},
                      {"side", side},
                      {"active", active},
                      {"sensitivity", sensitivity},
                      {"sensitivity_error", error}});
      if (!std::isnan(excess)) list.back()["excess"] = excess;
      if (!std::isnan(peak)) list.back()["peak"] = peak;
    }
    return list;
  }
  static Json shown(const Series& series) { return series.values; }
  static Json shown(Status status) { return to_string(status); }
  static Json shown(Claim claim) { return claim_name(claim); }

  Json& object_;
};

Json certificate_object(const Certificate& certificate) {
  Json object;
  for_each_field_of_certificate(certificate, Shower(object));
  return object.front();
}

}  // namespace

Json result_object(const Result& result) {
  Json object;
  for_each_field_of_verdict(result, Shower(object));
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
                    {"steps", sizes.steps},
                    {"time_varying", sizes.time_varying},
                    {"grid", sizes.grid},
                    {"nodes", sizes.nodes},
                    {"program_bytes", sizes.program_bytes},
                    {"parameters", file.parameters}});
}

std::string export_json(const std::string& path, std::size_t rows, std::size_t columns) {
  return json_text(
      {{"status", "completed"}, {"output", path}, {"rows", rows}, {"columns", columns}});
}

std::string error_json(const std::string& message, const char* status) {
  return json_text({{"status", status}, {"message", message}});
}

}  // namespace rachford
