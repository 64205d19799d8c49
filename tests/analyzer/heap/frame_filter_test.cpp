#include "analyzer/heap/frame_filter.h"

#include <doctest/doctest.h>

#include <array>

using namespace idealloc;

namespace {

bool is_skipped(const std::string& function) {
  const Location location{function, "", 0, "program"};
  return FrameFilter().count_skipped(std::array{&location}) == 1;
}

}  // namespace

TEST_CASE("allocators' wrappers and standard libraries are known by their names") {
  for (const std::string function :
       {"jv_mem_alloc", "Perl_safesysrealloc", "ztrymalloc_usable", "ruby_xmalloc2",
        "CRYPTO_zalloc", "os::malloc(unsigned long, MEMFLAGS)", "AllocateHeap(unsigned long)",
        "sqlite3Malloc", "xstrdup.part.0", "operator new[](unsigned long)",
        "Arena::operator new(unsigned long)",
        "void std::vector<int, std::allocator<int> >::_M_fill<int>(int&&)", "__rust_alloc",
        "alloc::raw_vec::finish_grow", "<alloc::string::String as core::clone::Clone>::clone",
        "<T as alloc::string::ToString>::to_string", "<&mut W as core::fmt::Write>::write_str"}) {
    CAPTURE(function);
    CHECK(is_skipped(function));
  }
  for (const std::string function :
       {"main", "leveldb::Arena::AllocateNewBlock(unsigned long)", "File::Preallocate(long)",
        "LocalLock()", "core::Scene::load(std::vector<int> const&)", "MallocTest::run()",
        "load(MallocOptions const&)", "std::vector<int, std::allocator<int> > app::make<int>(int)",
        "(anonymous namespace)::Table::operator()(int)", "<app::Tree as core::clone::Clone>::clone",
        "<app::Tree>::insert"}) {
    CAPTURE(function);
    CHECK_FALSE(is_skipped(function));
  }
}
