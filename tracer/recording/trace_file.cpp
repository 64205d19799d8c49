#include "tracer/recording/trace_file.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

#include "tracer/format/trace.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

using trace::kPid;

// Marks the file as in use until this process image ends. A mapping holds the lock, since the
// host may close any descriptor. NFS gives an exclusive lock only to one that may write.
void mark_in_use(const Text& path) {
  int descriptor = open_file(path.c_str(), O_RDWR);
  if (descriptor < 0) descriptor = open_file(path.c_str(), O_RDONLY);
  if (descriptor < 0) return;
  if (flock(descriptor, LOCK_EX | LOCK_NB) == 0) {
    void* page = mmap(nullptr, 1, PROT_NONE, MAP_SHARED, descriptor, 0);
    if (page != MAP_FAILED) madvise(page, 1, MADV_DONTFORK);
  }
  close_file(descriptor);
}

bool in_use(const Text& path) {
  const int descriptor = open_file(path.c_str(), O_RDONLY);
  if (descriptor < 0) return false;
  const bool locked = trace::is_being_written(descriptor);
  close_file(descriptor);
  return locked;
}

// An empty file counts as one, as does a trace that is cut within its first bytes.
bool is_other_than_trace(const Text& path) {
  const int descriptor = open_file(path.c_str(), O_RDONLY | O_NONBLOCK);
  if (descriptor < 0) return false;
  std::array<char, trace::kSignatureFrameHeader.size()> start{};
  const long count = syscall(SYS_read, descriptor, start.data(), start.size());
  close_file(descriptor);
  return count > 0 &&
         !trace::kSignatureFrameHeader.starts_with({start.data(), static_cast<std::size_t>(count)});
}

int create_new(const Text& path) {
  const int descriptor = open_file(path.c_str(), O_WRONLY | O_CREAT | O_EXCL);
  if (descriptor >= 0) mark_in_use(path);
  return descriptor;
}

bool keep_as_old(const Text& path) {
  const Text old = join(path.view(), trace::kOldSuffix);
  if (std::rename(path.c_str(), old.c_str()) != 0) return false;
  const Text old_tail = join(old.view(), trace::kTailSuffix);
  unlink(old_tail.c_str());
  std::rename(join(path.view(), trace::kTailSuffix).c_str(), old_tail.c_str());
  return true;
}

// Fails with EEXIST if the name cannot be had.
int take_over(const Text& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) == 0) {
    if (!S_ISREG(status.st_mode)) {  // Never rename a device, a link or a folder.
      errno = S_ISDIR(status.st_mode) ? EISDIR : ESPIPE;
      return -1;
    }
    const bool must_stay = in_use(path) || is_other_than_trace(path) ||
                           is_other_than_trace(join(path.view(), trace::kOldSuffix));
    if (!must_stay && !keep_as_old(path)) return -1;
  }
  return create_new(path);
}

// Two runs that start together take turns, by a file that only one can make: a folder cannot be
// locked on every file system. One that a killed run has left only delays us.
int take_over_in_turn(const Text& path) {
  const Text turn = join(path.view(), ".turn");
  const timespec pause{0, 1'000'000};
  for (int tries = 0; tries < 1000; ++tries) {
    const int made = open_file(turn.c_str(), O_WRONLY | O_CREAT | O_EXCL);
    if (made >= 0) close_file(made);
    if (made >= 0 || errno != EEXIST) break;
    syscall(SYS_nanosleep, &pause, nullptr);
  }
  const int descriptor = take_over(path);
  const KeepErrno keep_errno;
  unlink(turn.c_str());
  return descriptor;
}

Text with_number(std::string_view path, std::uint64_t number) {
  std::size_t dot = path.rfind('.');
  if (dot <= path.rfind('/') + 1) dot = std::string_view::npos;
  return join(before(path, dot), ".", number, from(path, dot));
}

Text with_pid(std::string_view pattern) {
  const auto pid = static_cast<std::uint64_t>(getpid());
  if (pattern.find(kPid) == std::string_view::npos) return with_number(pattern, pid);
  Text path;
  for (std::size_t at = 0; (at = pattern.find(kPid)) != std::string_view::npos;) {
    path << before(pattern, at) << pid;
    pattern = from(pattern, at + kPid.size());
  }
  return path << pattern;
}

}  // namespace

