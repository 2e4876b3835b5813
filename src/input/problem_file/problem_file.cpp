#include "input/problem_file/problem_file.hpp"

#include <algorithm>
#include <filesystem>

#include "input/data/file_bytes.hpp"
#include "input/data/limits.hpp"
#include "input/problem_file/data_files.hpp"
#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/identity.hpp"
#include "input/problem_file/model.hpp"
#include "input/problem_file/moving.hpp"
#include "input/problem_file/overrides.hpp"
#include "input/problem_file/problem_text.hpp"
#include "input/problem_file/schema.hpp"
#include "input/problem_file/settings.hpp"
#include "input/problem_file/tables.hpp"
#include "input/problem_file/time_features.hpp"
#include "input/problem_file/toml.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/validate.hpp"

namespace rachford {

/// The entries that vary, with the document that their fields point into.
struct input::Interpretation {
  Value document;
  std::string path;
  std::vector<VaryingEntry> varying = {};
  std::vector<double> declared_breaks = {};
};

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
               Interpretation& kept, ProblemFile& file) {
  Evaluator evaluator(root, tables, load_fitted(root, source));
  file.parameters = evaluator.parameters();
  file.problem = read_model(root, evaluator, source);
  if (source.is_stored) file.options.metric = Metric::fixed;
  read_settings(root, evaluator, file);
  validate_located(file);
  kept.declared_breaks = file.problem.breaks;
  kept.varying = evaluator.varying();
  add_time_features(evaluator.varying(), file.problem);
  if (file.problem.breaks.size() > kept.declared_breaks.size()) validate_located(file);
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
  return parse_document(source, read_document(source, overrides));
}

ProblemFile parse_document(const ProblemSource& source, Value document, std::optional<double> t0) {
  const auto kept =
      std::make_shared<Interpretation>(Interpretation{std::move(document), source.path});
  const Field root(kept->document, kept->path);
  ProblemFile file;
  file.resolved = {source.path, {}, source.files};
  file.origins = check_keys(root);
  Tables tables = load_tables(root, source);
  if (t0) {
    Evaluator evaluator(root, tables, {});
    kept->document = moved_document(root, evaluator, source, *t0);
    file.origins = check_keys(root);
  }
  try {
    interpret(root, source, tables, *kept, file);
  } catch (const InputError&) {
    // Only now, so that a table that ends within rounding of tf gains no break there.
    if (!hold_one_more_step(tables)) throw;
    interpret(root, source, tables, *kept, file);
  }
  // The fields of the entries that vary must stay where they are.
  Value spelt_out = kept->varying.empty() ? std::move(kept->document) : kept->document;
  spell_out_defaults(file, spelt_out);
  file.resolved.text = write_toml(spelt_out);
  if (!kept->varying.empty()) file.interpretation = kept;
  return file;
}

Value movable_document(const ProblemFile& file) {
  Value document = read_toml(file.resolved.text, file.resolved.path);
  write_out_waypoints(file.problem, document);
  return document;
}

void MovingFeatures::set(Problem& problem, const std::set<std::string>& replaced) {
  if (!interpretation_) return;
  std::vector<VaryingEntry> varying = interpretation_->varying;
  std::erase_if(varying, [&](const VaryingEntry& entry) {
    const std::string& key = entry.field.key();
    return replaced.contains(key.substr(0, key.find('.', key.find('.') + 1)));
  });
  for (const VaryingEntry& entry : varying) {
    if (entry.fitted && problem.t0 != first_t0_)
      entry.field.fail("was fitted on the first horizon alone; give the callable again");
  }
  problem.breaks = interpretation_->declared_breaks;
  // Two searches agree only to some ulps, and a continuous witness must have its problem's breaks.
  if (!is_sampled(problem)) return add_time_features(varying, problem);
  if (problem.t0 < ahead_.t0 || problem.tf > ahead_.tf || replaced != replaced_) {
    is_refused_ = true;
    replaced_ = replaced;
    ahead_.t0 = problem.t0;
    ahead_.tf = 2 * problem.tf - problem.t0;
    ahead_.breaks = problem.breaks;
    ahead_.discrete = problem.discrete;
    ahead_.sample_time = problem.sample_time;
    try {
      add_time_features(varying, ahead_);
      is_refused_ = false;
    } catch (const InputError&) {
      // The fault may lie beyond this horizon, as a table's end does.
      return add_time_features(varying, problem);
    }
  }
  if (is_refused_) return add_time_features(varying, problem);
  copy_time_features(ahead_, problem);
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
