// idealloc-trace, as a user runs it.
#include <doctest/doctest.h>

#include "support/sandbox.h"
#include "support/tables.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::string_literals;

namespace {

struct Tracing : Sandbox {
  std::string command_in(const std::string& trace) const {
    return read_table(path(trace)).trace->process.command;
  }
};

}  // namespace

TEST_CASE_FIXTURE(Tracing, "the trace is of the process with the highest max load") {
  NEEDS("make");
  write("Makefile", "all:\n\tcd / && churn-workload 3000 2000\n");
  for (const char* wrapper : {"", "timeout 100", "env A=1", "sh -c 'cd /; \"$@\"; true' sh"}) {
    CAPTURE(wrapper);
    const Ran ran = run("idealloc-trace -- "s + wrapper + " churn-workload 3000 2000");
    CHECK(ran.err == Containing{"wrote trace.zst"});
    CHECK(command_in("trace.zst") == "churn-workload 3000 2000");
    CHECK(run("idealloc-analyze trace.zst 2>&1 | grep -c warning").out == "0\n");
  }
  const Ran ran = run("idealloc-trace -o 'my run.zst' --stacks 3 make -s");
  CHECK(ran.err == Containing{"\"make -s\"\n"});
  CHECK(command_in("my run.zst") == "churn-workload 3000 2000");
  CHECK(read_table(path("my run.zst")).trace->process.stack_depth == 3);
  CHECK(command_in("trace.zst.old") == "churn-workload 3000 2000");
}

TEST_CASE_FIXTURE(Tracing, "the other commands warn of a wrapper's trace") {
  for (const char* calls : {"3000", "300000"}) {
    const Ran ran = run("LD_PRELOAD=$TRACER timeout 100 churn-workload "s + calls +
                        " 2000; idealloc-plan trace.zst");
    CHECK(ran.err == Containing{"warning: this is the trace of \"timeout 100 churn-workload"});
    const std::size_t name = ran.err.rfind("trace.");
    CHECK(command_in(ran.err.substr(name, ran.err.find(' ', name) - name)).starts_with("churn"));
  }
}

TEST_CASE_FIXTURE(Tracing, "streams, arguments, signals and the exit status pass through") {
  const Ran ran = run("echo in | idealloc-trace sh -c 'cat; echo \"[$1]$2\" >&2; exit 7' sh '' -o");
  CHECK((ran.status == 7 && ran.out == "in\n" && ran.err.starts_with("[]-o\n")));
  CHECK(run("idealloc-trace -- host-endings kill").status == 137);
  CHECK(read_table(path("trace.zst")).size() > 20'000);  // The tail has moved with it.
  CHECK(
      run("idealloc-trace -- sh -c 'trap \"exit 9\" TERM; : >ready; while :; do sleep 0.01; done' "
          "& until [ -e ready ]; do sleep 0.01; done; kill $!; wait $!")
          .status == 9);
  const std::string masks = "grep '^Sig[BI]' /proc/self/status";
  for (const std::string before : {"", "trap '' PIPE HUP; "})
    CHECK(run(before + "idealloc-trace -- " + masks).out == run(before + masks).out);
}

TEST_CASE_FIXTURE(Tracing, "the library is found from a folder with a space, and through a link") {
  run("mkdir -p 'a b/bin' 'a b/lib'; cp $(which idealloc-trace) 'a b/bin'; ln -s 'a b'/bin/* link");
  CHECK(run("./link -- host-calls every_function").err == Containing{"libtrace.so is missing"});
  CHECK(run("cp $TRACER 'a b/lib'; ./link -- host-calls every_function").status == 0);
  CHECK(command_in("trace.zst") == "host-calls every_function");
}

TEST_CASE_FIXTURE(Tracing, "what cannot be traced is said") {
  write("main.c", R"(
    #include <signal.h>
    int main(int count, char** words) { return count > 1 ? raise(SIGSYS) : 4; })");
  const Ran ran = run("cc -static main.c -o static; cc main.c; idealloc-trace -- ./static");
  CHECK(ran.status == 4);
  CHECK(ran.err == Containing{"./static is statically linked"});
  CHECK(ran.err == Containing{"no process was traced"});
  CHECK(run("idealloc-trace -- ./a.out forbidden").err == Containing{"seccomp"});
  CHECK(run("if chown 1 a.out; then chmod u+s a.out; idealloc-trace ./a.out; else idealloc-trace "
            "mount -V; fi")
            .err == Containing{"is set-uid"});
}

TEST_CASE_FIXTURE(Tracing, "bad usage runs nothing, and loses nothing") {
  write("trace.zst", "precious");
  for (const auto& [words, status, message] :
       std::vector<std::tuple<std::string, int, std::string>>{
           {"", 2, "no program to run"},
           {"-- no-such-program", 127, "no such program"},
           {"--stacks 257 -- touch ran", 2, "more than 256"},
           {"-o no/such.zst -- touch ran", 2, "No such file"},
           {"-o /dev/null -- touch ran", 2, "cannot write it"},
           {"-o %p.zst -- touch ran", 2, "%p"}}) {
    const Ran ran = run("idealloc-trace " + words);
    CHECK(ran.status == status);
    CHECK(ran.err == Containing{message});
  }
  CHECK((files() == std::vector<std::string>{"trace.zst"} && read("trace.zst") == "precious"));
}
