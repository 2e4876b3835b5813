#include "runtime/pages.hpp"

#include <sys/mman.h>

#include <memory>

namespace rachford {

void prefer_huge_pages([[maybe_unused]] double* values, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  void* first = values;
  std::size_t bytes = count * sizeof(double);
  if (std::align(huge_page, huge_page, first, bytes) != nullptr)
    madvise(first, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

std::vector<double> zero_vector(std::size_t count) {
  std::vector<double> values;
  values.reserve(count);
  prefer_huge_pages(values.data(), count);
  values.resize(count);
  return values;
}

}  // namespace rachford
