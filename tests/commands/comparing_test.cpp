// Baselines, whole runs, and profiles for other tools.
#include <algorithm>

#include "commands/commands.h"

using namespace idealloc::test;

namespace {

struct Compared : Commands {
  // `cache` and `index` are in MiB. At -O2, `parse` is inlined and `reserve` is a tail call.
  void build_and_trace(const std::string& trace, int cache, int index,
                       const std::string& flags) const {
    write("app.cpp", std::string(cache, '\n') + R"(#include <cstdlib>
#include <cstring>
#include <set>
void* volatile kept;
void use(void* block, int size) { kept = std::memset(block, 1, size); }
namespace app { namespace {
struct Reader { void parse(int size) { use(std::malloc(size), size); } };
} }
__attribute__((noinline)) void* reserve(int size) { return std::malloc(size); }
__attribute__((noinline)) void load() { use(reserve(6 << 20), 6 << 20); }
__attribute__((noinline)) void fill_cache() { for (int n = 0; n < CACHE * 256; ++n) use(std::malloc(4096), 4096); }
__attribute__((noinline)) void build_index() { for (int n = 0; n < INDEX * 256; ++n) use(std::malloc(4096), 4096); }
int main() { app::Reader().parse(8 << 20); load(); fill_cache(); build_index(); })");
    REQUIRE(run("c++ -g " + flags + " -DCACHE=" + std::to_string(cache) +
                " -DINDEX=" + std::to_string(index) +
                " app.cpp -o app && idealloc-trace --stacks 16 -o " + trace + " -- ./app")
                .status == 0);
  }

  static void check_mebibytes(const nlohmann::json& bytes, double expected, double error = 0.5) {
    CAPTURE(bytes);
    CAPTURE(expected);
    CHECK(std::abs(bytes.get<double>() / (1 << 20) - expected) <= error);
  }
};

}  // namespace

TEST_CASE_FIXTURE(Compared, "a baseline's sites are matched across a rebuild at another level") {
  build_and_trace("before.zst", 10, 0, "-O0");
  run("idealloc-analyze before.zst --json > before.json");
  build_and_trace("after.zst", 7, 20, "-O2");
  const nlohmann::json change =
      json("idealloc-analyze after.zst --baseline before.json")["baseline"];
  CAPTURE(change["sites"].dump());
  check_mebibytes(change["peak_after"].get<double>() - change["peak_before"].get<double>(), 17);
  check_mebibytes(change["parts"]["live"], 17);
  CHECK(change["sites"][0]["function"] == "build_index");
  check_mebibytes(change["sites"][0]["change"], 20);
  CHECK(change["sites"][1]["function"] == "fill_cache");
  check_mebibytes(change["sites"][1]["change"], -3);
  for (std::size_t at = 2; at < change["sites"].size(); ++at)
    check_mebibytes(change["sites"][at]["change"], 0);

  const std::string compare = "idealloc-analyze after.zst --baseline ";
  expect(compare + "before.json --max-growth 5%", 1, "who            build_index +20.");
  expect(compare + "<(gzip < before.json) --max-growth 18MiB", 0, "within the 18.00 MiB");
  expect(compare + "<(iconv -t UTF-16 before.json) --max-growth 16MiB", 1, "EXCEEDS");
  expect(compare + "before.zst", 0, "a binary is gone or rebuilt");
  expect(compare + "before.json --at end", 2, "Make it with --at end too");
  expect(compare + "before.json --whole-run", 2, "both be made with --whole-run");
  expect(compare + "before.json --html before.json", 2, "before.json");
  expect(compare + "<(head -c 900 before.json)", 2, "cannot take this JSON as a baseline");
  expect("idealloc-analyze after.zst --max-growth 5%", 2, "needs --baseline");
  expect("idealloc-analyze after.zst --against before.zst", 1, "use --baseline");
  CHECK(json(compare + "after.zst --at end --max-growth 0")["baseline"]["sites"].empty());

  run(compare + "before.json --html r.html");
  for (const char* part : {"before: before.json", "after: after.zst", "title=\"build_index +20."})
    CHECK(read("r.html").find(part) != std::string::npos);
}

