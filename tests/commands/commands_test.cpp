// The commands, as a user runs them.
#include "commands/commands.h"

using namespace idealloc::test;
using namespace std::string_literals;

TEST_CASE_FIXTURE(Commands, "real programs are traced, planned and verified") {
  NEEDS("leveldb-workload sqlite3");
  for (const char* program : {"leveldb-workload 20000", "sqlite3 <$SAMPLES/sqlite_workload.sql"}) {
    REQUIRE(run("IDEALLOC_TRACE_STACKS=8 LD_PRELOAD=$TRACER "s + program).status == 0);
    const auto planned = json("idealloc-plan trace.zst --max-fragmentation 1%");
    const auto checked = json("idealloc-analyze trace.plan.csv --against trace.zst --svg plan.svg");
    CHECK((checked["valid"] == true && checked["buffers"] > 10'000 &&
           checked["makespan"] == planned["makespan"]));
    CHECK(100 * checked["fragmentation"].get<long>() <= checked["max_load"].get<long>());
    CHECK((checked["trace"]["collisions"] == 0 && !checked["call_sites"]["at_peak"].empty()));
    CHECK(read("trace.plan.csv").starts_with("id,lower,upper,size,requested,offset\n"));
    CHECK(read("plan.svg").size() < 2'000'000);
  }
  expect("idealloc-analyze trace.zst trace.plan.csv | cut -c1-40", 0, "trace.zst       libc.so.6");
}

