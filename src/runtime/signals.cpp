#include "runtime/signals.hpp"

#include <atomic>
#include <csignal>

namespace rachford::signals {
namespace {

static_assert(std::atomic<bool>::is_always_lock_free);
std::atomic<bool> stop = false;
std::atomic<bool> interrupt = false;
std::atomic<bool> checkpoint = false;

void note(int signal) {
  (signal == SIGUSR1 ? checkpoint : stop) = true;
  if (signal == SIGINT) interrupt = true;
}

void handle(int signal, void (*handler)(int), unsigned flags = 0) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(flags | SA_RESTART);
  sigemptyset(&action.sa_mask);
  sigaction(signal, &action, nullptr);
}

}  // namespace

void survive_failed_writes() {
  handle(SIGPIPE, SIG_IGN);
  handle(SIGXFSZ, SIG_IGN);
}

void catch_requests() {
  handle(SIGUSR1, note);
  handle(SIGTERM, note);  // Slurm and mpirun may each send one.
  handle(SIGINT, note, SA_RESETHAND);
}

bool stop_requested() { return stop; }

bool interrupt_requested() { return interrupt; }

bool take_checkpoint_request() { return checkpoint.exchange(false); }

}  // namespace rachford::signals
