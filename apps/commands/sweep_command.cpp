#include "commands/sweep_command.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "commands/sweep_cases.hpp"
#include "commands/table.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "report/study_json.hpp"
#include "report/summary.hpp"
#include "runtime/collective.hpp"
#include "runtime/signals.hpp"

namespace rachford {
namespace {

/// Ranks work alone for this long, or for one case, before they pool their rows.
constexpr double round_seconds = 0.25;
/// The whole file is rewritten each time, so saving waits until it takes at most this share.
constexpr double saving_share = 0.05;
constexpr std::int64_t most_logged_rows = 100;
constexpr double progress_seconds = 5;

/// Collective. Deals the pending cases out in turn, and returns on rank 0 those that got done.
std::vector<Row> solve_round(MPI_Comm comm, const SweepCases& cases, const RowTable& table) {
  std::string lines;
  together(comm, [&] {
    const Stopwatch round;
    for (std::size_t i = rank_of(comm); i < table.pending().size(); i += size_of(comm)) {
      const auto row = cases.solve(table.pending()[i], [&] { return table.should_stop(); });
      if (row) lines += *row + '\n';
      if (table.should_stop() || round.seconds() >= round_seconds) break;
    }
  });
  std::vector<Row> rows = parse_rows(gather_text(comm, lines));
  std::ranges::sort(rows, {}, &Row::index);
  return rows;
}

void write_summary(const hdf5::Group& root, const std::string& key, const std::vector<Row>& rows) {
  root.set("key", key);
  root.set("w_spread", w_spread(rows));
  Series samples;
  for (const Row& row : rows) samples.columns = std::max(samples.columns, row.w_samples.size());
  for (const Row& row : rows) {
    samples.values.insert(samples.values.end(), row.w_samples.begin(), row.w_samples.end());
    samples.values.insert(samples.values.end(), samples.columns - row.w_samples.size(),
                          not_a_number);
  }
  root.open("rows").write("w_samples", samples);
}

void log_rows(const Log& log, const std::vector<Row>& rows) {
  for (const Row& row : rows) {
    log.line("  {:>16}  {:<15} {:>18} {:>10} {:>9.3f}", row.label, row.status,
             std::isnan(row.objective) ? "-" : fmt::format("{:.12g}", row.objective),
             row.iterations, row.seconds);
  }
}

void log_summary(const Log& log, const std::string& key, const std::vector<Row>& rows) {
  if (rows.empty()) return;
  std::map<std::string, std::size_t> counts;
  for (const Row& row : rows) ++counts[row.status];
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [status, count] : counts) parts.push_back(fmt::format("{} {}", count, status));
  log.line("\n  {}", fmt::join(parts, ", "));
  if (const auto refused = std::ranges::find(rows, "error", &Row::status); refused != rows.end()) {
    log.line("  first error, with {}={}: {}", key, refused->label, refused->message);
  }
  if (const Row* best = fewest_iterations(rows)) {
    log.line("  fewest iterations: {}, at {} = {}", best->iterations, key, best->label);
  }
  if (const double spread = w_spread(rows); !std::isnan(spread)) {
    log.line("  largest spread of w between optimal rows: {:.2e} of its size", spread);
  }
}

/// Collective. Whether any rank says so.
bool any_rank(MPI_Comm comm, bool mine) {
  return all_reduce(comm, mine ? 1 : 0, Reduction::maximum) > 0;
}

void fill(const Invocation& invocation, const SweepCases& cases, RowTable& table) {
  const Log& log = invocation.log;
  const std::string& key = cases.variation().key;
  const bool short_list = cases.count() <= most_logged_rows;
  if (short_list) {
    log.line("\n  {:>16}  {:<15} {:>18} {:>10} {:>9}", key, "status", "objective", "iterations",
             "seconds");
    log_rows(log, table.rows());
  }
  Stopwatch since_save;
  Stopwatch since_progress;
  double save_seconds = 0;
  for (bool last = false; !last;) {
    std::vector<Row> rows = solve_round(invocation.comm, cases, table);
    if (short_list) log_rows(log, rows);
    table.add(std::move(rows));
    if (!short_list && since_progress.seconds() >= progress_seconds) {
      log.line("  {} of {} rows after {:.0f} s", table.rows().size(), cases.count(),
               invocation.clock.seconds());
      since_progress = {};
    }
    last = any_rank(invocation.comm, table.pending().empty() || table.should_stop());
    const bool due =
        signals::take_checkpoint_request() || save_seconds <= saving_share * since_save.seconds();
    if (!any_rank(invocation.comm, last || due)) continue;
    const Stopwatch saving;
    table.save([&](const hdf5::Group& root) { write_summary(root, key, table.rows()); });
    save_seconds = saving.seconds();
    since_save = {};
  }
}

}  // namespace

Sweep run_sweep(const Invocation& invocation, const std::string& variation) {
  const SweepCases cases(invocation, parse_variation(variation));
  const std::string& key = cases.variation().key;
  const ProblemFile first = cases.parse(0);
  invocation.log.line("{}\n  {} of {} on {}", first.problem.name, counted(cases.count(), "value"),
                      key, counted(size_of(invocation.comm), "rank"));
  if (const Variation& varied = cases.variation(); varied.is_range) {
    invocation.log.line("  from {} to {}: a range is FROM:TO:COUNT", varied.values.front(),
                        varied.values.back());
  }
  RowTable table(invocation, "sweep", first, input_paths(cases.source()), cases.identity(),
                 cases.count());
  fill(invocation, cases, table);
  log_summary(invocation.log, key, table.rows());
  table.log_ending();
  return {table.pending().empty(), key, table.take_rows()};
}

}  // namespace rachford
