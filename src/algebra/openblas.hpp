#pragma once

#include <dlfcn.h>

// OpenBLAS maps a buffer for each of its threads and for its caller. Where `ulimit -v` or `-d`
// leaves no room, it tries for ever.

namespace rachford::openblas {

/// Null with any other BLAS.
template <typename Function>
Function* find(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

/// Whether it started threads under such a limit, as it does when it is loaded.
bool threads_may_hang();

/// Has it map the caller's buffer now, or throws std::runtime_error. It comes before any call of
/// BLAS, mostly through blas::serves().
void reserve_buffer();

}  // namespace rachford::openblas
