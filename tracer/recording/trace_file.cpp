#include "tracer/recording/trace_file.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/format/format.h"
#include "tracer/recording/naming.h"

namespace idealloc::tracer {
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
