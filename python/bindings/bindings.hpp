#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

// rachford._core. python/src/rachford/_core.pyi describes each name.

namespace rachford::python {

namespace nb = nanobind;

template <int axes>
using Numbers = nb::ndarray<const double, nb::ndim<axes>, nb::c_contig, nb::device::cpu>;

void bind_problems(nb::module_& core);
void bind_solves(nb::module_& core);
void bind_solver(nb::module_& core);
void bind_studies(nb::module_& core);

}  // namespace rachford::python
