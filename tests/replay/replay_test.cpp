// Programs on their plans, through the commands.
#include <zlib.h>

#include <cstring>

#include "core/jobs/random.h"
#include "replays.h"
#include "support/allocators.h"
#include "tracer/format/replay.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE_FIXTURE(Replays, "a run that repeats its trace is served whole") {
  NEEDS("sqlite3");
  for (const std::string program :
       {"host-stray steps=100000", "host-stray rounds=5", "host-stray steps=300 largest=100000",
        "host-stray forks=2", "timeout 60 sh -c 'host-stray; true'", "host-operators",
        "sqlite3 :memory: 'select zeroblob(99999)'"}) {
    CAPTURE(program);
    const auto planned = record(program);
    const auto stats = replay(program);
    CHECK((stats["served"] == planned["buffers"] && stats["missed_bytes"] == 0));
    CHECK(stats["arena_bytes"] == planned["makespan"]);
  }
}

TEST_CASE_FIXTURE(Replays, "only the larger blocks, over any allocator") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  const auto planned = record("host-stray largest=130000 steps=500", "--min-size 64KiB");
  CHECK((planned["buffers"] > 200 && planned["buffers"] < 300));
  for (const std::string allocator :
       {"", "libjemalloc.so.2", "libmimalloc.so", "libtcmalloc_minimal.so.4"}) {
    // The commands themselves may be built with a sanitizer.
    const auto stats = replay("sh -c 'LD_PRELOAD=$LD_PRELOAD:" + allocator +
                              " host-stray largest=130000 steps=500'");
    CHECK(stats["served"].get<int>() + stats["left"].get<int>() == planned["buffers"]);
    CHECK(stats["served"] > 0.9 * planned["buffers"].get<double>());
  }
  expect(
      "idealloc-plan trace.zst --min-size 64KiB --iterations 1 && idealloc-analyze trace.plan.csv "
      "--against trace.zst --min-size 64KiB",
      0, "exactly the input's buffers");
}

TEST_CASE_FIXTURE(Replays, "a loop that runs longer stays on the plan, but for what it leaks") {
  for (const std::string seed : {"1", "2", "3"}) {
    record("host-stray steps=400 rounds=4 seed=" + seed);
    const auto stats = replay("host-stray steps=400 rounds=60 seed=" + seed);
    CHECK(stats["missed"] <= 56);
    CHECK(stats["missed_bytes"] == 40 * stats["missed"].get<int>());
  }
  record("host-stray steps=70000 rounds=4");
  CHECK(share_of("host-stray steps=70000 rounds=9") > 0.999);
}

TEST_CASE_FIXTURE(Replays, "a run finds its way back after a difference") {
  record("host-stray steps=200000");
  for (const std::string difference :
       {"skip=1", "skip=20", "skip=100000", "extra=1", "extra=5000"}) {
    CAPTURE(difference);
    CHECK(share_of("host-stray steps=200000 " + difference) > 0.96);
  }
  record("host-stray");
  CHECK(share_of("host-stray noise=5") > 0.9);
  record("host-stray largest=16");
  CHECK(share_of("host-stray largest=16 extra=5") > 0.9);
}

TEST_CASE_FIXTURE(Replays, "no block is harmed, however the run strays") {
  NEEDS("perl");
  for (const std::string traced : {"threads=1", "threads=3 noise=100", "largest=100"}) {
    record("host-stray steps=5000 rounds=3 " + traced);
    for (int seed = 1; seed <= 2; ++seed) {
      for (const std::string run :
           {"noise=20", "noise=1000 largest=100", "threads=3 noise=50",
            "threads=20 noise=300 largest=100", "threads=4 forks=1 noise=50"})
        CHECK(replay("host-stray steps=5000 rounds=3 seed=" + std::to_string(seed) + " " +
                     run)["missed"] > 0);
    }
  }
  record("host-stray steps=300 rounds=4 largest=3000000");
  const auto served_by = [&](const std::string& run) -> int {
    return replay("host-stray steps=300 rounds=6 largest=3000000 " + run)["served"];
  };
  for (const std::string run : {"", "noise=50"}) CHECK(served_by(run) > 100);
  // Threads free at other times than in the trace, so each of these runs gives up its plan early.
  int served = 0;
  for (int run = 0; run < 4; ++run) served += served_by("threads=3 forks=1");
  CHECK(served > 100);
  expect("idealloc-run p.replay -- host-stray seed=9", 0, "It first differed at allocation 1, of ");
  expect("idealloc-run p.replay -- perl -e 'exit 7'", 7,
         "The plan is for \"host-stray\", which did not run");
}

