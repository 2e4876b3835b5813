#include "commands/export_command.hpp"

#include "report/csv.hpp"
#include "runtime/collective.hpp"
#include "store/output_file.hpp"
#include "store/stored_file.hpp"

namespace rachford {

ExportSize export_run(const Invocation& invocation, const std::string& path) {
  StoredRun run;
  on_root(invocation.comm, [&] {
    run = read_run(invocation.input);
    if (run.result.solution.t.empty()) {
      throw InputError(fmt::format("{}: holds no samples to export; its status is {}",
                                   invocation.input, to_string(run.result.status)));
    }
    if (is_hdf5(path)) {
      throw InputError(path +
                       ": is an HDF5 file, which export never replaces; give -o a .csv file");
    }
    if (!invocation.force && !holds_no_more_than_an_export(path)) {
      throw InputError(
          path +
          ": is not an earlier export; choose another output with -o, or replace it with --force");
    }
  });
  const OutputFile output(invocation.comm, path);
  const std::vector<double>& t = run.result.solution.t;
  std::size_t columns = 0;
  output.replace([&](const std::string& draft) {
    on_root(invocation.comm, [&] { columns = write_csv(draft, run); });
  });
  invocation.log.line("wrote {}: {} rows and {} columns of a run whose status is {}", path,
                      t.size(), columns, to_string(run.result.status));
  return {t.size(), columns};
}

}  // namespace rachford
