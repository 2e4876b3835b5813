#include <filesystem>

#include "bindings.hpp"
#include "document.hpp"
#include "input/problem_file/key_advice.hpp"
#include "input/problem_file/toml.hpp"
#include "interpreter.hpp"
#include "model/fit/fitted_function.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/validate.hpp"

namespace rachford::python {
namespace {

using Overrides = std::vector<std::string>;

void add_files(const nb::dict& files, ProblemSource& source) {
  for (const auto [name, content] : files) {
    const auto bytes = nb::cast<nb::bytes>(content);
    source.files[nb::cast<std::string>(name)].assign(bytes.c_str(), bytes.size());
  }
}

ProblemFile model_from(const std::string& path, const std::string& text, const nb::dict& files,
                       std::optional<double> t0) {
  ProblemSource source{path, text, {}};
  add_files(files, source);
  const Hdf5Turn turn;
  return parse_document(source, input::read_toml(text, path), t0);
}

/// With the keys in the sections of `tree`, which may name further `files`, and from `t0` on.
ProblemFile revised(const ProblemFile& file, nb::handle tree, const nb::dict& files, double t0) {
  ProblemSource source = file.resolved;
  add_files(files, source);
  input::Value document = movable_document(file), sections = document_of(tree);
  for (input::Value& section : sections.items) {
    for (input::Value& item : section.items) {
      const std::string key = item.key;
      document.member(section.key).set(key, std::move(item));
    }
  }
  const Hdf5Turn turn;
  return parse_document(source, std::move(document), t0);
}

nb::tuple source_of(const ProblemFile& file) {
  nb::dict files;
  for (const auto& [name, bytes] : file.resolved.files)
    files[name.c_str()] = nb::bytes(bytes.data(), bytes.size());
  return nb::make_tuple(file.resolved.path, file.resolved.text, files);
}

std::vector<std::vector<double>> fit(
    double t0, double tf, std::vector<double> breaks, std::vector<double> probes,
    const std::vector<std::tuple<std::string, std::string, int>>& labels,
    const nb::callable& sample) {
  Problem times;
  times.t0 = t0;
  times.tf = tf;
  times.breaks = std::move(breaks);
  times.probes = std::move(probes);
  std::vector<FittedEntry> entries;
  entries.reserve(labels.size());
  for (const auto& [key, place, side] : labels) entries.push_back({key, place, side});
  const auto fill = [&](double t, std::span<double> values) {
    const auto given = nb::cast<Numbers<1>>(call_python(sample, t));
    std::copy_n(given.data(), std::min(given.size(), values.size()), values.begin());
  };
  std::vector<std::vector<double>> pieces;
  for (const FittedFunction& function : fit_functions(times, entries, fill))
    pieces.push_back(function.rows());
  return pieces;
}

}  // namespace

void bind_problems(nb::module_& core) {
  nb::class_<ProblemFile>(core, "Model")
      .def_static("parse", model_from, nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
      .def("revised", revised)
      .def_static("read",
                  [](const std::string& path, const Overrides& overrides) {
                    const Hdf5Turn turn;
                    return parse_problem(read_problem_source(path, overrides), overrides);
                  })
      .def("changed",
           [](const ProblemFile& file, const Overrides& overrides) {
             const Hdf5Turn turn;
             return parse_problem(file.resolved, overrides);
           })
      .def("source", source_of)
      .def_prop_ro("horizon",
                   [](const ProblemFile& file) {
                     return std::tuple{file.problem.t0, file.problem.tf};
                   })
      .def_prop_ro("steps",
                   [](const ProblemFile& file) {
                     return file.problem.discrete ? SampleTimes(file.problem).knots
                                                  : std::vector<double>();
                   })
      .def_prop_ro("name", [](const ProblemFile& file) { return file.problem.name; })
      .def_prop_ro("text", [](const ProblemFile& file) { return file.resolved.text; })
      .def_prop_ro("states", [](const ProblemFile& file) { return state_names(file.problem); })
      .def_prop_ro("controls", [](const ProblemFile& file) { return control_names(file.problem); });
  core.def("toml", [](nb::handle tree) { return input::write_toml(document_of(tree)); });
  core.def("misspelt_key", [](const std::string& name, const std::vector<std::string>& known) {
    return input::misspelt_key(name, known);
  });
  core.def("key_meant", [](const std::string& name) { return input::key_meant("", name); });
  core.def("fit", fit);
  core.attr("FITTED_COLUMNS") = FittedFunction::columns;
}

}  // namespace rachford::python
