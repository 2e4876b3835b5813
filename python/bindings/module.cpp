#include "bindings.hpp"
#include "interpreter.hpp"
#include "rachford/error.hpp"
#include "runtime/ranks.hpp"
#include "runtime/watch.hpp"

namespace rachford::python {
namespace {

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    const std::string_view text = error.what();
    const nb::object raised =
        call_python(nb::module_::import_("rachford.errors").attr("input_error"),
                    nb::bytes(text.data(), text.size()), error.key());
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  } catch (const Interrupted& error) {
    PyErr_SetString(PyExc_TimeoutError, error.what());
  }
}

}  // namespace
}  // namespace rachford::python

NB_MODULE(_core, core) {
  using namespace rachford::python;
  nb::set_leak_warnings(false);  // Results that outlive the interpreter are the user's to keep.
  nb::register_exception_translator(translate);
  prepare_for_exit_and_fork();
  core.def("mpi_version", rachford::mpi_version);
  bind_problems(core);
  bind_solves(core);
  bind_solver(core);
  bind_studies(core);
}
