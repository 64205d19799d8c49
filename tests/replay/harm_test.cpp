// A program on its plan is not much worse off than without it.
#include <sstream>

#include "replays.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

struct Harm : Replays {
  struct Cost {
    long peak_kib = 0;
    long page_faults = 0;
  };

  // Of the program alone, since idealloc-run may be built with a sanitizer.
  Cost cost_of(const std::string& before, const std::string& program) const {
    const Ran ran = run(before + " /usr/bin/time -f '%M %R' -o cost " + program);
    CAPTURE(ran.err);
    REQUIRE((ran.status == 0 && ran.out == "ok\n"));
    Cost cost;
    std::istringstream(read("cost")) >> cost.peak_kib >> cost.page_faults;
    return cost;
  }
};

constexpr const char* kRun = "idealloc-run p.replay --stats stats.json --";

// A command that makes the same allocations on every run. Python's own allocator does not: it takes
// one more block of 128 KiB if its memory happens to lie across a multiple of 16 GiB.
std::string python_running(const std::string& script) {
  return "env PYTHONMALLOC=malloc PYTHONHASHSEED=0 /usr/bin/python3 -S -B " + script;
}

}  // namespace

TEST_CASE_FIXTURE(Harm, "memory stays near glibc's, with the traced input and with another") {
  NEEDS("time");
  for (const std::string kind :
       {"loop", "sparse", "append", "resize", "leap", "worker", "small-blocks", "own-mapping",
        "page-state", "libc-handle", "together"}) {
    record("pages-workload " + kind + " 40", "--min-size 64KiB");
    for (const std::string size : {" 40", " 44"}) {
      const std::string program = "pages-workload " + kind + size;
      CAPTURE(program);
      CHECK(cost_of(kRun, program).peak_kib <= cost_of("", program).peak_kib * 21 / 20 + 4096);
    }
  }
}

TEST_CASE_FIXTURE(Harm,
                  "a huge block that is hardly touched costs little, with all sizes planned") {
  NEEDS("time");
  const std::string program = "pages-workload reserve 40";
  record(program, "");
  CHECK(cost_of(kRun, program).peak_kib <= cost_of("", program).peak_kib + 4096);
  CHECK(replay(program)["served_bytes"] >= 800 << 20);
}

TEST_CASE_FIXTURE(Harm, "served and missed rounds do not keep pushing each other's pages out") {
  NEEDS("time");
  record("pages-workload varying 40", "--min-size 64KiB");
  const std::string program = "pages-workload varying 50";
  CHECK(cost_of(kRun, program).page_faults < 3 * cost_of("", program).page_faults);
}

TEST_CASE_FIXTURE(Harm, "glibc keeps its heap's pages as it would if it saw the large blocks") {
  NEEDS("time");
  record("pages-workload together 40", "--min-size 64KiB");
  CHECK(replay("pages-workload together 40")["served"] >= 40);
  for (const std::string kind : {"together", "by-turns"}) {
    const std::string program = "pages-workload " + kind + " 40";
    CAPTURE(program);
    CHECK(cost_of(kRun, program).page_faults < 3 * cost_of("", program).page_faults);
  }
}

TEST_CASE_FIXTURE(Harm, "blocks that take turns with smaller ones are left to the real allocator") {
  NEEDS("time");
  const std::string program = "pages-workload by-turns 40";
  expect(
      "idealloc-trace -- " + program + " && idealloc-plan trace.zst --min-size 64KiB -o p.replay",
      0, "whose pages smaller ones use in between");
  CHECK(cost_of(kRun, program).page_faults < cost_of("", program).page_faults * 11 / 10);
  expect("idealloc-run p.replay -- " + program, 0, "nothing was served. It left 40 allocations");
}

TEST_CASE_FIXTURE(Harm, "a block that shrinks and then grows is left to the real allocator") {
  NEEDS("time");
  record("pages-workload resize 40", "--min-size 64KiB");
  CHECK(run("idealloc-plan trace.zst --min-size 64KiB -o other.replay").out ==
        Containing{"the real allocator keeps 3 blocks"});
}

TEST_CASE_FIXTURE(Harm, "a larger block after a freed one is served, unless realloc made it") {
  NEEDS("time");
  record("pages-workload leap 40", "--min-size 64KiB");
  const auto stats = replay("pages-workload leap 40");
  CHECK(stats["served"] == 8);
  CHECK(stats["served_bytes"] == 4 * 45 << 20);
  CHECK(stats["left"] == 8);
}

TEST_CASE_FIXTURE(Harm, "a huge block from calloc gets no place, and counts as no gain") {
  NEEDS("time python3");
  write("zeros.py", "for _ in range(20): bytes(40 << 20)\n");
  const std::string program = python_running("zeros.py");
  expect(
      "idealloc-trace -- " + program + " && idealloc-plan trace.zst --min-size 64KiB -o p.replay",
      0, "little or nothing");
  const auto stats = replay(program);
  CHECK((stats["arena_bytes"] < 4 << 20 && stats["left"] >= 20 &&
         stats["first_difference"].is_null()));
}

