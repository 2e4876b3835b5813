#include "console.hpp"

#include <new>

#include "exit_code.hpp"
#include "rachford/error.hpp"
#include "report/json.hpp"
#include "runtime/watch.hpp"
#include "store/descriptor.hpp"

namespace rachford::cli {

Console::Console(bool json, bool quiet) : json_(json), quiet_(quiet) {
  // The number of a closed stream would go to the next file opened, and the log with it.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
  if (!json_) return;
  if (std::FILE* kept = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3), "w")) {
    output_ = kept;
    dup2(STDERR_FILENO, STDOUT_FILENO);
  }
}

Log Console::log() const {
  if (!speaking_ || quiet_) return Log();
  return Log(json_ ? stderr : stdout);
}

void Console::print(const std::string& text) const {
  if (!speaking_) return;
  const bool written =
      std::fwrite(text.data(), 1, text.size(), output_) == text.size() && std::fflush(output_) == 0;
  check_system(written || errno == EPIPE, "standard output can't be written");
}

int Console::fail(const std::exception& error) const {
  const bool no_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  const std::string message = no_memory ? "out of memory" : error.what();
  if (speaking_) Log(stderr).line("rachford: {}", message);
  const bool stopped = dynamic_cast<const Interrupted*>(&error) != nullptr;
  if (wants_json())
    Log(output_).line("{}",
                      error_json(message, stopped ? to_string(Status::interrupted) : "error"));
  if (stopped) return exit_interrupted;
  return dynamic_cast<const InputError*>(&error) != nullptr ? exit_bad_input : exit_failure;
}

}  // namespace rachford::cli
