#include "tracer/system/system.h"

#include <fcntl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <gnu/libc-version.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <array>
#include <csignal>
#include <ctime>

#include "tracer/system/dynamic_symbols.h"
#include "tracer/system/objects.h"
#include "tracer/system/text.h"

namespace idealloc::tracer {
namespace {

// Guarded by the lock of run_exclusively.
struct PrivateStack {
  alignas(64) std::array<char, 256 << 10> bytes;
  ucontext_t host;
  ucontext_t tracer;
  void (*work)(void*);
  void* argument;
  std::uintptr_t exit_address;
} private_stack;

FileIdentity standard_error;

void run_work() {
  private_stack.exit_address = reinterpret_cast<std::uintptr_t>(__builtin_return_address(0));
  private_stack.work(private_stack.argument);
}

int find_clock_and_read(clockid_t clock, timespec* time) {
  const link_map* vdso = object_at(reinterpret_cast<void*>(getauxval(AT_SYSINFO_EHDR)));
  void* function = vdso != nullptr ? find_function(*vdso, "__vdso_clock_gettime") : nullptr;
  if (function == nullptr)
    function = find_function(*object_at(gnu_get_libc_version()), "clock_gettime");
  read_clock = reinterpret_cast<ReadClock>(function);
  return read_clock.load()(clock, time);
}

bool is_pending(int signal) {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, signal) == 1;
}

void discard_pending(int signal) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  const timespec now{};
  syscall(SYS_rt_sigtimedwait, &only, nullptr, &now, _NSIG / 8);
}

}  // namespace

constinit std::atomic<ReadClock> read_clock = find_clock_and_read;

void run_exclusively(pthread_mutex_t& lock, void (*work)(void*), void* argument) {
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  const std::uint64_t all_signals = ~std::uint64_t{0};
  std::uint64_t host_mask = 0;
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all_signals, &host_mask, sizeof host_mask);
  pthread_mutex_lock(&lock);

  private_stack.work = work;
  private_stack.argument = argument;
  getcontext(&private_stack.tracer);
  private_stack.tracer.uc_stack = {private_stack.bytes.data(), 0, private_stack.bytes.size()};
  private_stack.tracer.uc_link = &private_stack.host;
  makecontext(&private_stack.tracer, run_work, 0);
  swapcontext(&private_stack.host, &private_stack.tracer);

  pthread_mutex_unlock(&lock);
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, &host_mask, nullptr, sizeof host_mask);
}

std::uintptr_t coroutine_exit() { return private_stack.exit_address; }

int open_file(const char* path, int flags) {
  return static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY, 0666));
}

void close_file(int descriptor) { syscall(SYS_close, descriptor); }

bool within_file_size_limit(std::uint64_t bytes) {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) != 0 || bytes <= limit.rlim_cur;
}

int write_at(int descriptor, std::string_view bytes, std::uint64_t position) {
  if (!within_file_size_limit(position + bytes.size())) return EFBIG;
  while (!bytes.empty()) {
    const long count = syscall(SYS_pwrite64, descriptor, bytes.data(), bytes.size(), position);
    if (count <= 0) return count < 0 ? errno : ENOSPC;
    bytes.remove_prefix(static_cast<std::size_t>(count));
    position += static_cast<std::uint64_t>(count);
  }
  return 0;
}

std::uint64_t random_id() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  auto id = static_cast<std::uint64_t>(now.tv_sec * 1'000'000'000 + now.tv_nsec) ^
            (static_cast<std::uint64_t>(getpid()) << 40);
  syscall(SYS_getrandom, &id, sizeof id, GRND_NONBLOCK);
  return id | 1;
}

std::int64_t microseconds_of(clockid_t clock) {
  timespec now{};
  read_clock.load()(clock, &now);
  return now.tv_sec * 1'000'000 + now.tv_nsec / 1000;
}

void move_out_of_anonymous_memory(void* buffer, std::size_t bytes) {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const auto start = (reinterpret_cast<std::uintptr_t>(buffer) + page - 1) / page * page;
  const auto end = (reinterpret_cast<std::uintptr_t>(buffer) + bytes) / page * page;
  // A call that fails may have unmapped what was there.
  for (const int kind : {MAP_SHARED, MAP_PRIVATE}) {
    if (syscall(SYS_mmap, start, end - start, PROT_READ | PROT_WRITE,
                kind | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != -1)
      return;
  }
}

FileIdentity FileIdentity::of(int descriptor) {
  struct stat status {};
  if (fstat(descriptor, &status) != 0) return {};
  return {status.st_dev, status.st_ino};
}

void remember_standard_error() { standard_error = FileIdentity::of(STDERR_FILENO); }

void warn(std::string_view message) {
  if (!standard_error.is_at(STDERR_FILENO)) return;
  const Text line = join("idealloc: ", message, "\n");
  const bool had_pipe_signal = is_pending(SIGPIPE);
  const bool had_size_signal = is_pending(SIGXFSZ);
  if (syscall(SYS_write, STDERR_FILENO, line.c_str(), line.view().size()) >= 0) return;
  if (errno == EPIPE && !had_pipe_signal) discard_pending(SIGPIPE);
  if (errno == EFBIG && !had_size_signal) discard_pending(SIGXFSZ);
}

}  // namespace idealloc::tracer
