#include <doctest/doctest.h>

#include <map>

#include "adapter/trace/trace_decoder.h"
#include "core/jobs/random.h"
#include "support/sandbox.h"
#include "support/tables.h"

using namespace idealloc;
using namespace idealloc::test;
using trace::Tag;

TEST_CASE("events become jobs") {
  const auto convert = [](const ReadOptions& options) {
    TraceJobs jobs(options);
    const auto add = [&](Tag tag, std::uint64_t address, std::uint64_t size = 0,
                         std::uint32_t thread = 1) {
      jobs.add(std::array{trace::Event{0, address, size, 7, 0, thread, tag, 6, 0}});
    };
    add(Tag::Allocate, 100, 17);
    add(Tag::Allocate, 200, 0);
    add(Tag::Free, 100);  // A realloc that fails, while another thread frees an unknown block.
    add(Tag::Free, 999, 0, 2);
    add(Tag::Keep, 100);
    add(Tag::Fail, 0);
    add(Tag::Free, 200);
    add(Tag::AllocateAligned, 200, 32);
    add(Tag::Allocate, 200, 16);  // Its free was missed.
    return jobs.finish("t");
  };
  const Table table = convert({});
  CHECK(std::ranges::equal(
      table.jobs(),
      std::vector<Job>{{0, 7, 32, 16}, {1, 3, 16, 16}, {4, 5, 32, 64}, {6, 7, 16, 16}}));
  CHECK(table.requested.unpacked() == std::vector<Bytes>{17, 0, 32, 16});
  const TraceInfo info = table.trace.value_or(TraceInfo{});
  CHECK((info.never_freed == 2 && info.unknown_frees == 1 && info.failed_calls == 1 &&
         info.missed_frees == 1));
  CHECK(convert({.usable_sizes = true}).jobs()[0].size == 24);
}

TEST_CASE("the table of live blocks equals a map") {
  Random random(1);
  LiveBlocks blocks;
  std::map<std::uint64_t, JobIndex> expected;
  for (JobIndex step = 0; step < 100'000; ++step) {
    const std::uint64_t address = 16 * random.below(std::uint64_t{5000});
    const JobIndex before = expected.contains(address) ? expected[address] : kNoRow;
    const bool put = random.chance(0.5);
    REQUIRE((put ? blocks.put(address, step) : blocks.take(address)) == before);
    expected[address] = put ? step : kNoRow;
  }
}

TEST_CASE("addresses of every length are decoded, over many batches and on any threads") {
  Random random(2);
  std::string records;
  std::vector<std::int64_t> addresses;
  std::uint64_t address = 0;
  while (addresses.size() < 90'000) {
    std::uint64_t zigzag = random.next() >> random.below(64);
    address += (zigzag >> 1) ^ (0 - (zigzag & 1));
    addresses.push_back(static_cast<std::int64_t>(address));
    records.push_back(static_cast<char>(Tag::Allocate));
    for (; zigzag >= 0x80; zigzag >>= 7) records.push_back(static_cast<char>(zigzag | 0x80));
    records += {static_cast<char>(zigzag), 8, 0, 0};
  }
  for (const unsigned threads : {1, 2}) {
    ReadOptions options{.trace_details = true};
    options.threads = threads;
    TraceDecoder decoder(open_bytes("t", ""), options);
    decoder.read_records(records);
    CHECK(decoder.finish().trace.value_or(TraceInfo{}).addresses.unpacked() == addresses);
  }
}

