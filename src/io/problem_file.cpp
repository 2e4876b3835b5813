#include "io/problem_file.hpp"

#include "io/input/evaluator.hpp"
#include "io/input/file_bytes.hpp"
#include "io/input/identity.hpp"
#include "io/input/limits.hpp"
#include "io/input/model.hpp"
#include "io/input/overrides.hpp"
#include "io/input/schema.hpp"
#include "io/input/settings.hpp"
#include "io/input/text.hpp"
#include "io/input/time_features.hpp"
#include "io/input/toml.hpp"
#include "problem/validate.hpp"

namespace rachford {
namespace {

using namespace input;

Value read_document(const ProblemSource& source, const std::vector<std::string>& overrides) {
  Value document = read_toml(source.text, source.path);
  for (const std::string& assignment : overrides) apply_override(document, assignment);
  return document;
}

void validate_located(const ProblemFile& file) {
  try {
    validate(file.problem);
    validate(file.options);
  } catch (const InputError& error) {
    throw locate(file, error);
  }
}

}  // namespace

ProblemSource read_problem_source(const std::string& path,
                                  const std::vector<std::string>& overrides) {
  ProblemSource source{path, {}, {}};
  try {
    source.text = decode_text(read_file_bytes(path, limits::problem_file_bytes)).text;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: the problem file {}", path, error.what()));
  }
  const Value document = read_document(source, overrides);
  check_keys(Field(document, source.path));
  return source;
}

ProblemFile parse_problem(const ProblemSource& source, const std::vector<std::string>& overrides) {
  Value document = read_document(source, overrides);
  const Field root(document, source.path);
  ProblemFile file;
  file.resolved = {source.path, {}, source.files};
  file.origins = check_keys(root);
  Evaluator evaluator(root, {});
  file.parameters = evaluator.parameters();
  file.problem = read_model(root, evaluator, source);
  read_settings(root, evaluator, file);
  validate_located(file);
  const std::size_t declared_breaks = file.problem.breaks.size();
  add_time_features(evaluator.varying(), file.problem);
  if (file.problem.breaks.size() > declared_breaks) validate_located(file);
  file.identity = identity_of(file.problem, evaluator.varying(), file.options);
  spell_out_defaults(file, document);
  file.resolved.text = write_toml(document);
  return file;
}

InputError locate(const ProblemFile& file, const InputError& error) {
  const auto origin = file.origins.find(error.key());
  const std::string& where = origin != file.origins.end() ? origin->second : file.resolved.path;
  return InputError(where + ": " + error.what(), error.key());
}

}  // namespace rachford
