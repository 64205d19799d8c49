// Long tables take quicker ways through reading and writing, which must change nothing.
#include "commands/commands.h"
#include "core/jobs/random.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

std::vector<std::string> rows_of_digits(std::size_t count) {
  Random random(1);
  std::vector<std::string> rows{"id,lower,upper,size,offset"};
  for (std::size_t row = 0; row < count; ++row) {
    const std::uint64_t size = random.next() >> (20 + random.below(44));
    rows.push_back(std::to_string(row) + "," + std::to_string(row * 1000) + "," +
                   std::to_string(row * 1000 + 1 + random.below(999)) + "," + std::to_string(size) +
                   "," + std::to_string(random.next() >> (4 + random.below(60))));
  }
  return rows;
}

std::string joined(const std::vector<std::string>& rows, const std::string& end = "\n") {
  std::string text;
  for (const std::string& row : rows) text += row + end;
  return text;
}

}  // namespace

TEST_CASE_FIXTURE(Commands, "a long table comes back as it was, compressed or not") {
  NEEDS("zstd");
  std::vector<std::string> rows = rows_of_digits(140'000);
  rows[9000] = "8999,-7,-1,16,";
  const std::string text = joined(rows);
  write("in.csv", joined(rows, "\r\n"));
  for (const std::string output : {"a.csv", "a.csv.zst", "a.csv.gz", "a.tsv", "a.json"})
    CHECK((run("idealloc-adapt in.csv -o " + output + " >&2 && idealloc-adapt " + output + " -o -")
               .out == text));
  CHECK((run("zstd -dc a.csv.zst").out == text));
  expect(
      "idealloc-plan in.csv --ignore-offsets --threads 1 -o one.csv.zst && idealloc-plan in.csv "
      "--ignore-offsets -o all.csv.zst && cmp one.csv.zst all.csv.zst",
      0, "");

  rows[5001].insert(0, "0");
  write("in.csv", joined(rows));
  CHECK((run("idealloc-adapt in.csv -o -").out == joined(rows)));
}

TEST_CASE_FIXTURE(Commands, "a fault deep in a long table is named with its line") {
  const std::vector<std::string> rows = rows_of_digits(10'000);
  const std::pair<std::string, std::string> faults[] = {
      {"7000,9,3,16,0", "in.csv:7003: buffer \"7000\""},
      {"7000,1,3,16", "in.csv:7003: the row has 4 fields"},
      {"7000,1,3,16,0,5", "in.csv:7003: the row has 6 fields"},
      {"7000,1,3,1x6,0", "in.csv:7003: size \"1x6\""},
      {"12,1,3,16,0", "in.csv:7003: buffer \"12\" has a duplicate id, first used on line 14"}};
  for (const auto& [row, error] : faults) {
    std::vector<std::string> spoilt = rows;
    spoilt[7001] = row;
    spoilt.insert(spoilt.begin() + 100, "");
    write("in.csv", joined(spoilt));
    expect("idealloc-adapt in.csv -o out.csv", 2, error);
  }
}

TEST_CASE_FIXTURE(Commands, "the waste that no plan can avoid is given with its cause") {
  write("a.csv", "lower,upper,size,alignment\n0,9,5000,4096\n1,9,5000,4096\n2,9,100,1\n");
  const std::string line = "3,092 B (3.02 KiB), 30.61%: the buffers aligned to 4.00 KiB leave gaps";
  expect("idealloc-plan a.csv", 0, line);
  expect("idealloc-analyze a.plan.csv --html a.html", 0, line);
  CHECK(read("a.html") == Containing{line});
  CHECK(json("idealloc-plan a.csv")["fragmentation"] == 3092);
  write("p.csv", "id,lower,upper,size,offset\nmmio,0,9,16,1000\n");
  expect("idealloc-plan p.csv", 0, "buffer \"mmio\" is pinned that high");
}
