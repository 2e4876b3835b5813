#include "io/run/verification.hpp"

#include <limits>

#include "io/report/summary.hpp"
#include "io/run/run_file.hpp"
#include "io/shared_problem.hpp"
#include "rachford/rachford.hpp"
#include "runtime/collective.hpp"

namespace rachford {

Verification verify_run(const Invocation& invocation) {
  const MPI_Comm comm = invocation.comm;
  StoredRun run = read_run(comm, invocation.input);
  const ProblemFile file = parse_stored_problem(comm, run.source, invocation.overrides);
  check_iterate(comm, invocation.input);
  Result& result = run.result;
  Certificate certificate = locating_errors(
      file, [&] { return verify(comm, file.problem, result, file.options.certificate_tolerance); });

  broadcast(comm, result.witness.claim);
  broadcast(comm, result.objective);
  const Status proved =
      result.witness.claim == Claim::optimal ? Status::optimal : Status::infeasible;
  const bool has_verdict = result.status == Status::optimal || result.status == Status::infeasible;
  if (certificate.passed && has_verdict && result.status != proved) {
    certificate.passed = false;
    certificate.reason = fmt::format("the file's status is {}, but its witness proves {}",
                                     to_string(result.status), to_string(proved));
  }
  const Status status = certificate.passed ? proved : Status::inaccurate;

  invocation.log.line("{}: {}, stored as {}", invocation.input, file.problem.name,
                      to_string(result.status));
  invocation.log.line("\n{}: {}", certificate.passed ? to_string(status) : "not verified",
                      certificate.reason);
  log_certificate(invocation.log, certificate);
  const double objective =
      status == Status::optimal ? result.objective : std::numeric_limits<double>::quiet_NaN();
  return {status, result.status, objective, certificate};
}

}  // namespace rachford
