#include <cmath>

#include "bindings.hpp"
#include "call.hpp"
#include "document.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "memory_group.hpp"
#include "outcome.hpp"
#include "runtime/collective.hpp"
#include "solver/share.hpp"
#include "store/file_verification.hpp"
#include "store/layout.hpp"
#include "store/run_file.hpp"
#include "store/stored_file.hpp"

namespace rachford::python {
namespace {

Outcome solve_one(const ProblemFile& file, nb::handle settings, std::optional<int> handle) {
  Outcome outcome;
  outcome.options = with_settings(file.options, settings);
  const Ranks ranks(handle);
  outcome.result = released([&] {
    Observer nobody;
    Result result = locating_errors(
        file, [&] { return solve_in_one(ranks.comm(), file.problem, outcome.options, nobody); });
    if (size_of(ranks.comm()) > 1) share(ranks.comm(), result.solution);
    return result;
  });
  return outcome;
}

/// NaN stands for a free entry.
PartialState case_of(const std::optional<Numbers<2>>& rows, std::size_t k,
                     const PartialState& otherwise) {
  if (!rows) return otherwise;
  PartialState state(rows->shape(1));
  for (std::size_t i = 0; i < state.size(); ++i) {
    if (!std::isnan((*rows)(k, i))) state[i] = (*rows)(k, i);
  }
  return state;
}

std::vector<Outcome> solve_cases(const ProblemFile& file, nb::handle settings, std::size_t count,
                                 const std::optional<Numbers<2>>& x0,
                                 const std::optional<Numbers<2>>& xf) {
  const Options options = with_settings(file.options, settings);
  return released([&] {
    const Activity activity("solve_many");
    Batch batch(file.problem, options);
    std::vector<Outcome> outcomes;
    for (std::size_t k = 0; k < count; ++k) {
      on_root(MPI_COMM_SELF,
              [&] { progress("cases", static_cast<double>(k) / static_cast<double>(count)); });
      outcomes.push_back(
          {batch.solve(case_of(x0, k, file.problem.x0), case_of(xf, k, file.problem.xf)), options,
           false});
    }
    return outcomes;
  });
}

nb::object contents_of(nb::handle self) {
  const MemoryGroup root(self);
  const Result& result = nb::cast<const Outcome&>(self).result;
  lay_out_result(root, result);
  return root.object();
}

nb::object evaluate_file(const std::string& path, const Numbers<1>& times) {
  Outcome outcome;
  const ProblemFile file = [&] {
    const Hdf5Turn turn;
    StoredRun run = read_run(MPI_COMM_SELF, path);
    outcome.result = std::move(run.result);
    return parse_stored_problem(MPI_COMM_SELF, run.source, {});
  }();
  const std::vector<double> copy(times.data(), times.data() + times.size());
  return samples_of(released([&] { return outcome.at(file.problem, copy); }));
}

nb::object certificate_of(const Certificate& certificate) {
  const MemoryGroup root{nb::handle()};
  ResultGroups<MemoryGroup> groups(root, &MemoryGroup::create);
  for_each_field_of_certificate(certificate, ResultWriter<MemoryGroup>{groups});
  return root.object();
}

/// `file` has the outcome's own options.
void save(const Outcome& outcome, const ProblemFile& file, const std::string& path, bool force) {
  const Result single =
      released([&] { return outcome.is_sampled ? Result() : outcome.as_single(file.problem); });
  const Hdf5Turn turn;
  const OutputFile output(MPI_COMM_SELF, path, input_paths(file.resolved));
  continues_earlier_file(path, "run", force, [](const hdf5::Group&) { return false; });
  write_run(output,
            {file, "Python", outcome.is_sampled ? outcome.result : single, {}, std::nullopt});
}

nb::object verify_outcome(const Outcome& outcome, const ProblemFile& file,
                          std::optional<double> tolerance) {
  return certificate_of(released([&] {
    const Result single = outcome.is_sampled ? Result() : outcome.as_single(file.problem);
    if (!outcome.is_sampled && outcome.result.certificate.passed && !single.certificate.passed)
      return single.certificate;
    return recompute(MPI_COMM_SELF, file.problem, outcome.is_sampled ? outcome.result : single,
                     tolerance.value_or(outcome.options.certificate_tolerance))
        .certificate;
  }));
}

}  // namespace

void bind_solves(nb::module_& core) {
  using nb::literals::operator""_a;
  nb::class_<Outcome>(core, "Outcome")
      .def_prop_ro("status",
                   [](const Outcome& outcome) { return to_string(outcome.result.status); })
      .def_prop_ro("objective", [](const Outcome& outcome) { return outcome.result.objective; })
      .def_ro("is_sampled", &Outcome::is_sampled)
      .def("contents", contents_of)
      .def("at",
           [](const Outcome& outcome, const ProblemFile& file, const Numbers<1>& times) {
             const std::vector<double> copy(times.data(), times.data() + times.size());
             return samples_of(released([&] { return outcome.at(file.problem, copy); }));
           })
      .def("on_grid",
           [](const Outcome& outcome, const ProblemFile& file) {
             return samples_of(released([&] { return outcome.on_grid(file.problem); }));
           })
      .def("save", save)
      .def("verify", verify_outcome, "model"_a, "tolerance"_a.none())
      .def("__getstate__",
           [](const Outcome& outcome) {
             const std::string bytes = outcome.packed();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("__setstate__", [](Outcome& outcome, const nb::bytes& bytes) {
        new (&outcome) Outcome(Outcome::unpacked({bytes.c_str(), bytes.size()}));
      });
  core.def("labels", [](const ProblemFile& file) {
    const MemoryGroup group{nb::handle()};
    lay_out_labels(group, file.problem);
    return group.object();
  });
  core.def("solve", solve_one, "model"_a, "settings"_a, "comm"_a.none());
  core.def("solve_many", solve_cases, "model"_a, "settings"_a, "count"_a, "x0"_a.none(),
           "xf"_a.none());
  core.def("evaluate_file", evaluate_file);
  core.def("verify_file", [](const std::string& path, const std::vector<std::string>& overrides) {
    const Hdf5Turn turn;
    return certificate_of(
        released([&] { return verify_file(MPI_COMM_SELF, path, overrides); }).certificate);
  });
}

}  // namespace rachford::python
