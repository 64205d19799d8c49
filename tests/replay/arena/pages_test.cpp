#include <doctest/doctest.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <vector>

#include "tracer/replay/pages.h"

using namespace idealloc::replay;

TEST_CASE("a run that keeps leaving its plan holds only the pages that its small blocks use") {
  constexpr std::size_t kBytes = 2 * kHugePage;
  constexpr std::size_t kPage = 4096;
  constexpr Granules kUsedPages = 64;
  char* arena = map_zeros(kBytes, kHugePage);
  REQUIRE(arena != nullptr);
  allow_huge_pages({arena, kBytes}, false);  // Some systems allow them everywhere.
  std::vector<char> records(Pages::record_bytes(kBytes));
  Pages pages(arena, kBytes, 12, records.data());
  const auto fill_from = [&](Granules first) {
    for (Granules page = first; page < first + kUsedPages; ++page) {
      pages.take({page, 1}, false);
      std::memset(arena + page * kPage, 1, kPage);
    }
  };
  // Where the system has huge pages, these blocks get one.
  fill_from(0);
  for (int difference = 0; difference < 1000; ++difference) pages.note_difference();
  fill_from(kHugePage / kPage);

  std::vector<unsigned char> resident(kBytes / kPage);
  REQUIRE(mincore(arena, kBytes, resident.data()) == 0);
  CHECK(std::ranges::count(resident, 1) == 2 * kUsedPages);
  CHECK(std::count(arena, arena + kBytes, 1) == 2 * kUsedPages * kPage);
  unmap_pages({arena, kBytes});
}

TEST_CASE("dropped pages stay away where the system would make huge pages of all memory") {
  constexpr std::size_t kPage = 4096;
  constexpr Granules kHalf = kHugePage / kPage / 2;
  char* arena = map_zeros(kHugePage, kHugePage);
  REQUIRE(arena != nullptr);
  std::vector<char> records(Pages::record_bytes(kHugePage));
  Pages pages(arena, kHugePage, 12, records.data());
  pages.take({0, kHalf}, false);
  pages.take({kHalf, kHalf}, false);
  std::memset(arena, 1, kHugePage);
  pages.give_back({kHalf, kHalf});
  pages.drop({kHalf, kHalf});
  join_into_huge_page(arena);  // As such a system does by itself, a little later.

  std::vector<unsigned char> resident(kHugePage / kPage);
  REQUIRE(mincore(arena, kHugePage, resident.data()) == 0);
  CHECK(std::ranges::count(resident, 1) == kHalf);
  unmap_pages({arena, kHugePage});
}
