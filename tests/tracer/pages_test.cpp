// The scanner beside pages that are known, and the policy on made-up times.
#include <doctest/doctest.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#include <set>

#include "adapter/trace/trace_decoder.h"
#include "core/jobs/random.h"
#include "tracer/pages/page_scanner.h"
#include "tracer/recording/sampling_policy.h"

using namespace idealloc;

TEST_CASE(
    "both ways of scanning find the pages that were written, and not those that were only read") {
  using tracer::PageScanner;
  constexpr Bytes kPages = 5000;
  const Bytes page_bytes = getpagesize();
  auto* memory = static_cast<char*>(mmap(nullptr, kPages * page_bytes, PROT_READ | PROT_WRITE,
                                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  madvise(memory, kPages * page_bytes, MADV_NOHUGEPAGE);
  const Bytes first = reinterpret_cast<Bytes>(memory) / page_bytes;
  Random random(1);
  std::set<Bytes> written;
  for (Bytes page = 0; page < kPages; ++page) {
    volatile char& byte = memory[page * page_bytes];
    if (random.chance(0.5)) {
      byte = 1;
      written.insert(first + page);
    } else if (random.chance(0.5)) {
      REQUIRE(byte == 0);
    }
  }

  const int maps = open("/proc/self/maps", O_RDONLY);
  const int pagemap = open("/proc/self/pagemap", O_RDONLY);
  for (const auto method : {PageScanner::Method::Ioctl, PageScanner::Method::Read}) {
    std::string records;
    const auto add = [](void* text, std::string_view record) {
      *static_cast<std::string*>(text) += record;
    };
    REQUIRE(std::make_unique<PageScanner>(method)->scan(maps, pagemap, trace::Observer::Tracer, add,
                                                        &records) == 0);
    // With an RssAnon of 0, whatever may be the zero page is taken for it.
    records += {static_cast<char>(trace::Tag::Scan), 0, 0};
    TraceDecoder decoder(open_bytes("scan", ""), {.trace_details = true});
    decoder.read_records(records);
    const PageSamples samples = decoder.finish().trace.value_or(TraceInfo{}).samples;
    std::set<Bytes> found;
    for (const PageRun& run : samples.runs_of(samples.scans.at(0))) {
      for (Bytes page = std::max(run.first, first); page < std::min(run.end, first + kPages);
           ++page)
        found.insert(page);
    }
    CHECK(found == written);
  }
  close(maps);
  close(pagemap);
  munmap(memory, kPages * page_bytes);
}

TEST_CASE("scans stay within their share of the time, and miss no peak") {
  using tracer::Occasion;
  using Verdict = tracer::SamplingPolicy::Verdict;
  for (const std::int64_t cost : {200, 3000, 30'000}) {
    CAPTURE(cost);
    Random random(cost);
    tracer::SamplingPolicy policy;
    tracer::Poll poll{0, 1 << 20, 0};
    std::int64_t peak = 0;
    std::int64_t scanned_peak = 0;
    std::int64_t spent = 0;
    while (poll.time < 1'000'000'000) {
      const std::int64_t change = random.below(4 << 20) - (2 << 20);
      poll = {poll.time + 4000, std::max<std::int64_t>(poll.resident_bytes + change, 1 << 20),
              poll.faulted_bytes + (2 << 20)};
      const Occasion occasion = random.chance(0.3) ? Occasion::Release : Occasion::Tick;
      if (occasion == Occasion::Release) peak = std::max(peak, poll.resident_bytes);
      if (policy.decide(occasion, poll) != Verdict::Scan) continue;
      policy.note_scan(poll.time + cost, cost);
      scanned_peak = std::max(scanned_peak, poll.resident_bytes);
      spent += cost;
      poll.time += cost;
    }
    CHECK(spent < poll.time / 80);
    CHECK(scanned_peak > peak / 100 * 96);

    // Once nothing changes, one more scan holds for ever, and a pause makes it due.
    poll.time += 1'000'000;
    poll.resident_bytes /= 2;
    REQUIRE(policy.decide(Occasion::Tick, poll) == Verdict::Scan);
    policy.note_scan(poll.time + cost, cost);
    poll.time += 1'000'000;
    CHECK(policy.decide(Occasion::End, poll) == Verdict::Unchanged);

    // One more page is too little for a scan, except at the end.
    poll.resident_bytes += 4096;
    poll.faulted_bytes += 4096;
    CHECK(policy.decide(Occasion::Tick, poll) == Verdict::Unchanged);
    CHECK(policy.decide(Occasion::End, poll) == Verdict::Scan);
  }
}

TEST_CASE("a scan that has waited for a core does not hold back the next ones") {
  using tracer::Occasion;
  using Verdict = tracer::SamplingPolicy::Verdict;
  tracer::SamplingPolicy policy;
  REQUIRE(policy.decide(Occasion::Tick, {0, 40 << 20, 0}) == Verdict::Scan);
  policy.note_scan(100'000, 500);
  for (std::int64_t step = 1; step <= 5; ++step) {
    const tracer::Poll shrunk{100'000 + step * 10'000, (40 - 5 * step) << 20, 0};
    REQUIRE(policy.decide(Occasion::Tick, shrunk) == Verdict::Scan);
    policy.note_scan(shrunk.time + 500, 500);
  }
}
