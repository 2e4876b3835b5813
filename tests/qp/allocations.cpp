#include "qp/allocations.hpp"

namespace rachford::test {
namespace {

std::size_t taken = 0;

}  // namespace

// The linker's --wrap gives these names their meaning.
void* real_malloc(std::size_t bytes) asm("__real_malloc");
void* real_new(std::size_t bytes) asm("__real__Znwm");
void* counted_malloc(std::size_t bytes) asm("__wrap_malloc");
void* counted_new(std::size_t bytes) asm("__wrap__Znwm");

void* counted_malloc(std::size_t bytes) {
  ++taken;
  return real_malloc(bytes);
}

void* counted_new(std::size_t bytes) {
  ++taken;
  return real_new(bytes);
}

std::size_t allocations() { return taken; }

}  // namespace rachford::test
