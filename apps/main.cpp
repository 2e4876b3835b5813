#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <thread>

#include "algebra/openblas.hpp"
#include "commands.hpp"
#include "exit_code.hpp"
#include "runtime/collective.hpp"
#include "runtime/launcher.hpp"
#include "runtime/mpi/mpi_session.hpp"
#include "runtime/petsc_session.hpp"
#include "runtime/signals.hpp"
#include "runtime/watch.hpp"
#include "store/hdf5/handle.hpp"

namespace rachford::cli {
namespace {

/// Ranks leave an expected failure together, and only have memory to free on the way.
constexpr double seconds_to_agree_on_failure = 20;
/// Where PETSc fails to start on some ranks only, the others never come.
constexpr double seconds_to_agree_on_start = 2;

bool can_resume(Command command) {
  return command == Command::solve || command == Command::resume || command == Command::study ||
         command == Command::sweep;
}

void warn_of(const Launch& launch) {
  Log(stderr).line(
      "warning: a launcher started this as copy {} of several, but MPI did not join them, so it "
      "runs alone. That suits a task farm; to run them as one, {}.",
      launch.rank, launch.mend());
}

int run_with_mpi(const Arguments& arguments, const std::string& command_line, Console& console) {
  if (can_resume(arguments.command)) signals::catch_requests();
  hdf5::start();
  const MpiSession mpi;
  console.set_speaking(rank_of(MPI_COMM_WORLD) == 0);
  if (const auto& launch = unjoined_launch()) warn_of(*launch);
  std::optional<PetscSession> petsc;
  const Invocation invocation{.comm = MPI_COMM_WORLD,
                              .input = arguments.input,
                              .overrides = arguments.overrides,
                              .output = arguments.output,
                              .force = arguments.force,
                              .command_line = command_line,
                              .log = console.log(),
                              .clock = {}};
  const Watch watch(signals::interrupt_requested,
                    [&](const std::string& text) { invocation.log.line("  {}", text); });
  try {
    petsc.emplace(MPI_COMM_WORLD, arguments.petsc);
    return run_command(arguments, invocation, console);
  } catch (const std::exception& error) {
    if (!mpi.all_ranks_arrive(petsc ? seconds_to_agree_on_failure : seconds_to_agree_on_start)) {
      console.set_speaking(true);
      MPI_Abort(MPI_COMM_WORLD, console.fail(error));
    }
    return console.fail(error);
  }
}

/// OpenBLAS's threads start before main() and do none of our work, but exit() waits for them.
void restart_without_blas_threads(char** arguments) {
  constexpr const char* variable = "OPENBLAS_NUM_THREADS";
  const char* const given = std::getenv(variable);
  if (!openblas::threads_may_hang() || (given != nullptr && given == std::string("1"))) return;
  setenv(variable, "1", 1);
  std::error_code ignored;
  execv(std::filesystem::read_symlink("/proc/self/exe", ignored).c_str(), arguments);
}

int run(const std::vector<std::string>& words) {
  signals::survive_failed_writes();
  const auto given = [&](const char* flag) { return std::ranges::count(words, flag) > 0; };
  std::optional<Console> console;
  const auto open_console = [&](bool json, bool quiet) -> Console& {
    // Copies that MPI can't join may be a farm, in which each has errors of its own.
    const Launch launch = find_launch().value_or(Launch());
    if (!console) console.emplace(json, quiet).set_speaking(launch.rank == 0 || !launch.is_managed);
    return *console;
  };
  try {
    const Arguments arguments = parse_arguments(words);
    Console& opened = open_console(arguments.json, arguments.quiet);
    if (arguments.command == Command::help) {
      opened.print(arguments.help);
      return exit_success;
    }
    if (arguments.command == Command::check) return run_check(arguments, opened);
    return run_with_mpi(arguments, quoted_command(words), opened);
  } catch (const std::exception& error) {
    const Console& opened = open_console(given("--json"), false);
    // A launcher ends the job when any rank fails, so rank 0 gets time to say why.
    if (!opened.speaking()) std::this_thread::sleep_for(std::chrono::milliseconds(300));
    return opened.fail(error);
  }
}

}  // namespace
}  // namespace rachford::cli

int main(int argc, char** argv) {
  rachford::cli::restart_without_blas_threads(argv);
  return rachford::cli::run({argv + 1, argv + argc});
}
