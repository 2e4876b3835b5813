#pragma once

#include <cxxabi.h>
#include <nanobind/nanobind.h>
#include <unistd.h>

#include <mutex>

// The interpreter's lock, and what becomes of a daemon thread when the interpreter ends.

namespace rachford::python {

namespace nb = nanobind;

/// Before Python 3.14, a thread that wants the lock during shutdown is unwound by pthread_exit(),
/// which aborts the process in C++ frames. It sleeps here instead, as it does from 3.14 on.
template <typename Call>
auto or_sleep_at_shutdown(const Call& call) {
  try {
    return call();
  } catch (const abi::__forced_unwind&) {
    for (;;) pause();
  }
}

/// Every call of Python code goes through this, since such code may give up the lock.
template <typename... Arguments>
nb::object call_python(const nb::object& function, const Arguments&... arguments) {
  return or_sleep_at_shutdown([&] { return function(arguments...); });
}

/// Lets other threads run while it lives.
class Unlocked {
 public:
  Unlocked();
  ~Unlocked();
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
};

/// Takes the lock back for a while, inside an Unlocked.
class Relocked {
 public:
  Relocked();
  ~Relocked();
  Relocked(const Relocked&) = delete;
  Relocked& operator=(const Relocked&) = delete;
};

/// HDF5 may not be built for threads, so whatever can reach it holds one of these: run files, and
/// problem files for their MATLAB data. Make it with the interpreter's lock held.
class Hdf5Turn {
 public:
  Hdf5Turn();

 private:
  std::unique_lock<std::recursive_mutex> lock_;
};

/// Makes the process wait at its exit until no thread computes, since the libraries' data go then.
void prepare_for_exit_and_fork();

}  // namespace rachford::python
