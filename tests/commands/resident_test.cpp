// From real programs on real allocators to the account of their resident memory.
#include <algorithm>
#include <cstdio>

#include "commands/commands.h"
#include "support/allocators.h"

using namespace idealloc::test;

namespace {

constexpr double kMebibyte = 1 << 20;

struct Accounts : Commands {
  // Traces the workload, and returns the bytes that the kernel counts in its steady state.
  double kernels_bytes(const std::string& words, const std::string& allocator = "",
                       const std::string& settings = "") const {
    const Ran ran =
        run("rm -f trace*; " + settings + " IDEALLOC_TRACE_STACKS=8 LD_PRELOAD=\"$TRACER " +
            allocator + "\" resident-workload " + words);
    REQUIRE((ran.status == 0 && ran.err.empty()));
    return std::stod(ran.out);
  }

  nlohmann::json resident(const std::string& options = "--at end",
                          const std::string& trace = "trace.zst") const {
    return json("idealloc-analyze " + trace + " " + options).at("resident");
  }
};

double mebibytes(const nlohmann::json& bytes) { return bytes.get<double>() / kMebibyte; }

bool is_near(double ours, double kernels) {
  return std::abs(ours - kernels) <= 0.02 * kernels + kMebibyte;
}

nlohmann::json top_site(const nlohmann::json& moment, const char* part) {
  return *std::max_element(moment["sites"].begin(), moment["sites"].end(),
                           [&](const auto& a, const auto& b) { return a[part] < b[part]; });
}

}  // namespace

TEST_CASE_FIXTURE(Accounts,
                  "the parts add up to what the kernel counts, and name who wastes them") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  for (const std::string& allocator : allocators()) {
    for (const auto& [kind, part, function, least] :
         std::vector<std::tuple<std::string, const char*, std::string, double>>{
             {"stranded", "stranded", "keep_summary", 35},
             {"mapped", "other", "map_pool", 40},
             {"untouched", "untouched", "reserve_table", 500}}) {
      const std::string words = kind;
      CAPTURE(allocator);
      CAPTURE(words);
      const double kernels = kernels_bytes(kind, allocator);
      const nlohmann::json all = resident();
      CHECK(is_near(all["at"]["total"], kernels));
      CHECK(top_site(all["at"], part)["function"] == function);
      CHECK(mebibytes(top_site(all["at"], part)[part]) >= least);
      for (const char* name : {"mean", "peak", "worst", "at"}) {
        std::int64_t sum = 0;
        for (const char* one : {"live", "rounding", "stranded", "unreturned", "other"})
          sum += all[name][one].get<std::int64_t>();
        CHECK(all[name]["total"] == sum);
        CHECK(all[name]["total"] <= all["peak"]["total"]);
      }
    }
  }
}

TEST_CASE_FIXTURE(Accounts, "following the advice saves what it says") {
  NEEDS("libjemalloc.so.2");
  struct Remedy {
    std::string kind, allocator, advice, settings;
  };
  const std::string decay = "MALLOC_CONF=dirty_decay_ms:0,muzzy_decay_ms:0";
  for (const Remedy& remedy :
       std::vector<Remedy>{{"stranded", "", "lasting blocks of keep_summary together", ""},
                           {"unreturned", "", "malloc_trim(0) once the blocks of read_message", ""},
                           {"rounding", "", "many blocks of add_node at once", ""},
                           {"arenas", "", "MALLOC_ARENA_MAX=1", "MALLOC_ARENA_MAX=1"},
                           {"unreturned", "libjemalloc.so.2", decay, decay}}) {
    CAPTURE(remedy.advice);
    const double before = kernels_bytes(remedy.kind, remedy.allocator);
    const nlohmann::json advice = resident()["advice"];
    CHECK(advice["text"].get<std::string>() == Containing{remedy.advice});
    const double after = kernels_bytes(remedy.kind + (remedy.settings.empty() ? " fixed" : ""),
                                       remedy.allocator, remedy.settings);
    CHECK(before - after == doctest::Approx(advice["saving"].get<double>()).epsilon(0.15));
  }
}

TEST_CASE_FIXTURE(Accounts, "a peak within realloc has both blocks live") {
  NEEDS("libjemalloc.so.2");
  kernels_bytes("resized", "libjemalloc.so.2");
  CHECK(mebibytes(resident()["peak"]["live"]) > 80);
}

TEST_CASE_FIXTURE(Accounts, "a forked process does not waste what it has inherited") {
  const double kernels = kernels_bytes("forked");
  const nlohmann::json end = resident("--at end", "trace.*.zst")["at"];
  CHECK(is_near(end["total"], kernels));
  CHECK(top_site(end, "other")["function"] == "(inherited from the parent)");
  CHECK((mebibytes(end["unreturned"]) < 1 && mebibytes(end["live"]) == 10));
}

TEST_CASE_FIXTURE(Accounts, "an idle state is found, whether the program wakes up or is killed") {
  const double kernels =
      std::stod(run("(sleep 1; echo free) | LD_PRELOAD=$TRACER resident-workload stranded").out);
  const nlohmann::json worst = resident("")["worst"];
  CHECK((is_near(worst["total"], kernels) && mebibytes(worst["stranded"]) > 35));

  // It makes no call after it has filled its mapping.
  const Ran killed =
      run("coproc idealloc-trace -- resident-workload mapped; read -u ${COPROC[0]}; echo $REPLY; "
          "sleep 1; kill $COPROC_PID; wait");
  CHECK(std::ranges::count(files(), "trace.zst.tail") == 1);
  CHECK(is_near(resident()["at"]["total"], std::stod(killed.out)));
  CHECK(mebibytes(resident()["mean"]["other"]) > 10);
}

