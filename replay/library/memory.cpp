#include "replay/library/memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "tracer/system/system.h"

namespace idealloc::replay {
namespace {

using tracer::KeepErrno;

constexpr std::size_t kMostBytesSimplyZeroed = 128 << 10;

// Of the whole file, whose size must be `bytes` unless that is 0.
void* map_file(const char* path, int flags, int protection, std::size_t& bytes) {
  const KeepErrno keep_errno;
  const int descriptor = tracer::open_file(path, flags | O_NONBLOCK);
  if (descriptor < 0) return nullptr;
  void* memory = MAP_FAILED;
  struct stat status {};
  if (fstat(descriptor, &status) == 0 &&
      (bytes == 0 || bytes == static_cast<std::size_t>(status.st_size))) {
    bytes = status.st_size;
    memory = mmap(nullptr, bytes, protection, flags == O_RDONLY ? MAP_PRIVATE : MAP_SHARED,
                  descriptor, 0);
  }
  tracer::close_file(descriptor);
  return memory != MAP_FAILED ? memory : nullptr;
}

std::size_t padding(const void* address, std::size_t alignment) {
  return -reinterpret_cast<std::uintptr_t>(address) % alignment;
}

}  // namespace

std::string_view map_for_reading(const char* path) {
  std::size_t bytes = 0;
  const auto* start = static_cast<const char*>(map_file(path, O_RDONLY, PROT_READ, bytes));
  return {start, start != nullptr ? bytes : 0};
}

void* map_shared(const char* path, std::size_t bytes) {
  return map_file(path, O_RDWR, PROT_READ | PROT_WRITE, bytes);
}

char* map_zeros(std::size_t bytes, std::size_t alignment) {
  const KeepErrno keep_errno;
  void* memory = mmap(nullptr, bytes + alignment, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return memory != MAP_FAILED ? static_cast<char*>(memory) + padding(memory, alignment) : nullptr;
}

void prefer_huge_pages(void* start, std::size_t bytes) {
  const KeepErrno keep_errno;
  madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

void drop_pages(std::string_view bytes) {
  const KeepErrno keep_errno;
  const auto page = static_cast<std::size_t>(getpagesize());
  bytes.remove_prefix(std::min(padding(bytes.data(), page), bytes.size()));
  if (bytes.size() >= page)
    madvise(const_cast<char*>(bytes.data()), bytes.size() / page * page, MADV_DONTNEED);
}

// A page that is not resident may be in swap, so it is discarded.
void fill_with_zeros(void* block, std::size_t bytes) {
  auto* next = static_cast<char*>(block);
  char* const end = next + bytes;
  if (bytes > kMostBytesSimplyZeroed) {
    const KeepErrno keep_errno;
    const auto page = static_cast<std::size_t>(getpagesize());
    next = std::fill_n(next, std::min(padding(next, page), bytes), 0);
    std::array<unsigned char, 512> resident{};
    for (std::size_t pages = 0; (pages = std::min((end - next) / page, resident.size())) > 0 &&
                                mincore(next, pages * page, resident.data()) == 0;) {
      for (std::size_t first = 0, after = 0; first < pages; first = after) {
        const int state = resident[first] & 1;
        while (after < pages && (resident[after] & 1) == state) ++after;
        const std::size_t run = (after - first) * page;
        if (state != 0 || madvise(next, run, MADV_DONTNEED) != 0) std::memset(next, 0, run);
        next += run;
      }
    }
  }
  std::memset(next, 0, end - next);
}

}  // namespace idealloc::replay
