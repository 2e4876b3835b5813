#pragma once

#include <mpi.h>

#include <optional>

#include "interpreter.hpp"
#include "runtime/petsc_session.hpp"
#include "runtime/stopwatch.hpp"
#include "runtime/watch.hpp"

namespace rachford::python {

/// A communicator by its Fortran handle, as mpi4py's py2f() gives it; or this process alone, which
/// needs neither MPI nor PETSc.
class Ranks {
 public:
  explicit Ranks(std::optional<int> handle);
  [[nodiscard]] MPI_Comm comm() const { return comm_; }

 private:
  MPI_Comm comm_ = MPI_COMM_SELF;
  std::optional<PetscSession> petsc_;
};

/// Lets Python's signal handlers run during a long call, and logs its progress.
class Listener {
 public:
  /// True once a handler has raised. The caller doesn't hold the interpreter's lock.
  bool should_stop();
  /// The caller holds the lock.
  static void log(const std::string& text);
  /// Raises what a handler did.
  void finish();

 private:
  Stopwatch since_check_;
  std::optional<nb::python_error> raised_;
};

/// Returns work(), during which other threads run, and which Ctrl-C stops.
template <typename Work>
auto released(const Work& work) {
  Listener listener;
  try {
    auto result = [&] {
      const Unlocked unlocked;
      const Watch watch([&] { return listener.should_stop(); },
                        [](const std::string& text) {
                          const Relocked relocked;
                          Listener::log(text);
                        });
      return work();
    }();
    listener.finish();
    return result;
  } catch (const Interrupted&) {
    listener.finish();
    throw;
  }
}

}  // namespace rachford::python
