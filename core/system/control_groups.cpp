#include "core/system/control_groups.h"

#include <algorithm>
#include <fstream>
#include <vector>

namespace idealloc {
namespace {

// A container may see its own group at the top of the mount, so each ancestor is listed.
std::vector<std::string> group_folders(const std::string& root, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() &&
        ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    const std::string mount =
        root + "/sys/fs/cgroup" + (controllers.empty() ? "" : "/" + controller);
    for (path += '/'; path.starts_with('/');) {
      path.resize(path.rfind('/'));
      folders.push_back(mount + path);
    }
  }
  return folders;
}

std::optional<std::int64_t> number_after(const std::string& key, const std::string& path) {
  std::ifstream file(path);
  std::int64_t number = 0;
  for (std::string word; file >> word;) {
    if (word == key && file >> number) return number;
  }
  return {};
}

}  // namespace

// No quota reads "max" in version 2 of control groups, and -1 in version 1.
std::optional<unsigned> cpu_quota(const std::string& root) {
  std::optional<unsigned> least;
  for (const std::string& folder : group_folders(root, "cpu")) {
    long long quota = 0;
    long long period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
      std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
      std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    if (quota <= 0 || period <= 0) continue;
    const auto cores = static_cast<unsigned>(std::min((quota - 1) / period + 1, 1LL << 20));
    least = std::min(least.value_or(cores), cores);
  }
  return least;
}

std::optional<std::int64_t> available_memory(const std::string& root) {
  std::optional<std::int64_t> least = number_after("MemAvailable:", root + "/proc/meminfo");
  if (least) *least *= 1024;
  for (const std::string& folder : group_folders(root, "memory")) {
    std::int64_t left = 0;
    if (!(std::ifstream(folder + "/memory.max") >> left) &&
        !(std::ifstream(folder + "/memory.limit_in_bytes") >> left))
      continue;
    // The rest of what the group uses is cache, which gives way.
    for (const char* key : {"anon", "total_rss", "shmem"})
      left -= std::min(left, number_after(key, folder + "/memory.stat").value_or(0));
    least = std::min(least.value_or(left), left);
  }
  return least;
}

}  // namespace idealloc
