#include "apps/trials/runner.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstring>
#include <list>
#include <thread>

#include "apps/commands/support/child.h"
#include "apps/commands/support/preload.h"
#include "apps/commands/support/processes.h"
#include "core/system/control_groups.h"
#include "core/system/parallel.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

using namespace std::chrono_literals;

// A chunk takes milliseconds, or seconds if its blocks are huge.
constexpr auto kLongestChunk = 120s;

class TrialProcess {
 public:
  TrialProcess(const Environment& environment, const MemoryFile& script,
               const trial::Setup& setup) {
    report_file_.append(std::string(sizeof(trial::Report), '\0'));
    void* shared = mmap(nullptr, sizeof(trial::Report), PROT_READ | PROT_WRITE, MAP_SHARED,
                        report_file_.descriptor(), 0);
    if (shared == MAP_FAILED) throw std::bad_alloc();
    report_ = new (shared) trial::Report{setup};
    spawn(environment, script);
  }
  ~TrialProcess() {
    if (pid_ > 0 && kill(pid_, SIGKILL) == 0) waitpid(pid_, nullptr, 0);
    munmap(report_, sizeof(trial::Report));
  }
  TrialProcess(const TrialProcess&) = delete;
  TrialProcess& operator=(const TrialProcess&) = delete;

  // It kills a process that takes more than `limit`, or hangs.
  bool has_ended(Bytes limit) {
    if (waitpid(pid_, &status_, WNOHANG) != 0) return pid_ = 0, true;
    const auto now = std::chrono::steady_clock::now();
    if (std::exchange(chunks_read_, report_->chunks_read) != chunks_read_) progressed_ = now;
    if (anonymous_bytes_of(pid_).value_or(0) > limit)
      stopped_for_ = fmt::format("out of memory: stopped at {}, its share of what is available",
                                 binary_size(limit));
    if (now - progressed_ > kLongestChunk) stopped_for_ = "stopped, since it made no progress";
    if (!stopped_for_.empty()) kill(pid_, SIGKILL);
    return false;
  }

  const trial::Report& report() const { return *report_; }

  std::string complaint() const {
    std::string text(300, '\0');
    text.resize(std::max<ssize_t>(pread(errors_.descriptor(), text.data(), text.size(), 0), 0));
    return printable(trimmed(text.substr(0, text.find('\n'))));
  }

  std::string failure() const {
    // The loader goes on without the library.
    if (complaint().find("cannot be preloaded") != std::string::npos)
      return "its library cannot be loaded";
    if (report_->ending == trial::Ending::Done) return "";
    if (report_->ending == trial::Ending::NoMemory) return "out of memory: an allocation failed";
    if (report_->ending == trial::Ending::NoThread) return "a thread could not be started";
    if (!stopped_for_.empty()) return stopped_for_;
    if (WIFSIGNALED(status_) && WTERMSIG(status_) == SIGKILL)
      return "killed, probably for want of memory";
    return "crashed: " + describe_status(status_);
  }

 private:
  void spawn(Environment environment, const MemoryFile& script) {
    for (const auto& [name, value] : own_environment()) {
      if (!is_allocators_variable(name)) environment.try_emplace(name, value);
    }
    std::vector<std::string> assignments;
    for (const auto& [name, value] : environment) assignments.push_back(name + "=" + value);
    std::vector<char*> pointers;
    for (std::string& assignment : assignments) pointers.push_back(assignment.data());
    pointers.push_back(nullptr);

    std::string program = find_beside_libraries("idealloc-trial");
    const std::array<char*, 2> words{program.data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, errors_.descriptor(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, errors_.descriptor(), STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, script.descriptor(), trial::kScriptDescriptor);
    posix_spawn_file_actions_adddup2(&actions, report_file_.descriptor(), trial::kReportDescriptor);
    std::signal(SIGCHLD, SIG_DFL);
    const int error =
        posix_spawn(&pid_, words[0], &actions, nullptr, words.data(), pointers.data());
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0)
      throw Error(fmt::format("{}: cannot run it: {}", printable(program), std::strerror(error)));
  }

  MemoryFile report_file_;
  MemoryFile errors_;
  trial::Report* report_;
  pid_t pid_ = 0;
  int status_ = 0;
  std::string stopped_for_;
  std::uint64_t chunks_read_ = 0;
  std::chrono::steady_clock::time_point progressed_ = std::chrono::steady_clock::now();
};

void take_results(const TrialProcess& process, Trial& trial) {
  const trial::Report& report = process.report();
  trial.failure = process.failure();
  trial.complaint = process.complaint();
  trial.usage = {
      report.peak, static_cast<Bytes>(report.mean), {report.curve.begin(), report.curve.end()}};
  trial.seconds = static_cast<double>(report.nanoseconds) / 1e9;
  trial.has_background_threads = report.has_background_threads;
}

}  // namespace

bool is_allocators_variable(std::string_view name) {
  return is_among(name, "LD_PRELOAD GLIBC_TUNABLES") || name.starts_with("MALLOC_") ||
         name.starts_with("MIMALLOC_") || name.starts_with("TCMALLOC_");
}

LoadedAllocator probe(const Environment& environment) {
  TrialProcess process(environment, MemoryFile(), {});
  while (!process.has_ended(kMaxBytes)) std::this_thread::sleep_for(200us);
  if (!process.failure().empty()) return {};
  return {process.report().library.data(), process.report().version.data()};
}

void run_trials(const Script& script, Trials& trials,
                const std::function<void(std::string_view)>& status) {
  const Bytes memory = available_memory().value_or(kMaxBytes) / 2;
  const Bytes expected = trials.traced.usage ? trials.traced.usage->peak : trials.traced.max_load;
  const Bytes at_once = std::clamp<Bytes>(memory / 3 / (expected + (16 << 20)), 1, usable_cores(0));

  std::list<std::pair<TrialProcess, Trial*>> running;
  std::size_t started = 0;
  Bytes todays_start = 0;
  while (started < trials.all.size() || !running.empty()) {
    for (; started < trials.all.size() && std::ssize(running) < at_once; ++started) {
      running.emplace_back(
          std::piecewise_construct,
          std::forward_as_tuple(trials.all[started].environment, script.file(), script.setup()),
          std::tuple(&trials.all[started]));
    }
    std::this_thread::sleep_for(2ms);
    std::uint64_t chunks = (started - running.size()) * script.chunks();
    for (const auto& [process, trial] : running) chunks += process.report().chunks_read;
    status(fmt::format("{}: {}%", counted(trials.all.size(), "trial"),
                       100 * chunks / (trials.all.size() * script.chunks())));
    running.remove_if([&](auto& one) {
      if (!one.first.has_ended(memory / at_once)) return false;
      take_results(one.first, *one.second);
      if (one.second == trials.all.data()) todays_start = one.first.report().bytes_at_start;
      return true;
    });
  }

  // The C library's and the traced allocator's own data are in a trial's memory, and also in what
  // the trace has outside its heap.
  const Bytes counted_twice = std::max<Bytes>(todays_start - trials.traced.heap_at_start, 0);
  for (Trial& trial : trials.all) {
    trial.usage.peak -= counted_twice;
    trial.usage.mean -= counted_twice;
    for (Bytes& bytes : trial.usage.curve) bytes = std::max<Bytes>(bytes - counted_twice, 0);
  }
}

}  // namespace idealloc
