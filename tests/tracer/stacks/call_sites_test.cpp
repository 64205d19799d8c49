// From a program's source, through its stacks, to the analyzer's call sites.
#include <doctest/doctest.h>

#include <algorithm>

#include "support/sandbox.h"

using namespace idealloc::test;
using namespace std::string_literals;

namespace {

// With a plan, the summary has all tables of call sites.
constexpr const char* kAnalyze =
    "idealloc-plan trace.zst >/dev/null; idealloc-analyze trace.plan.csv --against trace.zst "
    "--folded folded ";

struct Sites : Sandbox {
  // What the analyzer prints, and its notes.
  std::string analysis(const std::string& options = "") const {
    return run(kAnalyze + options + " 2>&1").out;
  }

  std::string after(const std::string& build, const std::string& options = "") const {
    const Ran ran =
        run("set -e; " + build + "; IDEALLOC_TRACE_STACKS=32 LD_PRELOAD=$TRACER ./a.out");
    CAPTURE(ran.err);
    REQUIRE(ran.status == 0);
    return analysis(options);
  }
};

constexpr const char* kWrapped = R"(#include <stdlib.h>
  static void* obtain(size_t size) { return malloc(size); }
  void* my_malloc(size_t size) { return obtain(size); }
  static void* from_pool(void) { return my_malloc(1 << 20); }
  void* parse(void) { return from_pool(); }
  int main(void) { return !parse(); })";

}  // namespace

TEST_CASE("call sites are named, but never wrongly") {
  const Sandbox box;
  const auto analysis_after = [&](const std::string& change) {
    return box.run(change + "; " + kAnalyze + "2>&1").out;
  };
  const std::string named = analysis_after(
      "cp $(which host-operators) host; IDEALLOC_TRACE_STACKS=16 LD_PRELOAD=$TRACER ./host");
  CHECK(named == Containing{"4.77 MiB            1          0 B  sites::hold (operators.cpp:12)"});
  CHECK(named == Containing{"(plugin.cpp:"});
  CHECK(box.read("folded") == Containing{";main;sites::hold() 5000000\n"});
  for (const auto& [change, note] :
       std::vector<std::pair<std::string, std::string>>{{"strip host", "is stripped"},
                                                        {"cp /bin/true host", "has been rebuilt"},
                                                        {"rm host", "is gone"}}) {
    const std::string unnamed = analysis_after(change);
    CHECK(unnamed == Containing{note});
    CHECK(unnamed == Containing{"4.77 MiB            1          0 B  host+0x"});
  }
}

TEST_CASE("a binary without a build id gets its names, with a note") {
  const Sandbox box;
  box.write("main.c",
            "#include <stdlib.h>\nvoid* load_mesh(void) { return malloc(3 << 20); }\nint "
            "main(void) { free(load_mesh()); }");
  const std::string here = box.run(
                                  "cc -g -fno-builtin -Wl,--build-id=none main.c && idealloc-trace "
                                  "--stacks 8 ./a.out && idealloc-analyze trace.zst 2>&1")
                               .out;
  const std::string moved =
      box.run("mkdir bin && mv a.out bin && idealloc-analyze trace.zst --symbols bin 2>&1").out;
  for (const std::string& text : {here, moved}) {
    CHECK(text == Containing{"load_mesh (main.c:2)"});
    CHECK(text == Containing{"a.out has no build id"});
  }
  CHECK(box.run("cc -Wl,--build-id main.c && idealloc-analyze trace.zst").err ==
        Containing{"a.out has been rebuilt"});
}

