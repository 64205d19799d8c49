#include "tracer/replay/memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>

#include "tracer/system/system.h"

namespace idealloc::replay {
namespace {

using tracer::KeepErrno;

constexpr std::size_t kMostBytesSimplyZeroed = 128 << 10;
constexpr int kCollapse =
    25;  // MADV_COLLAPSE, from Linux 6.1. An older one does it later by itself.
constexpr int kFresh = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

std::size_t page_bytes() { return static_cast<std::size_t>(getpagesize()); }

std::size_t padding(const void* address, std::size_t alignment) {
  return -reinterpret_cast<std::uintptr_t>(address) % alignment;
}

char* map(const void* start, std::size_t bytes, long protection, long flags, long descriptor = -1) {
  const long address = syscall(SYS_mmap, start, bytes, protection, flags, descriptor, 0L);
  return address != -1 ? reinterpret_cast<char*>(address) : nullptr;
}

bool advise(const char* start, std::size_t bytes, int advice) {
  return syscall(SYS_madvise, start, bytes, advice) == 0;
}

template <typename Act>
void on_whole_pages(std::string_view bytes, Act act) {
  const KeepErrno keep_errno;
  bytes.remove_prefix(std::min(padding(bytes.data(), page_bytes()), bytes.size()));
  if (bytes.size() >= page_bytes()) act(bytes.data(), bytes.size() / page_bytes() * page_bytes());
}

}  // namespace

std::string_view map_for_reading(const char* path) {
  const KeepErrno keep_errno;
  const int descriptor = tracer::open_file(path, O_RDONLY | O_NONBLOCK);
  if (descriptor < 0) return {};
  struct stat status {};
  const char* start = fstat(descriptor, &status) == 0
                          ? map(nullptr, status.st_size, PROT_READ, MAP_PRIVATE, descriptor)
                          : nullptr;
  tracer::close_file(descriptor);
  return {start, start != nullptr ? static_cast<std::size_t>(status.st_size) : 0};
}

void* attach_shared(int segment, std::size_t bytes) {
  const KeepErrno keep_errno;
  shmid_ds status{};
  if (shmctl(segment, IPC_STAT, &status) != 0 || status.shm_segsz != bytes) return nullptr;
  void* memory = shmat(segment, nullptr, 0);
  return memory != MAP_FAILED ? memory : nullptr;
}

char* map_zeros(std::size_t bytes, std::size_t alignment) {
  const KeepErrno keep_errno;
  char* memory = map(nullptr, bytes + alignment, PROT_READ | PROT_WRITE, kFresh);
  return memory != nullptr ? memory + padding(memory, alignment) : nullptr;
}

void drop_pages(std::string_view bytes) {
  on_whole_pages(bytes,
                 [](const char* start, std::size_t size) { advise(start, size, MADV_DONTNEED); });
}

void renew_pages(std::string_view bytes) {
  on_whole_pages(bytes, [](const char* start, std::size_t size) {
    map(start, size, PROT_READ | PROT_WRITE, kFresh | MAP_FIXED);
  });
}

void unmap_pages(std::string_view bytes) {
  on_whole_pages(bytes,
                 [](const char* start, std::size_t size) { syscall(SYS_munmap, start, size); });
}

void allow_huge_pages(std::string_view bytes, bool are_allowed) {
  on_whole_pages(bytes, [=](const char* start, std::size_t size) {
    advise(start, size, are_allowed ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  });
}

bool is_nearly_all_resident(const char* start) {
  const KeepErrno keep_errno;
  std::array<unsigned char, kHugePage / 4096> resident{};
  if (mincore(const_cast<char*>(start), kHugePage, resident.data()) != 0) return false;
  const auto pages = std::ranges::count_if(resident, [](unsigned char page) { return page & 1; });
  return static_cast<std::size_t>(pages) * page_bytes() >= kHugePage - kHugePage / 32;
}

void join_into_huge_page(const char* start) {
  const KeepErrno keep_errno;
  advise(start, kHugePage, kCollapse);
}

// A page that is not resident may be in swap, so it is discarded.
void fill_with_zeros(void* block, std::size_t bytes) {
  auto* next = static_cast<char*>(block);
  char* const end = next + bytes;
  if (bytes > kMostBytesSimplyZeroed) {
    const KeepErrno keep_errno;
    const std::size_t page = page_bytes();
    next = std::fill_n(next, std::min(padding(next, page), bytes), 0);
    std::array<unsigned char, 512> resident{};
    for (std::size_t pages = 0; (pages = std::min((end - next) / page, resident.size())) > 0 &&
                                mincore(next, pages * page, resident.data()) == 0;) {
      for (std::size_t first = 0, after = 0; first < pages; first = after) {
        const int state = resident[first] & 1;
        while (after < pages && (resident[after] & 1) == state) ++after;
        const std::size_t run = (after - first) * page;
        if (state != 0 || !advise(next, run, MADV_DONTNEED)) std::memset(next, 0, run);
        next += run;
      }
    }
  }
  std::memset(next, 0, end - next);
}

// The file's second number is the resident pages.
std::size_t resident_bytes() {
  const KeepErrno keep_errno;
  const int descriptor = tracer::open_file("/proc/self/statm", O_RDONLY);
  if (descriptor < 0) return 0;
  std::array<char, 48> text{};
  syscall(SYS_read, descriptor, text.data(), text.size());
  tracer::close_file(descriptor);
  std::size_t pages = 0;
  if (const char* space = std::ranges::find(text, ' '); space != text.end())
    std::from_chars(space + 1, text.end(), pages);
  return pages * page_bytes();
}

std::uint64_t address_space_limit() {
  rlimit space{RLIM_INFINITY, RLIM_INFINITY};
  rlimit data = space;
  getrlimit(RLIMIT_AS, &space);
  getrlimit(RLIMIT_DATA, &data);
  return std::min(space.rlim_cur, data.rlim_cur);
}

}  // namespace idealloc::replay
