// A traced program behaves as it does untraced.
#include "tracer/traced.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::string_literals;

TEST_CASE_FIXTURE(Traced, "a plugin under a C host keeps its own new and delete") {
  write("plugin.cpp", R"(
    #include <cstdlib>
    #include <string>
    static int held;
    void* operator new(std::size_t size) { ++held; return (char*)std::malloc(size + 32) + 32; }
    void operator delete(void* block) noexcept { --held; std::free((char*)block - 32); }
    void operator delete(void* block, std::size_t) noexcept { operator delete(block); }
    extern "C" int throw_and_catch() {
      int seen = 0;
      { std::string text; text.reserve(69968); seen = held; }
      try { throw seen + 1 + held; } catch (int thrown) { return thrown; }
    })");
  for (const std::string flags : {"", "-Wl,-Bsymbolic-functions", "-static-libstdc++"}) {
    CAPTURE(flags);
    succeed("g++ -shared -fPIC plugin.cpp -o own.so " + flags +
            " && PLUGIN=./own.so trace host-loader plugin");
    CHECK(marks().starts_with("1 "));  // The other is libstdc++'s reserve for exceptions.
  }
}

TEST_CASE_FIXTURE(Traced, "a plugin gets its own libunwind") {
  for (const std::string name : {"libunwind.so.8", "libunwind-x86_64.so.8"}) {
    succeed(
        "set -e; echo 'int two(void) { return 2; }' | cc -xc -shared -fPIC - -o " + name +
        "; echo 'int two(void); int throw_and_catch(void) { return two(); }' | cc -shared -fPIC "
        "-xc - -o own.so -L. -l:" +
        name + " -Wl,-rpath,$PWD; PLUGIN=./own.so trace host-loader plugin");
  }
}

TEST_CASE("a libunwind that does not work as ours does is said to be so") {
  const Sandbox box;
  std::string source;
  for (const std::string name : {"create_addr_space", "set_caching_policy", "init_remote", "step",
                                 "get_reg", "dwarf_search_unwind_table"})
    source += "long _Ux86_64_" + name + "(void) { return -1; }\n";
  box.write("other.c", source);
  const Ran ran = box.run(
      "cc -shared -fPIC other.c -o libunwind-x86_64.so.8; LD_LIBRARY_PATH=. "
      "IDEALLOC_TRACE_STACKS=9 LD_PRELOAD=$TRACER host-calls every_function");
  CHECK((ran.status == 0 && read_table(box.path("trace.zst")).size() == 13));
  CHECK(ran.err == Containing{"tracing without them"});
}

TEST_CASE("a sanitizer's build runs, finds faults, and is said not to be traced") {
  NEEDS("clang");
  const Sandbox box;
  box.write("main.cpp", R"(
    #include <cstdio>
    #include <cstdlib>
    #include <thread>
    int main(int count, char**) {
      std::thread([] { delete[] new int[9]; }).join();
      char* volatile block = (char*)std::realloc(std::calloc(1, 8), 16);
      std::free(block);
      if (count > 1) return block[0];
      return std::puts("fine"), 5;
    })");
  // Older sanitizers cannot cope with the most random of address spaces.
  const std::string traced =
      "$(setarch -R echo setarch -R 2>/dev/null) env LD_PRELOAD=$TRACER ./a.out";
  for (const std::string build :
       {"g++ -fsanitize=thread", "g++ -fsanitize=leak", "clang++ -fsanitize=thread",
        "clang++ -fsanitize=address", "g++ -fsanitize=thread -static-libtsan",
        "g++ -fsanitize=address -static-libasan", "g++ -fsanitize=address"}) {
    CAPTURE(build);
    const Ran ran = box.run(build + " main.cpp; " + traced);
    CHECK((ran.status == 5 && ran.out == "fine\n"));
    CHECK(ran.err == "idealloc: ./a.out is built with a sanitizer, and is not traced\n");
  }
  CHECK(box.run(traced + " fault").err == Containing{"heap-use-after-free"});
}

TEST_CASE_FIXTURE(Traced, "the very first allocation may come from within setlocale") {
  write("early.c", R"(
    #include <locale.h>
    __attribute__((constructor)) static void start(void) {
      setlocale(LC_MESSAGES, "C.UTF-8");
      setlocale(LC_CTYPE, "C.UTF-8");
    })");
  succeed(
      "cc -shared -fPIC early.c -o early.so && timeout 10 env LD_PRELOAD=\"$TRACER ./early.so\" "
      "host-loader plugin");
}

TEST_CASE_FIXTURE(Traced, "the auxiliary vector follows the environment") {
  write("main.c", R"(
    #include <sys/auxv.h>
    int main(int count, char** words, char** environment) {
      while (*environment) ++environment;
      unsigned long* pair = (unsigned long*)(environment + 1);
      while (pair[0] != AT_NULL && pair[0] != AT_RANDOM) pair += 2;
      return pair[1] != getauxval(AT_RANDOM);
    })");
  succeed("cc main.c && trace ./a.out");
}

TEST_CASE_FIXTURE(Traced, "no run loses its trace where an exclusive lock needs write access") {
  write("nfs.c", R"(
    #include <errno.h>
    #include <fcntl.h>
    #include <sys/file.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int flock(int file, int kind) {
      const int may_write = fcntl(file, F_GETFL) & (O_WRONLY | O_RDWR);
      if (may_write || !(kind & LOCK_EX)) return syscall(SYS_flock, file, kind);
      errno = EBADF;
      return -1;
    })");
  succeed(
      "cc -shared -fPIC nfs.c -o nfs.so; : >started; for run in 1 2 3 4; do "
      "until [ $(wc -l <started) = 4 ]; do sleep 0.01; done | "
      "BEHIND=./nfs.so trace host-processes linger >>started & done; wait");
  CHECK(all_marks() == Counts{{"1*", 4}});
}

TEST_CASE_FIXTURE(Traced, "calls that RTLD_DEEPBIND hides are warned of") {
  write("main.c", R"(
    #include <dlfcn.h>
    #include <stdlib.h>
    int main(void) {
      void* (*make)(void) = dlsym(dlopen("./deep.so", RTLD_NOW | RTLD_DEEPBIND), "make");
      free(make());
    })");
  write("deep.c", "#include <stdlib.h>\nvoid* make(void) { return malloc(70001); }\n");
  succeed("cc -shared -fPIC deep.c -o deep.so && cc main.c && trace ./a.out");
  CHECK(table().notes.at(0) == Containing{"RTLD_DEEPBIND"});
}

TEST_CASE_FIXTURE(Traced, "a running program is not said to have made no calls") {
  const Ran ran = trace(
      "coproc trace host-processes linger; read -u ${COPROC[0]}; idealloc-analyze trace.zst; echo "
      ">&${COPROC[1]}; wait");
  CHECK(ran.err.starts_with(
      "trace.zst: warning: the program is still running; its latest calls are missing\n"));
  CHECK(ran.err.find("empty") == std::string::npos);
}