TEST_CASE_FIXTURE(Compared, "a baseline that lacks something gives the rest, and says so") {
  build_and_trace("after.zst", 1, 1, "-O1");
  run("idealloc-trace -o plain.zst -- ./app; idealloc-trace --stacks 16 -o other.zst -- sort "
      "five.csv");
  const std::string compare = "idealloc-analyze after.zst --baseline ";
  expect(compare + "plain.zst", 0, "only one side has them");
  expect(compare + "other.zst", 0, "of another program");
  expect("idealloc-analyze plain.zst --baseline plain.zst", 0, "sizes of blocks stand in");
  CHECK(json(compare + "$SAMPLES/v2.zst")["baseline"]["figure"] == "max load");

  // Each version of the snapshot, and the JSON of a release that had none.
  const nlohmann::json first = json(compare + "$SAMPLES/v1-analysis.json")["baseline"];
  CHECK(
      first["peak_before"] ==
      nlohmann::json::parse(run("cat $SAMPLES/v1-analysis.json").out)["resident"]["peak"]["total"]);
  nlohmann::json old = json("idealloc-analyze after.zst");
  old.erase("snapshot");
  old.erase("resident");
  write("old.json", old.dump());
  CHECK(json(compare + "old.json --max-growth 0")["baseline"]["sites"].empty());
}

TEST_CASE_FIXTURE(Compared, "plans and models are compared by their buffers") {
  write("a.csv", "id,lower,upper,size,offset\nx,0,2,100,0\n<i>y,0,2,50,100\n");
  write("b.csv", "id,lower,upper,size,offset\nx,0,2,100,0\n<i>y,0,2,80,120\n");
  const nlohmann::json change =
      json("idealloc-analyze b.csv --baseline a.csv --max-growth 49 --html r.html", 1)["baseline"];
  CHECK(change["peak_before"] == 150);
  CHECK(change["peak_after"] == 200);
  CHECK(change["sites"].dump() == R"([{"after":80,"before":50,"change":30,"function":"<i>y"}])");
  CHECK(read("r.html").find("<i>") == std::string::npos);
  run("idealloc-plan $SAMPLES/image.tflite -o split.tflite --split --kernels cmsis-nn-dsp");
  const nlohmann::json model = json(
      "idealloc-analyze split.tflite --kernels cmsis-nn-dsp --baseline $SAMPLES/image.tflite "
      "--max-growth 0")["baseline"];
  CHECK(model["figure"] == "whole arena");
  CHECK(model["peak_after"] < model["peak_before"]);
}

TEST_CASE_FIXTURE(Compared, "a whole run counts once what its forks share") {
  for (const auto& [kind, peak] : std::map<std::string, double>{
           {"together", 110}, {"in-turn", 50}, {"copying", 170}, {"orphaned", 110}}) {
    for (const std::string front :
         {"idealloc-trace --stacks 8 -- ", "IDEALLOC_TRACE_STACKS=8 LD_PRELOAD=$TRACER "}) {
      const std::string command = front + "host-workers " + kind;
      CAPTURE(command);
      run("rm -f trace*; " + command);
      check_mebibytes(json("idealloc-analyze trace.zst --whole-run")["run"]["peak"], peak, 2);
    }
  }
  expect("rm trace*; idealloc-trace --stacks 8 -- host-workers together", 0,
         "idealloc-analyze --whole-run trace.zst");
  const nlohmann::json whole =
      json("idealloc-analyze trace.zst --whole-run --folded f --html r.html")["run"];
  CHECK(whole["processes"] == 4);
  CHECK(whole["groups"][0]["processes"] == 3);
  CHECK(whole["sites"][0]["function"] == "work");
  check_mebibytes(whole["sites"][0]["live"], 90);
  check_mebibytes(whole["at"]["shared"], 60, 1);
  CHECK(read("f") == Containing{"main;work 943"});
  expect("idealloc-analyze trace.zst --whole-run --at 99", 2, "the run ends at");
  expect("idealloc-analyze five.csv --whole-run", 2, "needs a trace");
  expect("idealloc-analyze $SAMPLES/v2.zst --whole-run", 0, "have no clock");
}

