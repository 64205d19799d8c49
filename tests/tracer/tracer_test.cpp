// Runs each host under the tracer, with and without stacks, and checks its behaviour and its jobs.
#include <doctest/doctest.h>

#include <map>

#include "adapter/read.h"
#include "analyzer/heap/heap.h"
#include "support/sandbox.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::string_literals;

namespace {

// Each test that makes one runs twice.
struct Traced : Sandbox {
  std::string depth;

  Traced() {
    SUBCASE("without stacks") { depth = "0"; }
    SUBCASE("with stacks") { depth = "16"; }
  }

  // "trace COMMAND" in the script runs a command under the tracer.
  Ran trace(const std::string& script) const {
    return run(
        "export IDEALLOC_TRACE_STACKS=" + depth +
        " PLUGIN=$LIB/libhost-plugin.so\ntrace() { LD_PRELOAD=\"$TRACER $BEHIND\" \"$@\"; }\n" +
        script);
  }

  void succeed(const std::string& script) const {
    const Ran ran = trace(script);
    CHECK(ran.err.empty());
    REQUIRE(ran.status == 0);
  }

  Table table(const std::string& name = "trace.zst") const {
    Table read = read_table(path(name), {.trace_details = true});
    CHECK((read.trace->missed_frees == 0 && measure_heap(read).collisions == 0));
    return read;
  }

