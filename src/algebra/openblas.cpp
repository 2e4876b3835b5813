#include "algebra/openblas.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <atomic>
#include <stdexcept>

#include "algebra/lapack.hpp"

namespace rachford::openblas {
namespace {

/// 0 without a limit, or with any other BLAS.
int threads_under_limit() {
  auto* const count = find<int()>("openblas_get_num_threads");
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (count != nullptr && getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      return count();
  }
  return 0;
}

}  // namespace

bool threads_may_hang() { return threads_under_limit() > 1; }

void reserve_buffer() {
  using lapack::Int, lapack::Real;
  // Its BUFFER_SIZE on x86-64, and a little for alignment.
  constexpr std::size_t bytes = std::size_t{129} << 20;
  static std::atomic<bool> reserved = false;
  if (reserved) return;
  if (threads_under_limit() > 0) {
    void* const trial =
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial == MAP_FAILED) {
      throw std::runtime_error(
          "out of memory: the limit on this process leaves no room for OpenBLAS's buffer of "
          "128 MiB; raise it with ulimit -v or -d");
    }
    munmap(trial, bytes);
    double square = 0;
    lapack::dsyrk_("L", "N", Int(1), Int(1), Real(1), Real(1), Int(1), Real(0), &square, Int(1), 1,
                   1);
  }
  reserved = true;
}

}  // namespace rachford::openblas
