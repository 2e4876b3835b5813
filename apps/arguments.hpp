#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rachford::cli {

enum class Command { help, solve, resume, verify, check, study, sweep, threshold, export_csv };

struct Arguments {
  Command command = Command::help;
  std::string help;  ///< What --help or --version asked to see.
  std::string input;
  std::optional<std::string> output;
  std::vector<std::string> overrides;
  bool json = false;
  bool quiet = false;
  bool force = false;
  std::optional<std::string> warm_start;
  std::string grids;
  std::string vary;
  std::string parameter;
  std::vector<double> between;
  std::optional<double> width;
  std::vector<std::string> petsc;  ///< What follows "--".
};

/// `words` leave out the program's name. Throws InputError for bad usage.
Arguments parse_arguments(const std::vector<std::string>& words);

/// The command as a shell would take it.
std::string quoted_command(const std::vector<std::string>& words);

}  // namespace rachford::cli