TEST_CASE_FIXTURE(Compared, "a whole run prints each note once, and tells of a damaged trace") {
  run("idealloc-trace -- bash -c 'for n in 1 2 3 4 5 6 7 8; do (sort five.csv; :); done'");
  const Ran ran = run("idealloc-analyze trace.zst --whole-run");
  CHECK(ran.err == Containing{"(likewise in "});
  CHECK(std::ranges::count(ran.err, '\n') <= 4);
  expect(
      "f=$(ls trace.*.zst | tail -1); printf xxxx | dd of=$f bs=1 seek=$(($(stat -c %s $f) - 60)) "
      "conv=notrunc; "
      "idealloc-analyze trace.zst --whole-run",
      0, "is left out of the run");
}

TEST_CASE_FIXTURE(Compared, "pprof opens the profile, and folded stacks weigh any part") {
  run("idealloc-trace --stacks 16 -- resident-workload stranded < /dev/null");
  const nlohmann::json at =
      json("idealloc-analyze trace.zst --at end --pprof heap.pb.gz --folded f --folded-by stranded")
          ["resident"]["at"];
  CHECK(std::stod(run("sed -n 's/^main;stranded;keep_summary //p' f").out) >
        0.99 * at["stranded"].get<double>());
  expect("idealloc-analyze trace.zst --at end --folded f --folded-by allocations", 2,
         "give total or a part");
  expect("idealloc-analyze five.csv --pprof p.pb.gz", 2, "a profile is of a whole trace");

  NEEDS("go");
  const auto flat = [&](const std::string& type, const std::string& function) {
    return std::stod(run("HOME=$PWD go tool pprof -top -unit=b -sample_index=" + type +
                         " heap.pb.gz | grep ' " + function + "$'")
                         .out);
  };
  CHECK(flat("inuse_objects", "keep_summary") == 15'000);
  CHECK(flat("inuse_space", "keep_summary") == 3'000'000);
  CHECK(flat("alloc_objects", "stranded") == 225'001);
  CHECK(flat("alloc_space", "keep_summary") == 3'000'000);
  CHECK(flat("stranded_space", "keep_summary") > 0.99 * at["stranded"].get<double>());
  expect("HOME=$PWD go tool pprof -top -lines heap.pb.gz", 0, "resident_workload.c:");
  expect("idealloc-analyze $SAMPLES/v1.zst --pprof - > old.pb; HOME=$PWD go tool pprof -top old.pb",
         0, "inuse_space");
}

TEST_CASE_FIXTURE(Compared,
                  "a trace's table can carry threads, seconds, addresses and call sites") {
  run("idealloc-trace --stacks 16 -- resident-workload arenas < /dev/null");
  run("idealloc-adapt trace.zst --details --min-size 3000 -o t.json");
  std::set<int> threads;
  double last = 0;
  const nlohmann::json table = nlohmann::json::parse(read("t.json"));
  for (const nlohmann::json& row : table["buffers"]) {
    if (!row["call_site"].get<std::string>().starts_with("keep_summary (")) continue;
    threads.insert(row["thread"].get<int>());
    CHECK(row["real_address"].get<std::uint64_t>() % 16 == 0);
    CHECK(row["born_seconds"] > std::exchange(last, row["born_seconds"].get<double>()));
    CHECK(row["died_seconds"] >= row["born_seconds"]);
  }
  CHECK(threads == std::set{2, 3, 4, 5, 6});
  expect(
      "idealloc-adapt trace.zst --details -o t.csv && idealloc-plan t.csv && idealloc-analyze "
      "t.plan.csv",
      0, "read_message (");
  expect("idealloc-adapt $SAMPLES/v1.zst --details -o t.csv", 0, "has no seconds");
  expect("idealloc-adapt five.csv --details -o t.csv", 2, "is for a trace");
}
