#include "input/problem_file/problem_file.hpp"

#include <algorithm>
#include <filesystem>

#include "input/data/file_bytes.hpp"
#include "input/data/limits.hpp"
#include "input/problem_file/data_files.hpp"
#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/identity.hpp"
#include "input/problem_file/model.hpp"
#include "input/problem_file/overrides.hpp"
#include "input/problem_file/problem_text.hpp"
#include "input/problem_file/schema.hpp"
#include "input/problem_file/settings.hpp"
#include "input/problem_file/tables.hpp"
#include "input/problem_file/time_features.hpp"
#include "input/problem_file/toml.hpp"
#include "model/validate.hpp"

namespace rachford {
namespace {

using namespace input;

Value read_document(const ProblemSource& source, const std::vector<std::string>& overrides) {
  Value document = read_toml(source.text, source.path);
  for (const std::string& assignment : overrides) apply_override(document, assignment);
  return document;
}

/// A name written on Windows may have backslashes between its folders.
std::string beside(const std::string& problem_path, std::string name) {
  const std::filesystem::path folder = std::filesystem::path(problem_path).parent_path();
  std::error_code ignored;
  if (!std::filesystem::exists(folder / name, ignored)) std::ranges::replace(name, '\\', '/');
  return folder / name;
}

void validate_located(const ProblemFile& file) {
  try {
    validate(file.problem);
    validate(file.options);
  } catch (const InputError& error) {
    throw locate(file, error);
  }
}

void interpret(const Field& root, const ProblemSource& source, const Tables& tables,
               ProblemFile& file) {
  Evaluator evaluator(root, tables, load_fitted(root, source));
  file.parameters = evaluator.parameters();
  file.problem = read_model(root, evaluator, source);
  if (source.is_stored) file.options.metric = Metric::fixed;
  read_settings(root, evaluator, file);
  validate_located(file);
  const std::size_t declared_breaks = file.problem.breaks.size();
  add_time_features(evaluator.varying(), file.problem);
  if (file.problem.breaks.size() > declared_breaks) validate_located(file);
  file.identity = identity_of(file.problem, evaluator.varying(), file.options);
}

}  // namespace

ProblemSource read_problem_source(const std::string& path,
                                  const std::vector<std::string>& overrides) {
  ProblemSource source{path, read_problem_text(path), {}};
  const Value document = read_document(source, overrides);
  const Field root(document, source.path);
  check_keys(root);
  for (const Field& field : file_fields(root)) {
    const std::string& name = field.text();
    if (source.files.contains(name)) continue;
    source.files[name] = field.attribute(
        name, [&] { return read_file_bytes(beside(path, name), limits::data_file_bytes); });
  }
  return source;
}

ProblemFile parse_problem(const ProblemSource& source, const std::vector<std::string>& overrides) {
  Value document = read_document(source, overrides);
  const Field root(document, source.path);
  ProblemFile file;
  file.resolved = {source.path, {}, source.files};
  file.origins = check_keys(root);
  Tables tables = load_tables(root, source);
  try {
    interpret(root, source, tables, file);
  } catch (const InputError&) {
    // Only now, so that a table that ends within rounding of tf gains no break there.
    if (!hold_one_more_step(tables)) throw;
    interpret(root, source, tables, file);
  }
  spell_out_defaults(file, document);
  file.resolved.text = write_toml(document);
  return file;
}

bool allows_metric_of(const ProblemFile& file, const ProblemFile& stored) {
  constexpr const char* key = "solver.metric";
  return file.options.metric == stored.options.metric ||
         !(file.origins.contains(key) || stored.origins.contains(key));
}

InputError locate(const ProblemFile& file, const InputError& error) {
  const auto origin = file.origins.find(error.key());
  const std::string& where = origin != file.origins.end() ? origin->second : file.resolved.path;
  return InputError(where + ": " + error.what(), error.key());
}

}  // namespace rachford
