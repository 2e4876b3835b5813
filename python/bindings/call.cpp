#include "call.hpp"

#include <nanobind/stl/string.h>

#include "rachford/error.hpp"

namespace rachford::python {
namespace {

/// Taking the interpreter's lock from a busy thread costs 5 ms.
constexpr double seconds_between_checks = 0.1;

}  // namespace

Ranks::Ranks(std::optional<int> handle) {
  if (!handle) return;
#if RACHFORD_WITH_MPI
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started == 0 || finished != 0) {
    throw InputError(
        "comm is not of the MPI that Rachford was built with, or that MPI has ended; build mpi4py "
        "and Rachford with the same one",
        "comm");
  }
  comm_ = MPI_Comm_f2c(*handle);
  petsc_.emplace(MPI_COMM_SELF);
#else
  throw InputError(
      "comm has several ranks, but the wheel's solver is for one process; install Rachford from "
      "source to use the site's MPI",
      "comm");
#endif
}

bool Listener::should_stop() {
  if (!raised_ && since_check_.seconds() >= seconds_between_checks) {
    const Relocked relocked;
    if (PyErr_CheckSignals() != 0) raised_.emplace();
    since_check_ = {};
  }
  return raised_.has_value();
}

void Listener::log(const std::string& text) {
  try {
    const nb::object logger =
        call_python(nb::module_::import_("logging").attr("getLogger"), "rachford");
    call_python(logger.attr("info"), "%s", text);
  } catch (nb::python_error& error) {
    // Ctrl-C may land in the handler that prints, and is then raised again at the next check.
    if (error.matches(PyExc_KeyboardInterrupt)) PyErr_SetInterrupt();
  }
}

void Listener::finish() {
  if (raised_) throw nb::python_error(std::move(*raised_));
}

}  // namespace rachford::python
