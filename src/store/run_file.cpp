#include "store/run_file.hpp"

#include <fmt/format.h>

#include "input/problem_file/shared_problem.hpp"
#include "model/result_fields.hpp"
#include "runtime/collective.hpp"
#include "store/stored_file.hpp"
#include "store/stored_result.hpp"

namespace rachford {
namespace {

using hdf5::Group;

/// So that a full disk fails here, on one rank, and not in the middle of parallel writes.
void reserve(const std::string& path, std::uint64_t offset, std::uint64_t bytes) {
  const Descriptor file(path, O_RDWR);
  do {
    // Where the file system can't reserve, glibc's posix_fallocate would write to every block.

    if (fallocate(file.get(), 0, static_cast<off_t>(offset), static_cast<off_t>(bytes)) == 0)
      return;
  } while (errno == EINTR);
  check_system(errno == ENOSYS || errno == EOPNOTSUPP || errno == EINVAL, "reserving space");
}

void write_kept_iterates(const Group& group, const std::vector<Result>& kept_iterates) {
  for (const Result& kept : kept_iterates) {
    write_result(group.create(fmt::format("{:010}", kept.iterations)), kept);
  }
}

void create_draft(const std::string& path, const RunContents& contents, std::uint64_t sum) {
  Group root = Group::create_file(path);
  write_preamble(root, "run", contents.file, contents.command_line);
  write_result(root, contents.result);
  write_kept_iterates(root.create("iterates"), contents.kept_iterates);
  if (contents.iterate) {
    reserve(path, allocate_iterate(root, *contents.iterate, sum), contents.iterate->bytes());
    if (!contents.metric.values.empty()) root.write("checkpoint/metric", contents.metric);
  }
  root.close();
}

}  // namespace

void write_run(const OutputFile& output, const RunContents& contents) {
  const std::uint64_t sum = contents.iterate ? checksum(output.comm(), *contents.iterate) : 0;
  output.replace([&](const std::string& draft) {
    on_root(output.comm(), [&] { create_draft(draft, contents, sum); });
    if (contents.iterate) write_iterate(output.comm(), draft, *contents.iterate);
  });
}

StoredRun read_run(const std::string& path) {
  StoredRun run;
  read_stored_file(path, "run", [&](const Group& root) {
    run.source = read_stored_problem(root, path);
    root.read("problem/states", run.states);
    root.read("problem/controls", run.controls);
    root.read("problem/conditions", run.conditions);
    if (root.open("problem").has("rows")) root.read("problem/rows", run.rows);
    if (root.open("problem").has("targets")) root.read("problem/targets", run.targets.emplace());
    run.name = root.text("name");
    run.result = read_result(root, run.states.size(), run.controls.size());
    if (run.result.iterations != std::ssize(run.result.history.step_norm)) {
      throw hdf5::Error("/history does not have one entry per iteration");
    }
    for (const SolutionSeries& series : solution_series) {
      const Series& values = run.result.solution.*series.member;
      if (series.columns != Extent::rows || values.values.empty() ||
          values.columns == run.rows.size())
        continue;
      throw hdf5::Error(fmt::format("/solution/{} does not have one column per row", series.name));
    }
    const Group kept = root.open("iterates");
    for (const std::string& name : kept.members()) {
      run.kept_iterates.push_back(
          read_result(kept.open(name), run.states.size(), run.controls.size()));
    }
    run.has_iterate = root.has("checkpoint");
    if (run.has_iterate && root.open("checkpoint").has("metric"))
      root.read("checkpoint/metric", run.metric);
  });
  return run;
}

StoredRun read_run(MPI_Comm comm, const std::string& path) {
  StoredRun run;
  on_root(comm, [&] { run = read_run(path); });
  broadcast(comm, run.source);
  broadcast(comm, run.has_iterate);
  broadcast(comm, run.metric.columns);
  broadcast(comm, run.metric.values);
  broadcast(comm, run.result.status);
  broadcast(comm, run.result.history.step_norm);
  broadcast(comm, run.result.history.relative_step);
  return run;
}

}  // namespace rachford
