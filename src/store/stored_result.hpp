#pragma once

#include <cstddef>

#include "rachford/result.hpp"
#include "store/hdf5/group.hpp"

namespace rachford {

/// Writes all of `result` into `group`, as docs/run-file.md lays it out.
void write_result(const hdf5::Group& group, const Result& result);

/// The inverse. Throws hdf5::Error unless every shape fits the numbers of states and controls.
Result read_result(const hdf5::Group& group, std::size_t states, std::size_t controls);

}  // namespace rachford
