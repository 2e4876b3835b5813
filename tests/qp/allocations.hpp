#pragma once

#include <cstddef>

namespace rachford::test {

/// How often the program's own code has taken memory from the heap.
std::size_t allocations();

}  // namespace rachford::test
