#include "commands/recorder.hpp"

#include "model/result_fields.hpp"
#include "report/summary.hpp"
#include "runtime/signals.hpp"
#include "store/run_file.hpp"

namespace rachford {
namespace {

/// Kept iterates stay in memory and are written again with every checkpoint.
constexpr std::size_t kept_intervals = 2000;

/// Evenly spread rows, with both ends and both sides of every break.
Solution thinned(const Solution& solution) {
  const std::vector<double>& t = solution.t;
  const std::size_t stride = t.size() < 2 ? 1 : (t.size() - 2) / kept_intervals + 1;
  Solution thin;
  for (std::size_t row = 0; row < t.size(); ++row) {
    const bool last = row + 1 == t.size();
    if (row % stride != 0 && !last && t[row] != t[row - 1] && t[row] != t[row + 1]) continue;
    thin.t.push_back(t[row]);
    for (const auto& series : solution_series) {
      const Series& from = solution.*series.member;
      Series& to = thin.*series.member;
      to.columns = from.columns;
      if (from.values.empty()) continue;
      for (std::size_t i = 0; i < from.columns; ++i) to.values.push_back(from(row, i));
    }
  }
  return thin;
}

bool is_due(std::optional<std::int64_t> every, std::int64_t iteration) {
  return every && iteration % *every == 0;
}

}  // namespace

bool is_worth_saving(const PhasedSolve& solver, const Result& result) {
  return solver.has_iterate() || result.status != Status::interrupted ||
         !result.witness.elapsed.empty();
}

Recorder::Recorder(const Invocation& invocation, const ProblemFile& file, PhasedSolve& solver,
                   const OutputFile* output, std::vector<Result> kept_iterates)
    : invocation_(invocation),
      file_(file),
      solver_(solver),
      output_(output),
      kept_iterates_(std::move(kept_iterates)),
      table_(invocation.log) {}

Requests Recorder::requests() {
  return {.checkpoint = signals::take_checkpoint_request() ||
                        since_checkpoint_.seconds() >= file_.run.checkpoint_seconds,
          .stop = signals::stop_requested()};
}

void Recorder::on_iteration(const IterationRecord& record) {
  table_.add(record);
  if (output_ == nullptr) return;
  const bool keep = is_due(file_.run.iterates_every, record.iteration);
  // A stop writes the file anyway, and the scheduler leaves little time for it.
  const bool checkpoint =
      !record.requests.stop &&
      (record.requests.checkpoint || is_due(file_.run.checkpoint_every, record.iteration));
  if (!keep && !checkpoint) return;
  Result snapshot = solver_.snapshot();
  if (keep && !snapshot.solution.t.empty()) {
    Result& kept = kept_iterates_.emplace_back(snapshot);
    kept.solution = thinned(snapshot.solution);
    kept.history = {};
  }
  if (!checkpoint) return;
  save(snapshot);
  if (record.requests.checkpoint) {
    table_.show_latest();
    invocation_.log.line("  checkpoint written");
  }
}

Result Recorder::run() {
  const Stop stop = solver_.iterate(*this);
  table_.show_latest();
  Result result = solver_.finish(stop);
  log_verdict(invocation_.log, file_.problem, result);
  if (output_ != nullptr && is_worth_saving(solver_, result)) save(result);
  result.seconds.output = output_seconds_;
  result.seconds.total = invocation_.clock.seconds();
  return result;
}

void Recorder::save(Result& result) {
  const Stopwatch writing;
  result.seconds.output = output_seconds_;
  result.seconds.total = invocation_.clock.seconds();
  write_run(*output_, {file_, invocation_.command_line, result, kept_iterates_, iterate_of(solver_),
                       solver_.metric()});
  output_seconds_ += writing.seconds();
  since_checkpoint_ = {};
}

}  // namespace rachford
