#include "commands/table.hpp"

#include <algorithm>
#include <numeric>

#include "report/study_json.hpp"
#include "runtime/collective.hpp"
#include "runtime/signals.hpp"
#include "store/checksum.hpp"
#include "store/layout.hpp"
#include "store/stored_file.hpp"

namespace rachford {
namespace {

std::vector<Row> read_rows(const hdf5::Group& group, std::size_t cases) {
  std::vector<Row> rows;
  try {
    rows = parse_rows(group.read_bytes("json"));
  } catch (const std::invalid_argument& error) {
    throw hdf5::Error(fmt::format("/rows/json: {}", error.what()));
  }
  std::int64_t previous = -1;
  for (const Row& row : rows) {
    if (row.index <= previous || row.index >= static_cast<std::int64_t>(cases)) {
      throw hdf5::Error("/rows/json does not list its cases in order");
    }
    previous = row.index;
  }
  return rows;
}

}  // namespace

std::string result_identity(const ProblemFile& file) {
  const Options& options = file.options;
  const std::string gap = options.gap == Options().gap ? "" : fmt::format(" {}", options.gap);
  return fmt::format("{}{}\n{} {} {} {} {}\n", file.identity, gap, options.tolerance.value_or(0),
                     options.max_iterations, options.polish, options.certificate_tolerance,
                     options.samples);
}

RowTable::RowTable(const Invocation& invocation, std::string kind, const ProblemFile& file,
                   const std::vector<std::string>& inputs, const std::string& identity,
                   std::size_t cases)
    : invocation_(invocation),
      kind_(std::move(kind)),
      file_(file),
      identity_(fmt::format("{:016x}", fingerprint(identity))),
      cases_(cases),
      pending_(cases),
      deadline_(file.options.deadline, invocation.clock) {
  std::iota(pending_.begin(), pending_.end(), 0);
  if (!invocation.output) return;
  output_.emplace(invocation.comm, *invocation.output, inputs);
  std::vector<Row> earlier;
  on_root(invocation.comm, [&] { earlier = earlier_rows(); });
  add(std::move(earlier));
  if (rows_.empty()) return;
  invocation.log.line("  continuing {}, which has {} of {} rows", output_->path(), rows_.size(),
                      cases_);
}

std::vector<Row> RowTable::earlier_rows() const {
  std::vector<Row> rows;
  const auto read_if_own = [&](const hdf5::Group& root) {
    if (root.text("identity") != identity_ ||
        !allows_metric_of(file_, parse_problem(read_stored_problem(root, output_->path()))))
      return false;
    rows = read_rows(root.open("rows"), cases_);
    return true;
  };
  continues_earlier_file(invocation_.output.value_or(""), kind_, invocation_.force, read_if_own);
  return rows;
}

void RowTable::add(std::vector<Row> rows) {
  std::ranges::sort(rows, {}, &Row::index);
  std::vector<std::int64_t> done = column(rows, &Row::index);
  broadcast(invocation_.comm, done);
  std::erase_if(pending_,
                [&](std::int64_t index) { return std::ranges::binary_search(done, index); });
  const auto added = rows_.insert(rows_.end(), std::make_move_iterator(rows.begin()),
                                  std::make_move_iterator(rows.end()));
  std::ranges::inplace_merge(rows_, added, {}, &Row::index);
}

void RowTable::save(const std::function<void(const hdf5::Group&)>& write_summary) const {
  if (!output_) return;
  const OutputFile& output = *output_;
  output.replace([&](const std::string& draft) {
    on_root(invocation_.comm, [&] {
      auto root = hdf5::Group::create_file(draft);
      write_preamble(root, kind_, file_, invocation_.command_line);
      root.set("status", pending_.empty() ? "completed" : to_string(Status::interrupted));
      root.set("identity", identity_);
      root.set("cases", static_cast<std::int64_t>(cases_));
      lay_out_rows(root.create("rows"), rows_);
      write_summary(root);
      root.close();
    });
  });
}

bool RowTable::should_stop() const {
  const std::optional<double>& limit = file_.options.time_limit;
  return signals::stop_requested() || Watch::says_stop() ||
         (limit && invocation_.clock.seconds() >= *limit);
}

void RowTable::log_ending() const {
  const Log& log = invocation_.log;
  log.line("\n{}: {} of {} rows in {:.3g} s{}", pending_.empty() ? "completed" : "interrupted",
           rows_.size(), cases_, invocation_.clock.seconds(),
           output_ ? "; wrote " + output_->path() : "");
  if (!pending_.empty() && output_) log.line("run the same command again to continue");
}

}  // namespace rachford
