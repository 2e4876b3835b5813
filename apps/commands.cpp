#include "commands.hpp"

#include "commands/convergence_command.hpp"
#include "commands/export_command.hpp"
#include "commands/solve_run.hpp"
#include "commands/sweep_command.hpp"
#include "commands/threshold_command.hpp"
#include "commands/verification.hpp"
#include "exit_code.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "report/json.hpp"
#include "report/study_json.hpp"
#include "report/summary.hpp"
#include "runtime/collective.hpp"

namespace rachford::cli {

int run_check(const Arguments& arguments, const Console& console) {
  const ProblemFile file =
      parse_problem(read_problem_source(arguments.input, arguments.overrides), arguments.overrides);
  const Sizes sizes = locating_errors(file, [&] { return check(file.problem, file.options); });
  log_sizes(console.log(), file, sizes);
  console.log().line("\n{} is valid", arguments.input);
  if (console.wants_json()) console.print(check_json(file, sizes) + '\n');
  return exit_success;
}

int run_command(const Arguments& arguments, const Invocation& invocation, const Console& console) {
  const auto report = [&](const auto& to_json, const auto&... outcome) {
    together(invocation.comm, [&] {
      if (console.wants_json()) console.print(to_json(outcome...) + '\n');
    });
  };
  switch (arguments.command) {
    case Command::solve:
    case Command::resume: {
      const Result result = arguments.command == Command::solve
                                ? solve_run(invocation, arguments.warm_start)
                                : resume_run(invocation);
      report(result_json, result);
      return exit_code(result.status);
    }
    case Command::verify: {
      const Verification verification = verify_run(invocation);
      report(verification_json, verification);
      return verification.certificate.passed ? exit_success : exit_not_certified;
    }
    case Command::study: {
      const Study study = run_study(invocation, arguments.grids);
      report(study_json, study);
      return exit_code(study.status);
    }
    case Command::sweep: {
      const Sweep sweep = run_sweep(invocation, arguments.vary);
      report(sweep_json, sweep);
      return sweep.completed ? exit_success : exit_interrupted;
    }
    case Command::threshold: {
      const Threshold threshold =
          run_threshold(invocation, arguments.parameter, arguments.between.at(0),
                        arguments.between.at(1), arguments.width);
      report(threshold_json, threshold);
      if (threshold.interrupted) return exit_interrupted;
      return threshold.sharp ? exit_success : exit_not_certified;
    }
    case Command::export_csv: {
      const std::string path = invocation.output.value_or("");
      const ExportSize size = export_run(invocation, path);
      report(export_json, path, size.rows, size.columns);
      return exit_success;
    }
    case Command::help:
    case Command::check:
      break;
  }
  throw std::logic_error("this command runs without MPI");
}

}  // namespace rachford::cli
