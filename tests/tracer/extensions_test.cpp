// The functions that allocators have beside the standard ones.
#include "tracer/hooks/extensions.h"

#include <regex>

#include "support/allocators.h"
#include "traced.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE_FIXTURE(Traced, "an allocator's own functions are recorded") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  for (const std::string& allocator : allocators()) {
    CAPTURE(allocator);
    const std::string program = on_allocator(allocator, "host-extensions every_function");
    const Ran ran = run("idealloc-trace --stacks " + depth + " -- " + program);
    REQUIRE_MESSAGE(ran.status == 0, ran.err);
    CHECK(ran.out == run(program).out);
    const Table read = table();
    int marked = 0;
    for (JobIndex job = 0; job < read.size(); ++job)
      marked += read.requested[job] / 10'000 == 7 && read.jobs()[job].upper != read.trace->end;
    CHECK(ran.out.ends_with(" " + std::to_string(marked)));
    CHECK(marked >= 8);
    CHECK(read.trace->unknown_frees == 0);
  }
}

TEST_CASE("a program finds the same allocators with our libraries as without") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  const Sandbox box;
  for (const std::string& allocator : allocators()) {
    const std::string program = on_allocator(allocator, "host-extensions look_for_allocators");
    const std::string alone = box.run(program).out;
    CHECK(alone.size() == 13);
    CHECK(box.run("LD_PRELOAD=$TRACER " + program).out == alone);
    CHECK(box.run("LD_PRELOAD=$LIB/libidealloc-replay.so " + program).out == alone);
  }
}

TEST_CASE("every export whose name speaks of blocks has a hook") {
  NEEDS("libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4");
  const Sandbox box;
  const std::regex about_blocks("(.*(alloc|free|dup|memalign|expand|new|delete|usable).*)");
  const std::regex standard(
      "(m|c|re|v|pv|aligned_)alloc|reallocarray|free|(posix_)?memalign|malloc_usable_size");
  const std::regex takes_no_block(
      "_Z.*|.*(nallocx|good_size|_conf|_message|_stats|_hook|_mode|_info|_trim|mallopt).*|"
      "mi_(heap_new|heap_try_new|heap_delete|subproc_|register_).*|Malloc.*|TCMalloc.*");
  for (const std::string& allocator : allocators()) {
    if (allocator == "libc.so.6") continue;
    std::istringstream names(box.run("nm -D --defined-only $(cc -print-file-name=" + allocator +
                                     ") | awk '$2 ~ /[TWi]/ {print $3}'")
                                 .out);
    int hooked = 0;
    for (std::string name; names >> name;) {
      if (std::ranges::count(tracer::extensions::kAll, name, &tracer::extensions::Extension::name) >
          0) {
        ++hooked;
      } else if (name != "mi_wdupenv_s") {  // It always fails on Linux.
        CHECK_MESSAGE((!std::regex_match(name, about_blocks) || std::regex_match(name, standard) ||
                       std::regex_match(name, takes_no_block)),
                      name);
      }
    }
    CHECK_MESSAGE(hooked >= 6, allocator);
  }
}
