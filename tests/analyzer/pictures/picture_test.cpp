#include <doctest/doctest.h>

#include "analyzer/explain.h"
#include "analyzer/pictures/picture.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("a picture keeps the largest buffers, and merges the rest") {
  Table table;
  table.problem = pack({{{0, 4, 50}, {0, 2, 25}, {3, 4, 1}}});
  table.offsets = PackedColumn(std::vector<Bytes>{0, 50, 50});
  PoolAnalysis pool;
  pool.findings = measure_table(table);
  const Picture picture = compose_picture(table, pool, {1, 100, 2, 1});
  CHECK(picture.shown == Order{0});
  CHECK(picture.load == std::vector<Bytes>{75, 75, 50, 51});
  CHECK(picture.grid == std::vector<std::uint8_t>{80, 2});  // 25 and 0.5 of 79.5 bytes.
}

TEST_CASE("shared bytes are marked, and count once in the load") {
  Table table;
  table.problem = pack({{{0, 2, 50}, {1, 3, 20}, {2, 4, 40}}});
  table.problem.links = {{Link::Kind::Alias, 1, 0, 30}, {Link::Kind::Overlap, 2, 1, 30}};
  table.offsets = PackedColumn(std::vector<Bytes>{0, 30, 0});
  PoolAnalysis pool;
  pool.findings = measure_table(table);
  const Picture picture = compose_picture(table, pool, {9, 100, 2, 1});
  CHECK(picture.load == std::vector<Bytes>{50, 50, 50, 40});
  CHECK(picture.shared == std::vector<Window>{{1, 2, 30, 50}, {2, 3, 30, 40}});
}
