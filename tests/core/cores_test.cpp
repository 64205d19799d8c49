#include "core/system/parallel.h"

#include <doctest/doctest.h>

#include "core/system/control_groups.h"
#include "support/sandbox.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("the CPU quota is the tightest of a group and those above it") {
  const Sandbox box;
  const auto quota_after = [&](const std::string& script) {
    box.run("mkdir -p proc/self sys/fs/cgroup/{a/b,cpu}; cd sys/fs/cgroup; " + script);
    return cpu_quota(box.path(""));
  };
  CHECK(!quota_after(""));
  CHECK(!quota_after("echo 0::/a/b > ../../../proc/self/cgroup; echo max 100000 > a/b/cpu.max"));
  CHECK(quota_after("echo 250000 100000 > a/cpu.max") == 3U);
  CHECK(quota_after("echo 50000 100000 > cpu.max") == 1U);
  CHECK(
      !quota_after("printf '5:cpuset:/a\\n4:cpu,cpuacct:/hidden\\n' > ../../../proc/self/cgroup; "
                   "echo -1 > cpu/cpu.cfs_quota_us; echo 100000 > cpu/cpu.cfs_period_us"));
  CHECK(quota_after("echo 200000 > cpu/cpu.cfs_quota_us") == 2U);
}

TEST_CASE("the available memory is the least that the machine and any group have left") {
  const Sandbox box;
  const auto bytes_after = [&](const std::string& script) {
    box.run("mkdir -p proc/self sys/fs/cgroup/a/b; " + script);
    return available_memory(box.path(""));
  };
  CHECK(!bytes_after(""));
  CHECK(bytes_after("printf 'MemFree: 1 kB\\nMemAvailable: 8 kB\\n' > proc/meminfo") == 8192);
  CHECK(bytes_after("echo 0::/a/b > proc/self/cgroup; echo max > sys/fs/cgroup/a/b/memory.max") ==
        8192);
  CHECK(bytes_after("cd sys/fs/cgroup/a; echo 5000 > memory.max; printf 'anon 1000\\nfile 3000\\n' "
                    "> memory.stat") == 4000);
}
