// Runs each host under the tracer, with and without stacks, and checks its behaviour and its jobs.
#include <doctest/doctest.h>

#include "tracer/traced.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::string_literals;

TEST_CASE_FIXTURE(Traced, "every function is recorded, and nothing of the tracer's own") {
  NEEDS("zstd");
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

TEST_CASE_FIXTURE(Traced, "a fork works where the kernel does not wipe the child's pages") {
  // As under QEMU, the advice is accepted and ignored. The handler runs before the tracer's.
  write("ignoring.c",
        "#include <pthread.h>\n#include <stdlib.h>\nint madvise(void) { return 0; }\n"
        "static void in_child(void) { free(malloc(70003)); }\n"
        "__attribute__((constructor)) static void start(void) { pthread_atfork(0, 0, in_child); }");
  succeed(
      "cc -shared -fPIC -fno-builtin -o ignoring.so ignoring.c && BEHIND=$PWD/ignoring.so trace "
      "host-processes fork_under_load");
  CHECK(all_marks() == Counts{{"1*", 1}, {"2x3 3", 20}});
}

TEST_CASE("what a fork wipes is whole pages of up to 64 KiB") {
  const Sandbox box;
  std::istringstream symbol(box.run("nm -S $TRACER | grep 7sessionE").out);
  std::uint64_t address = 1;
  std::uint64_t size = 0;
  symbol >> std::hex >> address >> size;
  CHECK((address % 65536 == 0 && size == 65536));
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
  NEEDS("python3 make");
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
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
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
        "_Exit __asan_default_options _exit aligned_alloc calloc execv execve execvp free madvise "
        "malloc malloc_trim "
        "memalign mmap mmap64 mremap munmap posix_memalign "
        "pvalloc realloc reallocarray valloc\n");
  // The hooks are called before constructors, which would then undo their work.
  CHECK(box.run("nm $TRACER | grep -c _GLOBAL__sub_I").out == "0\n");
  CHECK(box.run("readelf -d $TRACER | grep NEEDED | grep -vc 'libc.so\\|ld-linux'").out == "0\n");
}
