#pragma once

namespace rachford::signals {

/// Turns a closed pipe and the file size limit into failed writes, which would otherwise kill us.
void survive_failed_writes();

/// From now on SIGUSR1 asks for a checkpoint, and SIGTERM and SIGINT for a stop. A request waits
/// until it is read. A second SIGINT ends the process at once.
void catch_requests();

bool stop_requested();
/// By SIGINT, which stops any phase. SIGTERM stops only the iteration.
bool interrupt_requested();

/// True once for each request.
bool take_checkpoint_request();

}  // namespace rachford::signals
