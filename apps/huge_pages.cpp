// The operator new of the commands and the Python module, which asks for huge pages under large
// arrays. At millions of buffers, page faults and TLB misses otherwise take a third of the time.
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>

// A sanitizer must see each allocation as its own operators would make it.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
void* operator new(std::size_t bytes) {
  constexpr std::size_t kHugePage = 2 << 20;
  void* block = std::malloc(bytes == 0 ? 1 : bytes);
  if (block == nullptr) throw std::bad_alloc();
  if (bytes >= 2 * kHugePage) {
    const std::size_t skip = (0 - reinterpret_cast<std::uintptr_t>(block)) % kHugePage;
    madvise(static_cast<char*>(block) + skip, (bytes - skip) / kHugePage * kHugePage,
            MADV_HUGEPAGE);
  }
  return block;
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t) noexcept { std::free(block); }
#endif