int create_trace(std::string_view pattern, bool first_of_run, Text& path) {
  if (first_of_run && pattern.find(kPid) == std::string_view::npos) {
    path = join(pattern);
    const int descriptor = take_over_in_turn(path);
    if (descriptor >= 0 || errno != EEXIST) return descriptor;
  }
  const Text plain = with_pid(pattern);
  for (std::uint64_t image = 1;; ++image) {
    path = image == 1 ? plain : with_number(plain.view(), image);
    const int descriptor = create_new(path);
    if (descriptor >= 0 || errno != EEXIST) return descriptor;
  }
}

namespace {

// High enough that the host gets the descriptor numbers it would get without us.
constexpr int kParkingDescriptor = 1023;

int allocate(int descriptor, std::size_t bytes) {
  if (!within_file_size_limit(bytes)) return EFBIG;
  if (syscall(SYS_fallocate, descriptor, 0, 0, bytes) == 0) return 0;
  if (errno != EOPNOTSUPP) return errno;
  static std::array<char, 1 << 16> zeros;
  for (std::size_t done = 0; done < bytes; done += zeros.size()) {
    const std::string_view chunk(zeros.data(), std::min(zeros.size(), bytes - done));
    if (const int error = write_at(descriptor, chunk, done)) return error;
  }
  return 0;
}

}  // namespace

int TraceFile::create(std::string_view pattern, bool first_of_run) {
  if (identity_.is_at(parked_)) close_file(parked_);
  identity_ = {};
  const int descriptor = create_trace(pattern, first_of_run, path_);
  if (descriptor < 0) return errno;
  identity_ = FileIdentity::of(descriptor);
  park_or_close(descriptor);
  return 0;
}

// An open descriptor keeps working after the host drops privileges or changes its root.
void TraceFile::park_or_close(int descriptor) {
  parked_ = static_cast<int>(syscall(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, kParkingDescriptor));
  close_file(descriptor);
}

int TraceFile::Write::to(int descriptor) const {
  if (!file->identity_.is_at(descriptor)) return ESTALE;
  if (const int failure = write_at(descriptor, bytes, position)) return failure;
  if (cut && ftruncate(descriptor, static_cast<off_t>(position + bytes.size())) != 0) return errno;
  return 0;
}

int TraceFile::write(std::string_view bytes, std::uint64_t position, bool cut) {
  Write write{this, bytes, position, cut, 0};
  if (identity_.is_at(parked_)) return write.to(parked_);
  const int descriptor = open_file(path_.c_str(), O_WRONLY);
  if (descriptor < 0) return errno == EMFILE ? write_with_own_descriptors(write) : errno;
  const int error = write.to(descriptor);
  park_or_close(descriptor);
  return error;
}

// The host has used up its descriptors. A task that shares our memory but has a copy of the
// descriptor table can close one. It sends no signal, so the host's wait() does not see it.
int TraceFile::write_with_own_descriptors(Write& write) {
  alignas(64) static std::array<char, 32 << 10> stack;
  const auto task = [](void* argument) {
    auto& request = *static_cast<Write*>(argument);
    close_file(0);
    const int descriptor = open_file(request.file->path_.c_str(), O_WRONLY);
    request.error = descriptor < 0 ? errno : request.to(descriptor);
    return 0;
  };
  write.error = EMFILE;
  const int pid = clone(task, stack.data() + stack.size(), CLONE_VM | CLONE_VFORK, &write);
  if (pid > 0) syscall(SYS_wait4, pid, nullptr, __WCLONE, nullptr);
  return write.error;
}

void* TraceFile::map_tail(std::size_t bytes, void* address) const {
  remove_tail();
  const int descriptor =
      open_file(join(path_.view(), trace::kTailSuffix).c_str(), O_RDWR | O_CREAT | O_EXCL);
  if (descriptor < 0) return nullptr;
  void* memory = MAP_FAILED;
  if (allocate(descriptor, bytes) == 0) {
    const int flags = MAP_SHARED | (address != nullptr ? MAP_FIXED : 0);
    memory = mmap(address, bytes, PROT_READ | PROT_WRITE, flags, descriptor, 0);
  }
  close_file(descriptor);
  if (memory == MAP_FAILED) {
    remove_tail();
    return nullptr;
  }
  madvise(memory, bytes, MADV_DONTFORK);
  return memory;
}

void TraceFile::remove_tail() const { unlink(join(path_.view(), trace::kTailSuffix).c_str()); }

}  // namespace idealloc::tracer
