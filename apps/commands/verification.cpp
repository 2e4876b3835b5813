#include "commands/verification.hpp"

#include "report/summary.hpp"
#include "store/file_verification.hpp"

namespace rachford {

Verification verify_run(const Invocation& invocation) {
  const FileVerification verification =
      verify_file(invocation.comm, invocation.input, invocation.overrides);
  const Certificate& certificate = verification.certificate;
  invocation.log.line("{}: {}, stored as {}", invocation.input, verification.name,
                      to_string(verification.stored_status));
  invocation.log.line("\n{}: {}",
                      certificate.passed ? to_string(verification.status) : "not verified",
                      certificate.reason);
  log_certificate(invocation.log, certificate);
  return {verification.status, verification.stored_status, verification.objective, certificate};
}

}  // namespace rachford