TEST_CASE_FIXTURE(Harm, "Python may free a block through libc's own handle") {
  NEEDS("time python3");
  write("free.py",
        "import ctypes\nlibc = ctypes.CDLL('libc.so.6')\n"
        "libc.strndup.restype = ctypes.c_void_p\n"
        "libc.free(ctypes.c_void_p(libc.strndup(bytes([65]) * 300000, 250000)))\n");
  const std::string program = python_running("free.py");
  record(program, "--min-size 64KiB");
  const auto stats = replay(program);
  CHECK(stats["missed"] == 0);
  CHECK(stats["served_bytes"] > 300000 + 250000);
}

TEST_CASE_FIXTURE(Harm, "a loop keeps its pages, as the planner foresees") {
  NEEDS("time");
  const std::string program = "pages-workload loop 40";
  expect("idealloc-trace -- " + program + " && idealloc-plan trace.zst -o p.replay", 0,
         "fewer page faults: large blocks use the arena's pages 20 times over");
  CHECK(cost_of(kRun, program).page_faults < 3 * 40 * 256);
  expect("idealloc-trace -- pages-workload append 1 && idealloc-plan trace.zst -o p.replay", 0,
         "little or nothing");
}

TEST_CASE_FIXTURE(Harm, "a plan is given up if frees at other times keep costing page faults") {
  NEEDS("time");
  record("pages-workload collected 40", "--min-size 64KiB");
  CHECK(replay("pages-workload collected 40")["served"] == 6000);
  // With shorter bursts nearly all blocks could be served, and with longer ones few.
  for (const std::string size : {"30", "60"}) {
    const std::string program = "pages-workload collected " + size;
    CAPTURE(program);
    CHECK(cost_of(kRun, program).page_faults < 2 * cost_of("", program).page_faults);
    expect("idealloc-run p.replay -- " + program, 0, "the plan was given up");
  }
}

TEST_CASE_FIXTURE(Harm, "blocks that grow by steps are left to the real allocator") {
  NEEDS("time");
  record("pages-workload append 4", "--min-size 64KiB");
  const auto stats = replay("pages-workload append 4");
  CHECK((stats["left"] > 3900 && stats["served_bytes"] < 8 << 20));
  expect("idealloc-run p.replay -- pages-workload append 4", 0, "to the real allocator");
}

TEST_CASE_FIXTURE(Harm, "a limit on address space or on files ends no program") {
  NEEDS("time");
  // A sanitizer needs terabytes of addresses, so the limit is set for the program alone.
  const auto under = [](const std::string& limit, const std::string& program) {
    return "idealloc-run p.replay -- sh -c 'ulimit " + limit + "; " + program + "'";
  };
  record("pages-workload near-limit 40", "--min-size 64KiB");
  expect(under("-v 60000", "pages-workload near-limit 41"), 0, "served 0 of");
  expect(under("-v 60000", "pages-workload near-limit 40"), 0, "an eighth of the limit");
  expect(under("-v 409600", "MORE_MIB=375 pages-workload near-limit 40"), 0, "was given back");
  expect(under("-v 409600", "pages-workload near-limit 40"), 0, "100% of their bytes");
  expect("(ulimit -f 0; idealloc-run p.replay -- pages-workload near-limit 40 2>&1) | cat", 0,
         "100% of their bytes");
}

TEST_CASE_FIXTURE(Harm, "a jump out of a signal handler is named as the cause") {
  NEEDS("time");
  record("pages-workload jump-out 4");
  expect("JUMP=1 idealloc-run p.replay -- pages-workload jump-out 4", 0, "ok");
  // The signal need not come while the lock is held, but does as a rule.
  expect(
      "for try in {1..20}; do JUMP=1 idealloc-run p.replay -- pages-workload jump-out 4 2>&1 | "
      "grep 'signal handler' && break; done",
      0, "jump out of a signal handler");
}

TEST_CASE_FIXTURE(Harm,
                  "a signal arrives once, whether it is sent to the group or to the command") {
  NEEDS("time");
  write("count.c", R"(#include <signal.h>
#include <stdio.h>
#include <unistd.h>
int main(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGRTMIN);
  sigaddset(&set, SIGRTMIN + 1);
  sigprocmask(SIG_BLOCK, &set, NULL);
  usleep(200000);
  fclose(fopen("ready", "w"));
  int count = 0;
  while (sigwaitinfo(&set, NULL) == SIGRTMIN) ++count;
  printf("%d signals\n", count);
})");
  write("send.sh", R"(rm -f ready; setsid "$@" & while [ ! -e ready ]; do sleep 0.01; done
kill -s RTMIN -- -$!; kill -s RTMIN $!; kill -s RTMIN -- -$!; kill -s RTMIN+1 $!; wait)");
  REQUIRE(run("cc count.c -o count").status == 0);
  expect("bash send.sh idealloc-trace -- ./count", 0, "3 signals");
  expect("idealloc-plan trace.zst -o p.replay && bash send.sh idealloc-run p.replay -- ./count", 0,
         "3 signals");
}

TEST_CASE_FIXTURE(Harm, "the closing line gives no advice that does not apply") {
  NEEDS("time");
  record("pages-workload loop 1", "--min-size 64KiB");
  expect("idealloc-run p.replay -- pages-workload loop 0", 0,
         "nothing was served. The program made no allocation of 64.00 KiB or more.\n");
  write("main.c", "int main(void) { return 0; }");
  expect("cc -static main.c && idealloc-run p.replay ./a.out", 0,
         "nothing was served, since ./a.out is statically linked");
}
