#include <fmt/format.h>

#include "bindings.hpp"
#include "call.hpp"
#include "document.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "memory_group.hpp"
#include "model/general.hpp"
#include "report/study_json.hpp"
#include "report/study_rows.hpp"
#include "runtime/collective.hpp"
#include "store/layout.hpp"
#include "study/grid_error.hpp"

namespace rachford::python {
namespace {

std::string bisect(const nb::callable& make_model, double one_end, double other_end,
                   std::optional<double> width, nb::handle settings, std::optional<int> handle) {
  const Ranks ranks(handle);
  bool general = false;
  double tolerance = 0;
  const Stopwatch clock;
  FamilySolver solve;
  const Family family = [&](double value, bool quickly) {
    const nb::object model = call_python(make_model, value);
    const auto& file = nb::cast<const ProblemFile&>(model);
    const Options options = with_settings(file.options, settings);
    general = general || is_general(file.problem);
    tolerance = options.certificate_tolerance;
    return released([&] {
      const Watch deadline(options.deadline, clock);
      return locating_errors(file,
                             [&] { return solve(ranks.comm(), file.problem, options, quickly); });
    });
  };
  const Straddle start = decide_ends(family, "value", one_end, other_end);
  const auto log = [](std::int64_t solves, double value, Verdict verdict) {
    Listener::log(
        fmt::format("threshold: solve {}, at {}: {}", solves, value, verdict_name(verdict)));
  };
  return threshold_json(find_threshold(family, "value", start, general, tolerance, width, log));
}

nb::object measure(const ProblemFile& file, const std::vector<std::int64_t>& grids,
                   nb::handle settings, std::optional<int> handle) {
  const Options options = with_settings(file.options, settings);
  locating_errors(file, [&] { require_grid(file.problem); });
  const Ranks ranks(handle);
  const Study study = released([&] {
    Study measured;
    const Watch deadline(options.deadline, Stopwatch()), limit(options.time_limit, Stopwatch());
    try {
      for (std::int64_t k = 0; k < std::ssize(grids) && measured.status == Status::optimal; ++k) {
        const std::vector<Row> rows = locating_errors(file, [&] {
          return measure_row(ranks.comm(), file.problem, options, k, grids[k], measured,
                             Watch::says_stop);
        });
        std::string json = rows.empty() ? "" : rows[0].json;
        broadcast(ranks.comm(), json);
        if (!json.empty()) measured.rows.push_back(parse_rows(json).at(0));
      }
    } catch (const Interrupted& stop) {
      measured.status = Status::interrupted;
      measured.message = stop.what();
    }
    return measured;
  });
  const MemoryGroup root{nb::handle()}, columns = root.create("rows");
  root.set("status", study.status == Status::optimal ? "completed" : to_string(study.status));
  root.set("message", study.message);
  root.set("cases", std::int64_t{std::ssize(grids)});
  lay_out_rows(columns, study.rows);
  lay_out_errors(root, columns, study.rows, study.reference_objective);
  return root.object();
}

}  // namespace

void bind_studies(nb::module_& core) {
  using nb::literals::operator""_a;
  core.def("threshold", bisect, "make_model"_a, "one_end"_a, "other_end"_a, "width"_a.none(),
           "settings"_a, "comm"_a.none());
  core.def("study", measure, "model"_a, "grids"_a, "settings"_a, "comm"_a.none());
}

}  // namespace rachford::python
