#include "interpreter.hpp"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <thread>

#include "runtime/stopwatch.hpp"

namespace rachford::python {
namespace {

/// A solve asks for the lock ten times a second, but not from within LAPACK or MPI.
constexpr double most_seconds_at_exit = 10;

std::atomic<int> unlocked_threads = 0;
thread_local PyThreadState* own_state = nullptr;
std::recursive_mutex hdf5_in_use;

void unlock() {
  ++unlocked_threads;
  own_state = PyEval_SaveThread();
}

void relock() {
  --unlocked_threads;
  or_sleep_at_shutdown([] { PyEval_RestoreThread(own_state); });
}

/// Keeps a thread that only waits from holding up the exit.
void await(std::unique_lock<std::recursive_mutex>& lock) {
  const Unlocked unlocked;
  --unlocked_threads;
  lock.lock();
  ++unlocked_threads;
}

}  // namespace

Unlocked::Unlocked() { unlock(); }

Unlocked::~Unlocked() { relock(); }

Relocked::Relocked() { relock(); }

Relocked::~Relocked() { unlock(); }

Hdf5Turn::Hdf5Turn() : lock_(hdf5_in_use, std::try_to_lock) {
  if (!lock_) await(lock_);
}

void prepare_for_exit_and_fork() {
  Py_AtExit([] {
    for (const Stopwatch waited; unlocked_threads > 0 && waited.seconds() < most_seconds_at_exit;)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  });
  // A child has none of the other threads.
  pthread_atfork(nullptr, nullptr, [] {
    unlocked_threads = 0;
    std::construct_at(&hdf5_in_use);
  });
}

}  // namespace rachford::python
