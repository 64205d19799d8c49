// Allocates before main and after it, when it is linked, and throws.
#include <cstdint>
#include <new>
#include <stdexcept>

#include "host.h"

namespace {

struct Static {
  void* block = mark(1);
  ~Static() {
    free(block);
    churn(2, 1);
  }
} early;

}  // namespace

extern "C" int throw_and_catch() {
  int caught = 0;
  try {
    char* volatile block = new char[70003];
    delete[] block;
    throw std::runtime_error("from the plugin");
  } catch (const std::runtime_error&) {
    ++caught;
  }
  try {
    const volatile std::size_t too_much = SIZE_MAX / 4;
    operator delete(operator new(too_much));
  } catch (const std::bad_alloc&) {
    ++caught;
  }
  return caught;
}
