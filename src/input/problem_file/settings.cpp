#include "input/problem_file/settings.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

// In the order of the enumerators.
std::vector<std::string> methods() { return {"dr", "newton"}; }
std::vector<std::string> projectors() { return {"basis", "shooting"}; }
std::vector<std::string> metrics() { return {"adaptive", "fixed"}; }

Value text(const std::string& value) { return {.kind = Kind::text, .text = value}; }
Value integer(std::int64_t value) { return {.kind = Kind::integer, .integer = value}; }
Value real(double value) { return {.kind = Kind::real, .real = value}; }

}  // namespace

void read_options(const Field& root, Evaluator& evaluator, Options& options) {
  const auto read_number = [&](const Field& field, auto& target) {
    if (field) target = evaluator.number(field);
  };
  const auto read_integer = [&](const Field& field, auto& target, std::int64_t least) {
    if (field) target = evaluator.integer(field, least);
  };
  const Field solver = root["solver"];
  if (const Field method = solver["method"]) {
    options.method = static_cast<Method>(method.keyword(methods()));
  }
  if (const Field projector = solver["projector"]) {
    options.projector = static_cast<Projector>(projector.keyword(projectors()));
  }
  if (const Field metric = solver["metric"])
    options.metric = static_cast<Metric>(metric.keyword(metrics()));
  if (const Field polish = solver["polish"]) options.polish = polish.boolean();
  read_integer(solver["grid"], options.grid, 1);
  read_number(solver["gamma"], options.gamma);
  read_number(solver["tolerance"], options.tolerance);
  read_integer(solver["max_iterations"], options.max_iterations, 0);
  read_number(solver["time_limit"], options.time_limit);
  read_number(solver["deadline"], options.deadline);
  read_number(solver["gap"], options.gap);
  read_integer(solver["seed"], options.seed, 0);
  read_number(root["certificate"]["tolerance"], options.certificate_tolerance);

  const Field samples = root["output"]["samples"];
  if (evaluator.is_keyword(samples, "all")) {
    options.samples = Options::all_samples;
  } else {
    read_integer(samples, options.samples, 2);
  }
}

void read_settings(const Field& root, Evaluator& evaluator, ProblemFile& file) {
  if (file.problem.B.size() > limits::states) file.options.samples = limits::few_samples;
  read_options(root, evaluator, file.options);
  if (const Field every = root["checkpoint"]["every"])
    file.run.checkpoint_every = evaluator.integer(every, 1);
  const Field seconds = root["checkpoint"]["seconds"];
  if (seconds) file.run.checkpoint_seconds = evaluator.number(seconds);
  if (file.run.checkpoint_seconds <= 0) seconds.reject("a positive number, or inf for never");
  if (const Field every = root["output"]["iterates_every"])
    file.run.iterates_every = evaluator.integer(every, 1);
}

void spell_out_defaults(const ProblemFile& file, Value& document) {
  const auto fill = [&](const char* section, const char* key, Value value) {
    Value& table = document.member(section);
    if (table.find(key) == nullptr) table.set(key, std::move(value));
  };
  const Options& options = file.options;
  document.set("name", text(file.problem.name));
  fill("solver", "method", text(methods()[static_cast<int>(options.method)]));
  fill("solver", "projector", text(projectors()[static_cast<int>(options.projector)]));
  fill("solver", "metric", text(metrics()[static_cast<int>(options.metric)]));
  fill("solver", "polish", {.kind = Kind::boolean, .integer = options.polish});
  fill("solver", "grid", integer(options.grid));
  fill("solver", "gamma", real(options.gamma));
  fill("solver", "max_iterations", integer(options.max_iterations));
  fill("certificate", "tolerance", real(options.certificate_tolerance));
  fill("checkpoint", "seconds", real(file.run.checkpoint_seconds));
  fill("output", "samples", integer(options.samples));
}

}  // namespace rachford::input