TEST_CASE_FIXTURE(Sites, "files, lines and inlined calls are right for every kind of build") {
  NEEDS("clang");
  write("main.cpp", R"(#include <vector>
    namespace shop {
    [[gnu::always_inline]] inline std::vector<char> shelf() {
      return std::vector<char>(1 << 20);
    }
    [[gnu::noinline]] int stock() {
      const std::vector<char> large = shelf();
      const auto crate = [](int size) __attribute__((noinline)) { return std::vector<char>(size); };
      const std::vector<char> small = crate(1 << 19);
      asm volatile("" : : "r"(large.data()), "r"(small.data()) : "memory");
      return 1;
    }
    }
    int main() { return shop::stock() - 1; })");
  for (const char* compiler : {"g++", "clang++"}) {
    for (const char* flags :
         {"-O0 -g", "-O2 -gdwarf-4", "-O2 -gdwarf-5", "-O2 -g -flto", "-O2 -gdwarf-4 -gsplit-dwarf",
          "-O2 -gdwarf-5 -gsplit-dwarf", "-O2 -g -Wl,-z,max-page-size=0x10000",
          "-O2 -g -no-pie -Wl,-z,max-page-size=0x10000"}) {
      const std::string build = compiler + " -w "s + flags;
      CAPTURE(build);
      const std::string text = after(build + " -c main.cpp; " + build + " main.o");
      CHECK(text == Containing{"1.00 MiB            1          0 B  shop::shelf (main.cpp:4)\n"});
      CHECK(text == Containing{" (main.cpp:8)\n"});
      CHECK(text.find("a.out") == text.rfind("a.out"));  // Only as the command: there is no note.
      CHECK(read("folded") == Containing{";main;shop::stock()"});  // GCC may add "[clone .isra.0]".
      CHECK(read("folded") == Containing{";shop::shelf() 1048576\n"});
    }
  }
  const std::string text = after("g++ -O2 -g -gsplit-dwarf main.cpp; rm *.dwo");
  CHECK(text == Containing{"lacks a .dwo file"});
  CHECK(text == Containing{"0 B  shop::stock (a.out)\n"});
}

TEST_CASE_FIXTURE(Sites, "Rust is demangled, and its library skipped") {
  NEEDS("rustc");
  write("main.rs", R"(
    #[inline(never)]
    fn squares(count: usize) -> Vec<usize> { (0..count).map(|n| n * n).collect() }
    fn main() { assert!(squares(std::env::args().count() << 17)[3] == 9); })");
  for (const char* flags : {"-O", "-C symbol-mangling-version=v0"}) {
    const std::string text = after("rustc -g main.rs -o a.out "s + flags);
    CHECK(text == Containing{"1.00 MiB            1          0 B  main::squares (main.rs:3)\n"});
    CHECK(text.find("by bytes never freed") == std::string::npos);
  }
}

TEST_CASE_FIXTURE(Sites, "wrappers are skipped, and so is what the user names") {
  write("main.c", kWrapped);
  const std::string options = "--skip-frame '^obtain$'";
  CHECK(after("cc -g main.c") == Containing{"MiB  obtain (main.c:2)\n"});
  CHECK(analysis(options) == Containing{"MiB  from_pool (main.c:4)\n"});
  CHECK(analysis(options + " --skip-frame pool") == Containing{"MiB  parse (main.c:5)\n"});
  CHECK(analysis("--skip-frame '('") == Containing{"--skip-frame: \"(\": "});
  CHECK(analysis("--skip-frame . --json") == Containing{"\"function\": \"_start\""});
}

TEST_CASE_FIXTURE(Sites, "a stripped site has its nearest named caller, or symbols from a folder") {
  write("main.c", kWrapped);
  const std::string text = after(
      "cc -g -rdynamic main.c; mkdir -p kept/deep; objcopy --only-keep-debug a.out kept/deep/any; "
      "strip a.out");
  CHECK(text == Containing{", under parse (a.out)\n"});
  CHECK(read("folded").find("my_malloc") == std::string::npos);
  run("rm a.out");
  CHECK(analysis("--symbols kept") == Containing{"100.00%   0  obtain (main.c:2)\n"});
  CHECK(analysis("--symbols absent") == Containing{"--symbols: absent: No such file"});
}

