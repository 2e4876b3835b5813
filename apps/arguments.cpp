#include "arguments.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <filesystem>

#include "rachford/error.hpp"

namespace rachford::cli {
namespace {

constexpr const char* footer =
    "Every command runs alike with and without mpirun. Arguments after -- go to PETSc.\n"
    "Exit codes: 0 optimal or completed, 1 failure, 2 bad input, 3 infeasible,\n"
    "            4 not certified, 5 interrupted and resumable.";

class Parser {
 public:
  Parser() : app_("Certified linear-quadratic control by Douglas-Rachford splitting.", "rachford") {
    app_.set_version_flag("--version", "rachford " RACHFORD_VERSION, "Print the version");
    app_.require_subcommand(0, 1);
    app_.footer(footer);
    app_.get_formatter()->label("SUBCOMMAND", "COMMAND");
    add_runs();
    add_studies();
    CLI::App* csv = add(Command::export_csv, "export", "RUN.h5", "Write a run's samples as CSV");
    add_output(csv, "The CSV file")->required();
  }

  Arguments parse(std::vector<std::string> words) {
    const bool bare = words.empty();
    const std::string first = bare ? "" : words.front();
    // CLI11 before 2.5 takes -.5 for an option.
    auto number = std::ranges::find(words, "--between");
    for (int k = 0; k < 2 && number != words.end() && ++number != words.end(); ++k) {
      if (number->starts_with("-.")) number->insert(1, "0");
    }
    std::ranges::reverse(words);  // As CLI11 wants them.
    try {
      app_.parse(words);
    } catch (const CLI::CallForHelp&) {
      return help(app_.help());
    } catch (const CLI::CallForVersion& version) {
      return help(version.what() + std::string("\n"));
    } catch (const CLI::ParseError& error) {
      if (!app_.get_subcommands().empty()) {
        const std::string command = app_.get_subcommands().front()->get_name();
        throw InputError(command + ": " + error.what() + "; see rachford " + command + " --help");
      }
    }
    if (first == "plot") throw InputError("figures are drawn by the program rachford-plot");
    if (app_.get_subcommands().empty()) {
      throw InputError((bare ? "no command given" : "\"" + first + "\" is not a command") +
                       "; begin with solve, resume, verify, check, study, sweep, threshold or "
                       "export, or see rachford --help");
    }
    if (arguments_.command == Command::solve && !arguments_.output && !no_output_) {
      arguments_.output = std::filesystem::path(arguments_.input).stem().string() + ".h5";
    }
    return arguments_;
  }

 private:
  static Arguments help(std::string text) {
    Arguments arguments;
    arguments.help = std::move(text);
    return arguments;
  }

  CLI::App* add(Command command, const char* name, const char* input, const char* purpose) {
    CLI::App* app = app_.add_subcommand(name, purpose)->group("Commands");
    app->callback([this, command] { arguments_.command = command; });
    const bool reads_run = std::string_view(input).ends_with(".h5");
    app->add_option(input, arguments_.input, reads_run ? "A run file" : "A problem file (TOML)")
        ->type_name("")
        ->required();
    if (command != Command::export_csv) {
      app->add_option("--set", arguments_.overrides, "Override a key or a parameter; repeatable")
          ->type_name("KEY=VALUE")
          ->allow_extra_args(false);
    }
    app->add_flag("--json", arguments_.json, "Print one JSON object; the log goes to stderr");
    app->add_flag("-q,--quiet", arguments_.quiet, "Print only errors, and the JSON if asked for");
    return app;
  }

  static CLI::Option* add_path(CLI::App* app, const char* flags, std::optional<std::string>& path,
                               const char* purpose) {
    const auto take = [&path, flags](const std::string& given) {
      if (given.empty()) throw CLI::ValidationError(flags, "the path is empty");
      path = given;
    };
    return app->add_option_function<std::string>(flags, take, purpose)->type_name("PATH");
  }

  CLI::Option* add_output(CLI::App* app, const char* purpose) {
    app->add_flag("--force", arguments_.force, "Replace other unfinished work, or a foreign file");
    return add_path(app, "-o,--output", arguments_.output, purpose);
  }

  void add_runs() {
    CLI::App* solve = add(Command::solve, "solve", "FILE", "Solve, certify and store a problem");
    CLI::Option* output = add_output(solve, "The run file; by default FILE's stem with .h5");
    solve->add_flag("--no-output", no_output_, "Write no run file")->excludes(output);
    add_path(solve, "--warm-start", arguments_.warm_start, "Start from this run file's answer");
    add(Command::resume, "resume", "RUN.h5", "Continue a run, on any number of ranks");
    add(Command::verify, "verify", "RUN.h5", "Recompute a run's certificate");
    add(Command::check, "check", "FILE", "Check a problem file without solving it");
  }

  void add_studies() {
    CLI::App* study = add(Command::study, "study", "FILE", "Measure the error against the grid");
    study->add_option("--grids", arguments_.grids, "Numbers of intervals, such as 1e2,1e3,1e4")
        ->type_name("N,N,...")
        ->required();
    add_output(study, "Keep the rows here, and continue from them");

    CLI::App* sweep = add(Command::sweep, "sweep", "FILE", "Solve for each value of one key");
    sweep->add_option("--vary", arguments_.vary, "KEY=A,B,C or KEY=FROM:TO:COUNT")
        ->type_name("KEY=VALUES")
        ->required();
    add_output(sweep, "Keep the rows here, and continue from them");

    CLI::App* threshold =
        add(Command::threshold, "threshold", "FILE", "Find where feasibility is lost");
    threshold->add_option("--parameter", arguments_.parameter, "A parameter, or any numeric key")
        ->type_name("NAME")
        ->required();
    threshold->add_option("--between", arguments_.between, "A feasible and an infeasible value")
        ->type_name("NUMBER")
        ->expected(2)
        ->allow_extra_args(false)
        ->required();
    threshold->add_option("--width", arguments_.width, "Stop at this relative width, such as 1e-4")
        ->type_name("NUMBER");
  }

  CLI::App app_;
  Arguments arguments_;
  bool no_output_ = false;
};

}  // namespace

Arguments parse_arguments(const std::vector<std::string>& words) {
  const auto divider = std::ranges::find(words, "--");
  Arguments arguments = Parser().parse({words.begin(), divider});
  if (divider != words.end()) arguments.petsc.assign(divider + 1, words.end());
  return arguments;
}

std::string quoted_command(const std::vector<std::string>& words) {
  const auto is_plain = [](unsigned char character) {
    return std::isalnum(character) != 0 ||
           std::string_view("_-+=.,:/@%").find(static_cast<char>(character)) != std::string::npos;
  };
  std::string command = "rachford";
  for (const std::string& word : words) {
    command += ' ';
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
      command += word;
      continue;
    }
    command += '\'';
    for (const char character : word) {
      command += character == '\'' ? "'\\''" : std::string(1, character);
    }
    command += '\'';
  }
  return command;
}

}  // namespace rachford::cli
