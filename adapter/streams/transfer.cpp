#include "adapter/streams/transfer.h"

#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>

namespace idealloc {
namespace {

// RWF_DONTCACHE, from Linux 6.14. Pages that were cached before stay so.
constexpr int kDontCache = 0x80;
constexpr off_t kAtPosition = -1;

std::chrono::nanoseconds time_of_thread() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

// An older kernel, a pipe and some file systems refuse the flag. Any other error shows again
// without it.
template <typename Plain, typename Flagged>
ssize_t Transfer::move_bytes(Plain plain, Flagged flagged) {
  if (cache_ == Cache::Avoided) {
    if (const ssize_t count = flagged(); count >= 0) return count;
    cache_ = Cache::Unavoidable;
  }
  if (cache_ == Cache::Unavoidable) return plain();
  const auto start = time_of_thread();
  const ssize_t count = plain();
  if (count < 0) return count;
  behind_ = std::max(behind_ + (time_of_thread() - start) - std::chrono::nanoseconds(count), {});
  if (behind_ >= patience_) cache_ = Cache::Avoided;
  return count;
}

ssize_t Transfer::read(int descriptor, std::span<char> into) {
  const iovec part{into.data(), into.size()};
  return move_bytes([&] { return ::read(descriptor, into.data(), into.size()); },
                    [&] { return preadv2(descriptor, &part, 1, kAtPosition, kDontCache); });
}

ssize_t Transfer::write(int descriptor, std::string_view bytes) {
  const iovec part{const_cast<char*>(bytes.data()), bytes.size()};
  return move_bytes([&] { return ::write(descriptor, bytes.data(), bytes.size()); },
                    [&] { return pwritev2(descriptor, &part, 1, kAtPosition, kDontCache); });
}

}  // namespace idealloc
