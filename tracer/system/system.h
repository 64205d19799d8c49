// The operating system, used so that the host cannot tell.
#pragma once

#include <pthread.h>
#include <sys/single_threaded.h>
#include <sys/stat.h>
#include <sys/types.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <ctime>
#include <string_view>

namespace idealloc::tracer {

// Who is calling the allocator on this thread. Only the host's calls are recorded.
enum class Caller : std::uint8_t { Host, Allocator, Tracer };
inline constinit thread_local Caller current_caller = Caller::Host;

class CallingAs {
 public:
  explicit CallingAs(Caller caller) : previous_(current_caller) { current_caller = caller; }
  ~CallingAs() { current_caller = previous_; }
  CallingAs(const CallingAs&) = delete;
  CallingAs& operator=(const CallingAs&) = delete;

 private:
  Caller previous_;
};

class KeepErrno {
 public:
  KeepErrno() = default;
  ~KeepErrno() { errno = saved_; }
  KeepErrno(const KeepErrno&) = delete;
  KeepErrno& operator=(const KeepErrno&) = delete;

 private:
  int saved_ = errno;
};

// Runs slow work under the process's one `lock`: with signals blocked, so that no handler meets
// the lock held, and on a stack of our own, since the host's may be a small coroutine's.
void run_exclusively(pthread_mutex_t& lock, void (*work)(void*), void* argument);

// Where makecontext's functions return to. It looks like a call site, but has no frame.
std::uintptr_t coroutine_exit();

// Bare system calls: glibc's are cancellation points, and hosts interpose them.
int open_file(const char* path, int flags);
void close_file(int descriptor);
// Returns 0 or an errno value. Never raises SIGXFSZ.
int write_at(int descriptor, std::string_view bytes, std::uint64_t position);
bool within_file_size_limit(std::uint64_t bytes);

std::uint64_t random_id();

// The kernel's own clock_gettime, or else glibc's. Libraries such as libfaketime replace that name,
// and may allocate.
using ReadClock = int (*)(clockid_t, timespec*);
extern constinit std::atomic<ReadClock> read_clock;
std::int64_t microseconds_of(clockid_t clock);
// The clock that all processes share.
inline std::int64_t monotonic_microseconds() { return microseconds_of(CLOCK_MONOTONIC); }

// Zeroes the whole pages of one of the tracer's large buffers, and makes them shared memory. The
// kernel's count of the host's anonymous memory then stays what it would be without the tracer. A
// forked child must call it again before it uses the buffer.
void move_out_of_anonymous_memory(void* buffer, std::size_t bytes);

// Tells whether a descriptor still means the file that it did.
struct FileIdentity {
  dev_t device = 0;
  ino_t inode = 0;

  static FileIdentity of(int descriptor);
  bool is_at(int descriptor) const { return inode != 0 && of(descriptor) == *this; }
  bool operator==(const FileIdentity&) const = default;
};

// Warnings go only to the file that standard error is when this is called.
void remember_standard_error();
// Writes one line. Call it with signals blocked.
void warn(std::string_view message);

// A lock that is only ever tried, and so cannot hang the host.
// All zeros is unlocked.
class BusyFlag {
 public:
  // With one thread, only a signal handler can come between, and it is done before we go on.
  [[gnu::always_inline]] bool try_lock() {
    if (__libc_single_threaded == 0) return !is_busy_.exchange(true);
    const bool was_busy = seems_busy();
    is_busy_.store(true, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return !was_busy;
  }

  void unlock() { is_busy_.store(false, std::memory_order_release); }
  bool seems_busy() const { return is_busy_.load(std::memory_order_relaxed); }

 private:
  std::atomic<bool> is_busy_{};
};

}  // namespace idealloc::tracer