TEST_CASE("a version 1 trace opens whole, with its tail file too") {
  NEEDS("zstd");
  const Table table = read_table(SOURCE_DIR "/traces/v1.zst", {.trace_details = true});
  REQUIRE(table.trace);
  CHECK((table.trace->complete && table.trace->process.command == "./host-calls every_function"));
  CHECK(table.requested.unpacked() == std::vector<Bytes>{70001, 70002, 70003, 70004, 70005, 70006,
                                                         70007, 70016, 70009, 70010, 73728, 0,
                                                         70011});
  CHECK(table.jobs()[7] == Job{12, 13, 70016, 128});
  CHECK(table.trace->modules.at(0).build_id.size() == 20);

  const Sandbox box;
  REQUIRE(box.run("cp $SAMPLES/v1-killed.zst . && zstd -q -d $SAMPLES/v1-killed.tail.zst -o "
                  "v1-killed.zst.tail")
              .status == 0);
  CHECK(std::ranges::count(read_table(box.path("v1-killed.zst")).requested, 70001) == 20'000);
}

TEST_CASE("a version 2 trace has the same jobs, and says which came from calloc and realloc") {
  const Table old = read_table(SOURCE_DIR "/traces/v1.zst");
  const Sandbox box;
  REQUIRE(box.run("LD_PRELOAD=$TRACER host-calls every_function").status == 0);
  for (const std::string& path :
       {std::string(SOURCE_DIR "/traces/v2.zst"), box.path("trace.zst")}) {
    const Table table = read_table(path);
    const TraceInfo info = table.trace.value_or(TraceInfo{});
    const std::vector<Bytes> sizes = table.requested.unpacked();
    const auto birth_of = [&](Bytes requested) {
      return table.jobs()[std::ranges::find(sizes, requested) - sizes.begin()].lower;
    };
    CHECK((info.complete && info.has_call_kinds));
    CHECK(info.zeroed_births == std::vector{birth_of(70002)});
    CHECK(info.resized_births == std::vector{birth_of(70003)});
  }
  CHECK(read_table(SOURCE_DIR "/traces/v2.zst").jobs() == old.jobs());
  CHECK(!old.trace.value_or(TraceInfo{}).has_call_kinds);
}

TEST_CASE("killed traces of versions 2 and 3 open with their tail files") {
  const Sandbox box;
  for (const std::string version : {"v2", "v3"}) {
    REQUIRE(
        box.run("V=" + version +
                "-killed; cp $SAMPLES/$V.zst . && zstd -q -d $SAMPLES/$V.tail.zst -o $V.zst.tail")
            .status == 0);
    CHECK(std::ranges::count(read_table(box.path(version + "-killed.zst")).requested, 70001) ==
          20'000);
  }
}

TEST_CASE("a version 3 trace has its mappings, and scans from inside and outside") {
  const Table table = read_table(SOURCE_DIR "/traces/v3.zst", {.trace_details = true});
  const PageSamples samples = table.trace.value_or(TraceInfo{}).samples;
  REQUIRE(samples.mappings.size() == 3);
  CHECK((samples.mappings[1].tag == Tag::Unmap && samples.mappings[2].size == 40 << 20));
  CHECK(std::ranges::is_sorted(samples.marks, {}, &ClockMark::seconds));
  // The scan from outside has the highest number, and lies between two of the tracer's.
  const ClockMark outside =
      std::ranges::max(samples.marks, {}, [](const ClockMark& mark) { return mark.scan + 1; });
  CHECK((outside.mappings == 3 && outside.seconds < samples.marks.back().seconds));
  CHECK(samples.scans[outside.scan].pages * samples.page_bytes / (1 << 20) == 40);
}

TEST_CASE("a trace cut at any byte gives its prefix and a warning, and damage is never data") {
  const Sandbox box;
  REQUIRE(box.run("LD_PRELOAD=$TRACER host-endings exit").status == 0);
  const std::string whole = box.read("trace.zst");
  const std::vector<Bytes> all = read_table(open_bytes("t", whole)).requested.unpacked();
  const auto is_prefix = [&](const Table& table) {
    return table.size() <= all.size() &&
           std::equal(table.requested.begin(), table.requested.end(), all.begin());
  };
  std::size_t longest = 0;
  for (std::size_t length = 1; length < whole.size(); ++length) {
    CAPTURE(length);
    const Table table = read_table(open_bytes("t", std::string_view(whole).substr(0, length)));
    REQUIRE((is_prefix(table) && table.size() >= longest));
    REQUIRE(table.notes.at(0) == Containing{"warning"});
    longest = table.size();
  }
  CHECK(longest == all.size());
  int refused = 0;
  for (std::size_t at = 0; at < whole.size(); ++at) {
    std::string damaged = whole;
    damaged[at] = static_cast<char>(damaged[at] ^ 1 << at % 8);
    try {
      const Table table = read_table(open_bytes("t", damaged));
      REQUIRE((is_prefix(table) && (table.size() == all.size() || !table.notes.empty())));
    } catch (const Error&) {
      ++refused;
    }
  }
  CHECK(refused > whole.size() / 2);
}