TEST_CASE_FIXTURE(Sites, "the runtimes' own blocks are apart from the program's") {
  write("main.cpp", R"(#include <cstdio>
    #include <string>
    int main() {
      char* text = nullptr;
      return asprintf(&text, "%999d", 1) + std::puts(std::to_string(1).c_str()) < 0;
    })");
  const std::string text = after("g++ -g main.cpp");
  const std::size_t own = text.find("by bytes never freed");
  const std::size_t kept = text.find("Kept to the end by the runtime");
  REQUIRE(kept != std::string::npos);
  CHECK(text.substr(own, kept - own).ends_with("  main (main.cpp:5)\n\n"));
  CHECK(std::count(&text[own], &text[kept], '\n') == 4);
  CHECK(text.substr(kept) == Containing{"libstdc++"});
  CHECK(text.substr(kept) == Containing{"_IO_file_doallocate"});
}

TEST_CASE_FIXTURE(Sites, "a library is found although the program has changed folder") {
  write("part.c", "#include <stdlib.h>\nvoid* make(void) { return malloc(1 << 20); }\n");
  write("main.c", R"(
    #include <dlfcn.h>
    #include <unistd.h>
    int main(void) {
      void* (*make)(void) = dlsym(dlopen("./part.so", RTLD_NOW), "make");
      return chdir("/") || !make();
    })");
  CHECK(after("cc -g -shared -fPIC part.c -o part.so; cc main.c") == Containing{"make (part.c:2)"});
}

TEST_CASE_FIXTURE(Sites, "an incomplete stack is said to be so") {
  write("main.c", kWrapped);
  CHECK(after("cc -fno-asynchronous-unwind-tables main.c") ==
        Containing{"for 1 allocation, the stack ends early"});
  CHECK(analysis() == Containing{"a.out has no debug information"});
  run("cc -g main.c; idealloc-trace --stacks 2 -- ./a.out");
  CHECK(analysis("--skip-frame obtain") == Containing{"all 2 recorded frames are of allocators"});
  CHECK(analysis() == Containing{"for 1 allocation, the stack goes on beyond the 2 frames"});

  write("main.c", R"(#include <signal.h>
    #include <stdlib.h>
    static void* volatile block;
    static void handle(int number) { block = malloc(number << 20); }
    int main(void) { return signal(SIGUSR1, handle) == SIG_ERR || raise(SIGUSR1); })");
  const std::string text = after("cc -g main.c");
  CHECK(text == Containing{"for 1 allocation, the stack ends early"});
  CHECK(text.find("is stripped") == std::string::npos);
  CHECK(read("folded").starts_with("(signal);handle "));
}

TEST_CASE_FIXTURE(Sites, "a wrapper that jumps to its stripped helper is known by the call") {
  write("wrapper.c", R"(#include <stdlib.h>
    __attribute__((noinline)) static void* obtain(size_t size) {
      void* block = malloc(size);
      if (!block) abort();
      return block;
    }
    void* my_malloc(size_t size) { return obtain(size + 1); }
    int prepare(void) { return *(volatile char*)obtain(1 << 19) * 0; })");
  write("main.c",
        "char* my_malloc(long); int prepare(void);\nint main(void) { return !my_malloc(1 << 20) + "
        "prepare(); }");
  for (const char* flags : {"", "-fno-plt", "-fcf-protection -Wl,-z,ibtplt"}) {
    CAPTURE(flags);
    CHECK(after("cc -O2 -s -shared -fPIC wrapper.c -o wrapper.so; cc -g main.c ./wrapper.so "s +
                flags) == Containing{"MiB  main (main.c:2)\n"});
    CHECK(analysis() == Containing{"KiB  prepare (wrapper.so)\n"});
  }
  CHECK(after("cc -O2 -s -rdynamic main.c wrapper.c") == Containing{"MiB  main (a.out)\n"});
}