  // "1x3 2*": three blocks of 70,001 bytes, and one of 70,002 that was never freed.
  std::string marks(const std::string& name = "trace.zst") const {
    const Table read = table(name);
    std::map<std::pair<Bytes, bool>, int> counts;
    for (JobIndex job = 0; job < read.size(); ++job) {
      if (read.requested[job] / 10'000 == 7)
        ++counts[{read.requested[job] - 70'000, read.jobs()[job].upper == read.trace->end}];
    }
    std::string text;
    for (const auto& [block, count] : counts) {
      text += (text.empty() ? "" : " ") + std::to_string(block.first) + (block.second ? "*" : "") +
              (count > 1 ? "x" + std::to_string(count) : "");
    }
    return text;
  }

  // How many traces have each set of marks.
  std::map<std::string, int> all_marks() const {
    std::map<std::string, int> counts;
    for (const std::string& name : files()) {
      if (name.ends_with(".zst")) ++counts[marks(name)];
    }
    counts.erase("");
    return counts;
  }
};

using Counts = std::map<std::string, int>;

}  // namespace

TEST_CASE_FIXTURE(Traced, "every function is recorded, and nothing of the tracer's own") {
  succeed("trace host-calls nothing; trace host-calls every_function && zstd -qt trace.zst");
  CHECK(files() == std::vector<std::string>{"trace.zst", "trace.zst.old"});
  CHECK(table("trace.zst.old").notes.at(0) == Containing{"built-in allocator"});
  CHECK(marks() == "1 2 3* 4 5 6 7* 9 10 11* 16 3728");
  const Table read = table();
  CHECK((read.size() == 13 && read.trace->failed_calls == 4 && read.trace->unknown_frees == 0 &&
         read.notes.empty()));
  CHECK(read.jobs()[0].upper + 1 == read.jobs()[2].lower);
  CHECK((read.jobs()[5].alignment == 64 && read.jobs()[9].alignment == 4096));
}

TEST_CASE_FIXTURE(Traced, "no ending loses a call") {
  for (const auto& [ending, status] : Counts{{"kill", 137},
                                             {"crash", 139},
                                             {"abort", 134},
                                             {"_exit", 7},
                                             {"execv", 0},
                                             {"execl", 0},
                                             {"failed_exec_then_kill", 137}}) {
    const std::string name = ending;
    CAPTURE(name);
    CHECK(trace("trace host-endings " + ending).status == status);
    CHECK(marks() == "1x20000 2* 3*");
    CHECK(table().notes.at(0) == Containing{"note: the run ended abruptly"});
  }
}

TEST_CASE_FIXTURE(Traced, "a kill at any moment leaves a sound trace") {
  for (const char* delay : {"0.05", "0.083", "0.12"}) {
    CHECK(
        trace(
            "LD_PRELOAD=$TRACER churn-workload 1000000000 50 999 3 & until [ -s trace.zst.tail ]; do sleep 0.01; done; sleep "s +
            delay + "; kill -9 $!; wait $!")
            .status == 137);
    CHECK(table().trace->unknown_frees == 0);
    run("rm trace.*");
  }
}

TEST_CASE_FIXTURE(Traced, "a damaged tail file is refused") {
  trace(
      "trace host-endings kill; head -c 400000 /dev/zero | dd of=trace.zst.tail bs=64 seek=2059 "
      "conv=notrunc");
  CHECK_THROWS_AS(read_table(path("trace.zst")), Error);
}

TEST_CASE_FIXTURE(Traced, "threads") {
  succeed("trace host-calls racing_realloc");
  CHECK(marks() == "1x20008 9000x20000");
  succeed("trace host-calls many_threads");
  CHECK(marks() == "1x10000 2x10000");
}

TEST_CASE_FIXTURE(Traced, "small stacks, signals and errno are left alone") {
  for (const char* scenario : {"small_stack", "signals"}) {
    succeed("trace host-calls "s + scenario);
    CHECK(marks() == "1x20000");
  }
}

TEST_CASE_FIXTURE(Traced, "each forked child has its own trace") {
  succeed("trace host-processes fork_under_load");
  CHECK(all_marks() == Counts{{"1*", 1}, {"2x3", 20}});
  const Table child = table(files()[0]);
  CHECK((child.trace->unknown_frees == 1 &&
         child.trace->process.parent == table().trace->process.pid));
  CHECK(table().notes.at(0) == Containing{"20 other traces"});
}

TEST_CASE_FIXTURE(Traced, "vfork, posix_spawn, system and exec, after chdir") {
  succeed("trace host-processes spawn");
  CHECK(all_marks() == Counts{{"1* 3*", 1}, {"2*", 4}});
  CHECK(table().trace->process.command == "host-processes spawn");
}

TEST_CASE_FIXTURE(Traced, "a daemon leaves the first trace alone") {
  succeed("trace host-processes daemonise | cat");
  CHECK(marks() == "1*");
  CHECK(all_marks() == Counts{{"1*", 1}, {"2*", 1}});
}

TEST_CASE_FIXTURE(Traced, "two runs at once, and %p") {
  succeed(
      "coproc trace host-processes linger; read -u ${COPROC[0]}; trace host-processes child; echo "
      ">&${COPROC[1]}; wait");
  CHECK(all_marks() == Counts{{"1*", 1}, {"2*", 1}});
  const Ran ran = trace(
      "IDEALLOC_TRACE_OUT=run-%p.zst LD_PRELOAD=$TRACER host-processes child & printf $!; wait");
  CHECK(marks("run-" + ran.out + ".zst") == "2*");
}

TEST_CASE_FIXTURE(Traced, "make, a pipeline and Python's multiprocessing work") {
  write("Makefile", "all: a.o b.o\n\tg++ a.o b.o -o all\n");
  write("a.cpp", "int f(); int main() { return f(); }\n");
  write("b.cpp", "int f() { return 0; }\n");
  write("pool.py",
        "import multiprocessing\nwith multiprocessing.Pool(2) as pool:\n  assert pool.map(abs, "
        "[-1, -2]) == [1, 2]\n");
  succeed(
      "set -e; trace make -j2; ./all; [ $(trace sh -c 'seq 1000 | sort -n | tail -1') = 1000 ]; "
      "trace /usr/bin/python3 pool.py");
  std::string commands;
  for (const std::string& name : files()) {
    if (name.ends_with(".zst")) commands += table(name).trace->process.command + "\n";
  }
  for (const char* program : {"cc1plus", "sort -n", "pool.py"})
    CHECK(commands == Containing{program});
}

TEST_CASE_FIXTURE(Traced, "the host may close, reuse and use up descriptors") {
  for (const char* scenario : {"reuse_descriptors", "no_descriptors"}) {
    succeed("trace host-files "s + scenario);
    CHECK(marks() == "1x40000");
    CHECK(table().trace->complete);
  }
}

TEST_CASE_FIXTURE(Traced, "a full disk or a size limit gives one line, and an incomplete trace") {
  for (const char* script :
       {"trace host-files lower_size_limit", "ulimit -f 100; trace host-files big_trace",
        "BEHIND=$LIB/libhost-full-disk.so trace host-files big_trace"}) {
    const Ran ran = trace(script);
    CHECK((ran.status == 0 && ran.out == "finished\n" && std::ranges::count(ran.err, '\n') == 1));
    CHECK(ran.err == Containing{"the trace is incomplete"});
    CHECK(marks() == "1*");
    CHECK(table().notes.at(0) == Containing{"incomplete"});
  }
}

TEST_CASE_FIXTURE(Traced, "an output that cannot be made gives one line") {
  for (const char* out : {"no/such/folder/t.zst", "fifo"}) {
    const Ran ran = trace("rm -f fifo; mkfifo fifo; IDEALLOC_TRACE_OUT="s + out +
                          " trace host-calls every_function && test -p fifo");
    CHECK((ran.status == 0 && std::ranges::count(ran.err, '\n') == 1));
  }
}

TEST_CASE_FIXTURE(Traced, "a C host loads a C++ plugin that throws, also under load") {
  succeed("trace host-loader plugin");
  CHECK(marks() == Containing{"1 2 "});
  succeed("trace host-loader under_load");
  CHECK(marks() == Containing{"3x100 5x2000"});
}

TEST_CASE_FIXTURE(Traced, "new and delete, constructors and destructors, before any allocator") {
  // mimalloc, built as C, aborts where new should throw.
  for (const auto& [allocator, may_throw] :
       std::map<std::string, bool>{{"", true},
                                   {"libjemalloc.so.2", true},
                                   {"libmimalloc.so", false},
                                   {"libtcmalloc_minimal.so.4", true}}) {
    succeed("BEHIND=" + allocator + " trace host-operators" +
            (may_throw ? " 2>said" : " no-throw"));
    CHECK(marks() == Containing{"1 2 "});
    CHECK(marks() == Containing{" 4 5 9* 144 656"});
    CHECK(table().trace->process.allocator ==
          Containing{allocator.empty() ? "libc.so" : allocator});
  }
}

TEST_CASE("the tracer exports only its hooks, and needs only libc") {
  const Sandbox box;
  CHECK(box.run("nm -D --defined-only $TRACER | cut -d' ' -f3 | grep -v "
                "'^_Z\\(nw\\|na\\|dl\\|da\\)' | LC_ALL=C sort | xargs")
            .out ==
        "_Exit _exit aligned_alloc calloc execv execve execvp free malloc memalign posix_memalign "
        "pvalloc realloc reallocarray valloc\n");
  CHECK(box.run("readelf -d $TRACER | grep NEEDED | grep -vc 'libc.so\\|ld-linux'").out == "0\n");
}

TEST_CASE("call sites are named, but never wrongly") {
  const Sandbox box;
  const auto analysis_after = [&](const std::string& change) {
    return box.run(change + "; idealloc-analyze trace.zst --folded folded 2>&1").out;
  };
  const std::string named = analysis_after(
      "cp $(which host-operators) host; IDEALLOC_TRACE_STACKS=16 LD_PRELOAD=$TRACER ./host");
  CHECK(named ==
        Containing{"4.77 MiB            1          0 B  sites::hold() (operators.cpp:12)"});
  CHECK(named == Containing{"(plugin.cpp:"});
  CHECK(box.read("folded") == Containing{";main;sites::hold() 5000000\n"});
  for (const auto& [change, note] :
       std::vector<std::pair<std::string, std::string>>{{"strip host", "is stripped"},
                                                        {"cp /bin/true host", "has been rebuilt"},
                                                        {"rm host", "is gone"}}) {
    const std::string unnamed = analysis_after(change);
    CHECK(unnamed == Containing{"host " + note});
    CHECK(unnamed == Containing{"4.77 MiB            1          0 B  host+0x"});
  }
}