TEST_CASE_FIXTURE(Commands, "a long trace: standard input, a killed run, limits and progress") {
  run("LD_PRELOAD=$TRACER churn-workload 600000 500");
  const auto planned = json("idealloc-plan trace.zst --iterations 2");
  CHECK(json("idealloc-plan - --iterations 2 -o piped.csv <trace.zst")["makespan"] ==
        planned["makespan"]);
  CHECK(json("idealloc-plan trace.zst --time-limit 0")["makespan"] >= planned["max_load"]);
  CHECK(json("idealloc-analyze - --against trace.zst <trace.plan.csv")["valid"] == true);
  expect("script -qec 'idealloc-plan trace.zst --time-limit 2' /dev/null", 0, "\033[Kplanning");

  run("LD_PRELOAD=$TRACER churn-workload 1000000000 500 & until [ -e trace.zst.tail ] && [ $(stat "
      "-c %s trace.zst) -gt 7000000 ]; do sleep 0.01; done; kill -9 $!; wait");
  const auto killed = json("idealloc-plan trace.zst --iterations 1");
  CHECK((killed["buffers"] > 500'000 && killed["trace"]["complete"] == false));
}

TEST_CASE_FIXTURE(Commands, "the summaries' figures") {
  const auto planned = json("idealloc-plan five.csv --hardness");
  CHECK((planned["buffers"] == 5 && planned["max_load"] == 18432 && planned["fragmentation"] == 0));
  CHECK((planned["optimal"] == true && planned["algorithm"] == "auto" && planned["seconds"] > 0 &&
         planned["hardness"] == 0));
  const auto problem = json("idealloc-analyze five.csv");
  CHECK(
      (problem["conflicts"] == 7 && problem["makespan"].is_null() && problem["peak"]["time"] == 2));
  CHECK(problem["peak"]["largest"][0]["id"] == "weights");
}

TEST_CASE_FIXTURE(Commands, "a capacity that is not met exits 1, says why, and writes nothing") {
  expect("idealloc-plan five.csv --capacity 16KiB", 1,
         "proven impossible: max load is 18,432 B (18.00 KiB) at time 2, through \"weights\" (8.00 "
         "KiB)");
  expect("generate-problem mosaic --buffers 2000 | idealloc-plan - --capacity 1MiB --iterations 2",
         1, "The best makespan was");
  write("odd.csv", "lower,upper,size,alignment\n0,1,1,4\n0,1,1,4\n");
  expect("idealloc-plan odd.csv --capacity 4", 1, "no arrangement is lower than 5 B");
  CHECK(files() == std::vector<std::string>{"five.csv", "odd.csv", "pools.csv"});
}

TEST_CASE_FIXTURE(Commands, "pools, pins and gaps") {
  const auto planned = json("idealloc-plan pools.csv --capacity SRAM=8KiB");
  CHECK((planned["pools"][0]["makespan"] == 6400 && planned["pools"][1]["makespan"] == 68536));
  CHECK(json("idealloc-analyze pools.plan.csv --against pools.csv")["makespan"] == 74936);
  expect("idealloc-plan pools.csv --capacity SRAM=4KiB", 1, "pool \"SRAM\"");
  expect("idealloc-plan pools.csv --capacity FLASH=1", 2, "no pool \"FLASH\"");

  write("gaps.csv", "id,lower,upper,size,gaps,offset\na,0,9,4,3-6,0\nb,3,6,4,,0\n");
  CHECK(json("idealloc-plan gaps.csv")["makespan"] == 4);
  CHECK(json("idealloc-plan gaps.csv --ignore-offsets --capacity 4")["optimal"] == true);
  write("pins.csv", "id,lower,upper,size,offset\na,0,9,4,0\nb,3,6,4,2\n");
  expect("idealloc-plan pins.csv", 2, "pins.csv:3: buffer \"b\" collides with \"a\"");
  CHECK(json("idealloc-plan pins.csv --ignore-offsets")["makespan"] == 8);
}

TEST_CASE_FIXTURE(Commands, "the analyzer names each kind of fault") {
  write("p.csv", "id,lower,upper,size,alignment,offset\na,0,9,4,1,0\nb,3,4,4,4,2\nc,0,1,1,1,\n");
  expect("idealloc-analyze p.csv", 1,
         "p.csv:3: buffer \"b\" collides with \"a\" from time 3 to 4, at offsets 2 to 4");
  expect("idealloc-analyze p.csv", 1, "is misaligned");
  expect("idealloc-analyze p.csv", 1, "buffer \"c\" has no offset");
  expect("idealloc-analyze p.csv --capacity 5", 1, "exceeds the capacity");
  run("idealloc-plan five.csv");
  expect("sed /scratch/d five.plan.csv | idealloc-analyze - --against five.csv", 1,
         "\"scratch\" is missing");
  expect("sed s/2048/2047/ five.plan.csv | idealloc-analyze - --against five.csv", 1,
         "has size 2047, but 2048");
  expect("idealloc-analyze five.csv --against five.csv", 1, "not a plan");
}

TEST_CASE_FIXTURE(Commands, "a plan keeps the input's semantics, and honours the start address") {
  write("in.csv", "buffer,start,end,size,alignment\na,0,0,3,8\n");
  CHECK(run("idealloc-plan in.csv --start-address 0x1003 -o -").out ==
        "buffer,start,end,size,alignment,arena_start_address,offset\na,0,0,3,8,4099,5\n");
  CHECK(run("idealloc-adapt in.csv --to ex -o -").out ==
        "buffer,start,upper,size,alignment\na,0,1,3,8\n");
}

TEST_CASE_FIXTURE(Commands, "an interrupt writes the best plan, from which a warm start goes on") {
  run("generate-problem mosaic --buffers 2000 >hard.csv");
  const auto stopped = json(
      "stop() { \"$@\" & until grep -q 'SigCgt.*4..2$' /proc/$!/status; do sleep 0.01; done; kill "
      "-INT $!; wait $!; }; stop idealloc-plan hard.csv --time-limit 100");
  CHECK(stopped["interrupted"] == true);
  CHECK(
      json(
          "idealloc-plan hard.csv --warm-start hard.plan.csv --algorithm randombest")["makespan"] ==
      stopped["makespan"]);
  expect("idealloc-plan five.csv --warm-start hard.plan.csv", 2, "has no offset in the warm start");
}

TEST_CASE_FIXTURE(Commands, "failures exit 2 and lose nothing") {
  write("old.csv", "precious");
  expect("echo nonsense | idealloc-plan - -o old.csv", 2, "<stdin>:1:");
  expect(
      "generate-problem heap --buffers 9000 >big.csv; ulimit -f 8; idealloc-adapt big.csv -o "
      "old.csv",
      2, "old.csv: cannot write: File too large");
  CHECK(read("old.csv") == "precious");
  expect("ln -s five.csv link.csv; idealloc-adapt five.csv -o link.csv", 2,
         "would replace its own input");
  expect("idealloc-plan five.csv -o /dev/full", 2, "No space left");
  expect("idealloc-analyze five.csv >/dev/full", 2, "No space left");
  expect("set -o pipefail; idealloc-adapt big.csv -o - | true", 2, "Broken pipe");
  expect("idealloc-plan trace.zst", 2, "statically linked");
  expect("idealloc-plan five.csv --iterations -3", 2, "--iterations");
  expect("idealloc-plan five.csv --cap 3", 2, "--help");
  CHECK(files() ==
        std::vector<std::string>{"big.csv", "five.csv", "link.csv", "old.csv", "pools.csv"});
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  expect("ulimit -v 100000; (echo id,lower,upper,size; yes a,0,1,1) | idealloc-plan -", 2,
         "out of memory");
#endif
}

TEST_CASE_FIXTURE(Commands, "a header compiles as C and C++, whatever the ids") {
  write("ids.csv", "id,lower,upper,size,pool\n\"*/ \"\"?\?/\\\n\u00e9\",0,1,4,a b\nx,0,1,8,a-b\n");
  write("use.c",
        "#include \"2-plan.h\"\n#include <stdio.h>\nint main(void) { printf(\"%s %llu\", "
        "plan_2_plan_buffers[0].id, PLAN_2_PLAN_A_B_ARENA_SIZE); }\n");
  for (const char* compiler : {"gcc -std=c99", "g++ -x c++ -std=c++11"}) {
    CHECK(run("idealloc-plan ids.csv -o 2-plan.h >&2 && "s + compiler +
              " -Wall -Wextra -pedantic -Werror use.c && ./a.out")
              .out == "*/ \"?\?/\\\n\u00e9 4");
  }
}

TEST_CASE_FIXTURE(Commands, "a picture is well-formed, whatever the ids") {
  NEEDS("python3");
  write("ids.csv", "id,lower,upper,size,offset\n<script>&\x01,0,1,4,0\n");
  expect(
      "idealloc-analyze ids.csv --svg - 2>/dev/null | /usr/bin/python3 -c 'import sys, "
      "xml.etree.ElementTree as t; print(*t.parse(sys.stdin).getroot().itertext())'",
      0, "<script>&\\x01");
}

TEST_CASE_FIXTURE(Commands, "help and version") {
  for (const std::string name :
       {"idealloc-trace", "idealloc-plan", "idealloc-analyze", "idealloc-adapt"}) {
    expect(name + " --help", 0, "Examples:\n  " + name);
    expect(name + " --version", 0, name + " 0.");
  }
}
