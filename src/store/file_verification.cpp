#include "store/file_verification.hpp"

#include <fmt/format.h>

#include "certificate/common/judgement.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "model/rows.hpp"
#include "model/validate.hpp"
#include "runtime/collective.hpp"
#include "runtime/numbers.hpp"
#include "store/run_file.hpp"

namespace rachford {
namespace {

/// What the file says beside its numbers that its problem, or the proof, contradicts; or "".
std::string label_fault(const StoredRun& run, const ProblemFile& file, Status proved) {
  const Result& stored = run.result;
  const bool has_verdict = stored.status == Status::optimal || stored.status == Status::infeasible;
  if (has_verdict && stored.status != proved) {
    return fmt::format("the file's status is {}, but its witness proves {}",
                       to_string(stored.status), to_string(proved));
  }
  if (stored.status != Status::interrupted && stored.certificate.passed != has_verdict) {
    return "the file's status contradicts its certificate's `passed`";
  }
  // An attribute holds only the beginning of a very long name.
  constexpr std::size_t compared = 4096;
  const std::pair<const char*, bool> labels[] = {
      {"name", run.name.substr(0, compared) == file.problem.name.substr(0, compared)},
      {"list of states", run.states == state_names(file.problem)},
      {"list of controls", run.controls == control_names(file.problem)},
      {"list of conditions", run.conditions == condition_names(file.problem)},
      {"list of rows", run.rows == path_row_names(file.problem)},
      {"list of targets", run.targets ? run.targets->values == targets_of(file.problem).values
                                      : stored.certificate.revision < current_revision},
      {"tolerance", stored.certificate.tolerance == file.options.certificate_tolerance},
      {"gamma", stored.gamma == file.options.gamma},
      {"grid", stored.grid == check(file.problem, file.options).grid}};
  for (const auto& [label, agrees] : labels) {
    if (!agrees) return fmt::format("the stored {} differs from the stored problem's", label);
  }
  return {};
}

}  // namespace

FileVerification verify_file(MPI_Comm comm, const std::string& path,
                             const std::vector<std::string>& overrides) {
  const StoredRun run = read_run(comm, path);
  const ProblemFile file = parse_stored_problem(comm, run.source, overrides);
  check_iterate(comm, path);
  const Result fresh = locating_errors(file, [&] {
    return recompute(comm, file.problem, run.result, file.options.certificate_tolerance,
                     run.kept_iterates);
  });
  Verification verification{fresh.status, run.result.status, fresh.objective, fresh.certificate};
  Certificate& certificate = verification.certificate;
  std::string fault;
  on_root(comm, [&] {
    if (certificate.passed) fault = label_fault(run, parse_problem(run.source), fresh.status);
  });
  broadcast(comm, fault);
  if (!fault.empty()) {
    verification.status = Status::inaccurate;
    certificate.passed = false;
    certificate.reason = fault;
  }
  if (verification.status != Status::optimal) verification.objective = not_a_number;

  return {verification, file.problem.name};
}

}  // namespace rachford
