#include "apps/trials/real_run.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>

#include "apps/commands/support/processes.h"
#include "apps/trials/runner.h"

namespace idealloc {
namespace {

class MemoryWatcher {
 public:
  // It looks each millisecond, or less often if that would take over a tenth of a core.
  std::chrono::microseconds poll() {
    const double now = seconds();
    if (polls_++ % 8 == 0 || now < 0.02) processes_ = descendants();
    for (const pid_t process : processes_) {
      const auto bytes = anonymous_bytes_of(process);
      if (!bytes) continue;
      Seen& seen = seen_.try_emplace(process, Seen{now, now}).first->second;
      seen.peak = std::max(seen.peak, *bytes);
      seen.area += static_cast<double>(*bytes) * (now - std::exchange(seen.last, now));
    }
    return std::chrono::microseconds(
        std::max<std::int64_t>(1000, static_cast<std::int64_t>(1e7 * (seconds() - now))));
  }

  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  Usage largest() const {
    Usage usage;
    for (const auto& [process, seen] : seen_) {
      if (seen.peak > usage.peak)
        usage = {seen.peak, seen.last > seen.first
                                ? static_cast<Bytes>(seen.area / (seen.last - seen.first))
                                : seen.peak};
    }
    return usage;
  }

 private:
  struct Seen {
    double first;
    double last;
    Bytes peak = 0;
    double area = 0;
  };

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::uint64_t polls_ = 0;
  std::vector<pid_t> processes_;
  std::map<pid_t, Seen> seen_;
};

}  // namespace

RealRun run_program(const Child& child, char* const* words, const Environment& environment) {
  const auto prepare = [&] {
    for (const auto& [name, value] : own_environment()) {
      if (is_allocators_variable(name)) unsetenv(name.c_str());
    }
    for (const auto& [name, value] : environment) setenv(name.c_str(), value.c_str(), 1);
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
  };
  // Each run gets the same input, if that is a file.
  const off_t input = lseek(STDIN_FILENO, 0, SEEK_CUR);
  MemoryWatcher watcher;
  const int status = child.run(
      words, [&] { return watcher.poll(); }, prepare);
  lseek(STDIN_FILENO, input, SEEK_SET);
  if (WIFSIGNALED(status) &&
      (WTERMSIG(status) == SIGINT || WTERMSIG(status) == SIGTERM || WTERMSIG(status) == SIGHUP))
    exit_with_status(status);
  return {watcher.largest(), watcher.seconds(), status == 0 ? "" : describe_status(status)};
}

}  // namespace idealloc
