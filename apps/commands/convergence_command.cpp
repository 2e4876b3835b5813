#include "commands/convergence_command.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "commands/table.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "input/values.hpp"
#include "report/study_json.hpp"
#include "report/study_rows.hpp"
#include "report/summary.hpp"
#include "runtime/collective.hpp"
#include "solver/phased_solve.hpp"
#include "store/layout.hpp"
#include "study/grid_error.hpp"

namespace rachford {
namespace {

void log_row(const Log& log, const Row& row) {
  std::string errors;
  for (const MeasuredError& error : row.errors) {
    errors += fmt::format(" {:>10.2e} {}", error.relative,
                          error.limit == Limit::grid ? ' ' : limit_name(error.limit)[0]);
  }
  log.line("  {:>10} {:>10}{} {:>9.3f}  {}", row.label, row.iterations, errors, row.seconds,
           row.status);
}

void log_orders(const Log& log, const std::vector<Row>& rows) {
  std::string orders;
  for (const double order : observed_orders(rows)) {
    orders += fmt::format(" {:>10}  ", std::isnan(order) ? "-" : fmt::format("{:.2f}", order));
  }
  log.line("  {:>21}{}", "observed order", orders.substr(0, orders.size() - 2));
  log.line(
      "\n  Errors are relative to the continuous optimum. The orders leave out those marked\n"
      "  r (rounding), t (DR's tolerance) or c (too coarse a grid to resolve the solution).");
}

void save(const RowTable& table, const Study& study) {
  table.save([&](auto& root) {
    lay_out_errors(root, root.open("rows"), table.rows(), study.reference_objective);
  });
}

/// Collective. Fills the table, unless a reference isn't optimal. Throws Interrupted.
void measure_rows(const Invocation& invocation, const ProblemFile& file,
                  const std::vector<std::int64_t>& grids, RowTable& table, Study& study) {
  while (!table.pending().empty()) {
    const std::int64_t index = table.pending().front();
    std::vector<Row> rows = measure_row(invocation.comm, file.problem, file.options, index,
                                        grids[index], study, [&] { return table.should_stop(); });
    if (study.status != Status::optimal) return;
    if (!rows.empty()) log_row(invocation.log, rows.front());
    table.add(std::move(rows));
    save(table, study);
  }
}

}  // namespace

Study run_study(const Invocation& invocation, const std::string& grid_list) {
  const std::vector<std::int64_t> grids = parse_grids(grid_list);
  const ProblemSource source =
      read_problem_source(invocation.comm, invocation.input, invocation.overrides);
  std::vector<std::string> overrides = invocation.overrides;
  overrides.insert(overrides.end(), {"solver.method=\"dr\"", "solver.polish=false",
                                     fmt::format("solver.grid={}", grids.back())});
  ProblemFile file = parse_problem(invocation.comm, source, overrides);
  file.origins["solver.grid"] = "--grids";
  locating_errors(file, [&] { require_grid(file.problem); });
  // Setting up the finest grid refuses one that doesn't fit, before the others take their time.
  locating_errors(file,
                  [&] { const PhasedSolve finest(invocation.comm, file.problem, file.options); });

  const Log& log = invocation.log;
  log.line("{}\n  unpolished Douglas-Rachford on {}, gamma {:g}", file.problem.name,
           counted(std::ssize(grids), "grid"), file.options.gamma);
  RowTable table(invocation, "study", file, input_paths(source),
                 fmt::format("{}{}", result_identity(file), fmt::join(grids, ",")), grids.size());
  log.line("\n  {:>10} {:>10} {:>10}   {:>9}  status", "N", "iterations",
           fmt::join(quantities, "   "), "seconds");
  for (const Row& row : table.rows()) log_row(log, row);
  Study study;
  try {
    locating_errors(file, [&] { measure_rows(invocation, file, grids, table, study); });
  } catch (const Interrupted&) {
    study.status = Status::interrupted;
    study.message = "a signal or the time limit stopped the study";
    save(table, study);
  }
  if (study.status == Status::optimal || study.status == Status::interrupted) {
    log_orders(log, table.rows());
    table.log_ending();
  } else {
    log.line("\n{}: {}", to_string(study.status), study.message);
  }
  study.rows = table.take_rows();
  return study;
}

}  // namespace rachford