TEST_CASE_FIXTURE(Accounts, "without a last scan, the end is an estimate that says so") {
  run("coproc env LD_PRELOAD=$TRACER resident-workload rounding; read -u ${COPROC[0]}; kill -9 "
      "$COPROC_PID; wait");
  expect("idealloc-analyze trace.zst --at end", 0, "later blocks count as touched");
  // A scan is taken to hold until the process has grown by half a percent.
  CHECK(resident()["at"]["live"].get<double>() == doctest::Approx(9 * 1'500'000).epsilon(0.01));
}

TEST_CASE_FIXTURE(Accounts, "a host keeps its ways, and its pages are read where they can be") {
  for (const std::string scenario : {"other_user", "closes_all", "mappings"}) {
    CAPTURE(scenario);
    expect("chmod a+rwx . ..; IDEALLOC_TRACE_STACKS=4 LD_PRELOAD=$TRACER host-pages " + scenario, 0,
           "");
    CHECK(mebibytes(resident()["at"]["total"]) > 8);
  }
  CHECK(top_site(resident()["at"], "other")["function"] == "mappings");
  double mapped = 0;
  const nlohmann::json sites = resident()["at"]["sites"];
  for (const auto& site : sites)
    mapped += site["function"] == "mappings" ? mebibytes(site["other"]) : 0;
  CHECK(mapped == 8);

  for (const std::string scenario : {"filtered", "filtered_at_once"})
    expect("LD_PRELOAD=$TRACER host-pages " + scenario + " && idealloc-analyze trace.zst", 0,
           "has installed a seccomp filter");
}

TEST_CASE_FIXTURE(Accounts,
                  "an allocator that is built in runs as usual, and its memory is other") {
  expect("IDEALLOC_TRACE_STACKS=4 LD_PRELOAD=$TRACER host-own-allocator", 0, "");
  CHECK(mebibytes(resident()["at"]["other"]) > 8);
}

TEST_CASE_FIXTURE(Accounts, "without /proc, and in older traces, the account gives what it can") {
  const auto check_partial = [&](const std::string& trace) {
    const nlohmann::json peak = resident("", trace)["peak"];
    CHECK((peak["live"] > 70'000 && peak["rounding"] >= 0 && peak["stranded"] > 0));
    for (const char* key : {"total", "unreturned", "other", "untouched"})
      CHECK(peak.at(key).is_null());
  };
  for (const std::string version : {"1", "2"}) check_partial("$SAMPLES/v" + version + ".zst");
  expect("idealloc-analyze $SAMPLES/v2.zst", 0, "did not record pages");
  expect("idealloc-analyze $SAMPLES/v2.zst --at 1", 2, "needs a clock");
  if (run("unshare -rm mount -t tmpfs none /proc").status != 0) {
    std::puts("Skipped: hiding /proc needs a user namespace");
    return;
  }
  expect(
      "unshare -rm sh -c 'mount -t tmpfs none /proc; LD_PRELOAD=$TRACER host-pages closes_all' && "
      "idealloc-analyze trace.zst",
      0, "the pages could not be read");
  check_partial("trace.zst");
}

TEST_CASE_FIXTURE(Accounts, "a trace's summary opens with the answer, and fits a screen") {
  kernels_bytes("stranded");
  const Ran ran = run("idealloc-analyze trace.zst --at end");
  CHECK(ran.out.starts_with("resident       "));
  CHECK(std::ranges::count(ran.out, '\n') <= 24);
  CHECK(ran.out == Containing{"keep_summary (resident_workload.c:"});
  CHECK(ran.out == Containing{", under stranded, under main"});
  CHECK(ran.out.find("conflicts") == std::string::npos);
  expect("LD_PRELOAD=$TRACER resident-workload stranded && idealloc-analyze trace.zst --at end", 0,
         "(blocks of 200 B)");

  expect("idealloc-analyze trace.zst --at soon", 2, "is not peak, worst, end or a number");
  expect("idealloc-analyze trace.zst --at 1000", 2, "the trace ends at");
  expect("idealloc-analyze five.csv --at end", 2, "--at is for a whole trace");
  expect("idealloc-analyze trace.zst --svg -", 0, "stranded</text>");
}

TEST_CASE_FIXTURE(Accounts, "a process that is mostly not malloc's is called that") {
  NEEDS("/usr/bin/python3");
  expect(
      "LD_PRELOAD=$TRACER /usr/bin/python3 -c 'kept = [[n] for n in range(300000)]' && "
      "idealloc-analyze trace.zst --at peak",
      0, "PYTHONMALLOC=malloc");
  expect("idealloc-analyze trace.zst --at peak", 0, "most of this process is not malloc's");
}

TEST_CASE_FIXTURE(Accounts, "a plan that is larger than the real heap says why") {
  NEEDS("libjemalloc.so.2");
  const std::string plan =
      "idealloc-plan trace.zst && idealloc-analyze trace.plan.csv --against trace.zst";
  kernels_bytes("untouched");
  expect(plan, 0, "that the program never touched");
  write("main.c",
        "#include <stdlib.h>\nint main(void) { for (int n = 0; n < 400000; ++n) *(char*)malloc(8) "
        "= 1; }");
  expect("cc main.c && LD_PRELOAD=\"$TRACER libjemalloc.so.2\" ./a.out && " + plan, 0,
         "rounds each size up to 16");
}