TEST_CASE_FIXTURE(Replays, "the tracer's hosts are as unharmed here") {
  write("main.c", "#include <stdlib.h>\nint main(void) { free(malloc(9)); return 5; }");
  record("host-calls every_function");
  for (const char* program : {"host-calls every_function", "host-operators", "host-loader plugin"})
    CHECK(replay(program, "PLUGIN=$LIB/libhost-plugin.so")["arena_bytes"] > 0);
  expect(
      "cc -fsanitize=address main.c && idealloc-run p.replay $(setarch -R echo setarch -R "
      "2>/dev/null) ./a.out",
      5, "idealloc-run: ");
  expect("cc -static main.c && idealloc-run p.replay ./a.out", 5, "is statically linked");
  expect("idealloc-run p.replay -- sh -c 'kill -9 $$'", 137, "idealloc-run: served");
  CHECK(run("idealloc-run p.replay -- ls /proc/self/fd").out == run("ls /proc/self/fd").out);
}

TEST_CASE_FIXTURE(Replays, "a served block may go to any of the allocator's own functions") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  for (const std::string& allocator : allocators()) {
    CAPTURE(allocator);
    const std::string program = on_allocator(allocator, "host-extensions every_function");
    record(program, "--min-size 64KiB");
    const auto stats = replay(program);
    CHECK(stats["served"] >= 4);
    CHECK(stats["missed"].get<int>() - stats["left"].get<int>() <= 6);  // Those that must fail.
    CHECK(run("idealloc-run p.replay -- " + program).out == run(program).out);
  }
}

TEST_CASE_FIXTURE(Replays, "an alignment of 0 is left to the allocator, which may refuse it") {
  write("main.c",
        "#include <stdlib.h>\nint main(int count, char** words) { free(aligned_alloc(count > 1 ? 0 "
        ": 16, 99968)); }");
  expect("cc -fno-builtin main.c", 0, "");
  record("./a.out", "--min-size 64KiB");
  CHECK(replay("./a.out")["served"] == 1);
  CHECK(replay("./a.out zero")["served"] == 0);
}

TEST_CASE_FIXTURE(Replays,
                  "a run finds its plan again after threads that started in another order") {
  for (const std::string traced : {"0", "1", "77"}) {
    record("host-turns 40 " + traced);
    for (const std::string now : {"0", "1", "77", "500"}) {
      CAPTURE(traced);
      CAPTURE(now);
      CHECK(share_of("host-turns 40 " + now) > 0.9);
    }
  }
}

TEST_CASE_FIXTURE(Replays,
                  "the count is said to be unknown for a program in another IPC namespace") {
  if (run("unshare --map-root-user --ipc true").status != 0)
    return void(std::puts("Skipped: a run in another IPC namespace, which this system forbids"));
  record("host-stray");
  const std::string program = "unshare --map-root-user --ipc host-stray";
  expect("idealloc-run p.replay -- " + program, 0, "how much \"host-stray\" was served is unknown");
  CHECK(replay(program)["counts_known"] == false);
  CHECK(replay("host-stray")["counts_known"] == true);
}

TEST_CASE_FIXTURE(Replays, "a damaged plan is refused before the program starts") {
  record("host-stray steps=200");
  const std::string plan = read("p.replay");
  Random random(3);
  for (int round = 0; round < 40; ++round) {
    std::string damaged = plan;
    damaged[round < 20 ? 7 * round : random.below(plan.size())] ^= 16;
    write("p.replay", round % 4 == 3 ? plan.substr(0, random.below(plan.size())) : damaged);
    expect("idealloc-run p.replay -- touch started", 2, "p.replay: ");
  }
  expect("test -e started", 1, "");
  expect("idealloc-run five.csv -- true", 2, "no plan to run on");
  expect("idealloc-plan five.csv -o p.replay", 2, "is made from a trace");
  write("p.replay", plan);
  expect("idealloc-analyze p.replay", 2, "holds no lifetimes");
  expect("idealloc-run p.replay", 2, "name a plan and a program");
  expect("idealloc-run p.replay -- no-such-program", 127, "no such program");
}

TEST_CASE_FIXTURE(Replays, "a wrong plan with a right checksum does no harm") {
  record("host-stray rounds=4");
  const std::string plan = read("p.replay");
  Random random(4);
  for (int round = 0; round < 30; ++round) {
    std::string wrong = plan;
    for (int changes = 1 << round % 10; changes > 0; --changes)
      wrong[sizeof(replay::Header) + random.below(plan.size() - sizeof(replay::Header))] =
          static_cast<char>(random.next());
    constexpr std::size_t kChecked = offsetof(replay::Header, file_bytes);
    const uLong checksum =
        crc32_z(0, reinterpret_cast<const Bytef*>(&wrong[kChecked]), wrong.size() - kChecked);
    std::memcpy(&wrong[offsetof(replay::Header, checksum)], &checksum, sizeof(std::uint32_t));
    write("p.replay", wrong);
    CHECK(replay("host-stray rounds=6")["missed"] > 0);
  }
}

TEST_CASE_FIXTURE(Replays, "a plan of version 1 still runs") {
  run("cp $SAMPLES/v1.replay p.replay");
  const auto stats = replay("host-stray steps=20 rounds=9");
  CHECK((stats["served"] > 180 && stats["missed"] <= 5));
}
