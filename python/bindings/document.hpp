#pragma once

#include <nanobind/nanobind.h>

#include "input/problem_file/problem_file.hpp"
#include "input/problem_file/value.hpp"

namespace rachford::python {

namespace nb = nanobind;

/// From dictionaries, lists, text, numbers and booleans.
input::Value document_of(nb::handle tree);

/// `options` with those that a tree of the problem file's sections sets. Throws InputError.
Options with_settings(Options options, nb::handle tree);

}  // namespace rachford::python
