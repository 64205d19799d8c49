#include "core/system/cores.h"

#include <sched.h>

#include <algorithm>
#include <fstream>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace idealloc {
namespace {

// No quota reads "max" in version 2 of control groups, and -1 in version 1.
std::optional<unsigned> quota_in(const std::string& folder) {
  long long quota = 0;
  long long period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return {};
  return static_cast<unsigned>(std::min((quota - 1) / period + 1, 1LL << 20));
}

}  // namespace

// A container may see its own group at the top of the mount, so each ancestor is tried.
std::optional<unsigned> cpu_quota(const std::string& root) {
  std::optional<unsigned> least;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    const std::string mount = root + "/sys/fs/cgroup" + (controllers.empty() ? "" : "/cpu");
    for (path += '/'; path.starts_with('/');) {
      path.resize(path.rfind('/'));
      if (const auto quota = quota_in(mount + path))
        least = std::min(least.value_or(*quota), *quota);
    }
  }
  return least;
}

unsigned usable_cores(unsigned limit) {
  if (limit == 1) return 1;
  cpu_set_t allowed;
  const unsigned cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                             ? CPU_COUNT(&allowed)
                             : std::max(std::thread::hardware_concurrency(), 1U);
  return std::min({cores, cpu_quota().value_or(cores), limit > 0 ? limit : cores});
}

bool can_start_threads(unsigned count) {
  std::mutex gate;
  std::vector<std::jthread> threads;
  const std::lock_guard closed(gate);
  try {
    while (threads.size() < count)
      threads.emplace_back([&] { const std::lock_guard passed(gate); });
  } catch (const std::system_error&) {
    return false;
  }
  return true;
}

}  // namespace idealloc
