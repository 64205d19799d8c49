#include "analyzer/resident/resident.h"

#include <doctest/doctest.h>

#include <map>
#include <set>

#include "adapter/trace/trace_decoder.h"
#include "analyzer/resident/accountant.h"
#include "core/jobs/random.h"
#include "support/sandbox.h"
#include "tracer/format/encoder.h"

using namespace idealloc;
using trace::Tag;

namespace {

// A trace, written record by record.
class MadeUpTrace {
 public:
  void event(Tag tag, Bytes address, Bytes size = 0, Bytes slack = 0, std::uint32_t stack = 0) {
    records_.event({0, static_cast<std::uint64_t>(address), static_cast<std::uint64_t>(size),
                    static_cast<std::uint32_t>(slack), stack, 1, tag, 0, 0});
  }

  void sample(Bytes microseconds, const std::set<Bytes>& pages, unsigned flags = 0,
              Bytes kernel_pages = 0) {
    std::string buffer(16 * pages.size() + 1, 0);
    tracer::Encoder runs(buffer.data());
    Bytes end = 0;
    for (const Bytes page : pages) {
      runs.number(page - std::exchange(end, page + 1));
      runs.number(1 << trace::kRunFlagBits | flags);
    }
    note(Tag::Pages, {0});
    records_.text(runs.bytes());
    note(Tag::Scan, {0, 4096 * kernel_pages});
    event(Tag::Clock, microseconds, 0, 0, ++scans_);
  }

  void note(Tag tag, std::initializer_list<Bytes> fields) {
    records_.tag(tag);
    for (const Bytes field : fields) records_.number(field);
  }

  Table read() const {
    TraceDecoder decoder(open_bytes("made up", ""), {.trace_details = true});
    decoder.read_records(records_.bytes());
    return decoder.finish();
  }

 private:
  std::string buffer_ = std::string(1 << 20, 0);
  tracer::Encoder records_{buffer_.data()};
  std::uint32_t scans_ = 0;
};

// Goes through each byte. A block's size is its owner.
struct ByteOracle {
  struct Block {
    Bytes requested;
    Bytes usable;
  };
  std::map<Bytes, Block> live;
  std::set<Bytes> resident;
  std::set<Bytes> held;  // Pages in which a block has lain.
  std::map<Bytes, double> stranded_by_size;

  Parts account() {
    std::erase_if(held, [&](Bytes page) { return !resident.contains(page); });
    Parts parts;
    std::map<Bytes, std::map<Bytes, Bytes>> sizes_in_page;
    for (const auto& [address, block] : live) {
      for (Bytes byte = 0; byte < block.usable; ++byte) {
        const Bytes page = (address + byte) / 4096;
        if (resident.contains(page)) {
          ++parts[byte < block.requested ? Part::Live : Part::Rounding];
          ++sizes_in_page[page][block.requested];
          held.insert(page);
        } else if (byte < block.requested) {
          ++parts[Part::Untouched];
        }
      }
    }
    stranded_by_size.clear();
    for (const Bytes page : resident) {
      Bytes used = 0;
      for (const auto& [size, bytes] : sizes_in_page[page]) used += bytes;
      parts[used > 0              ? Part::Stranded
            : held.contains(page) ? Part::Unreturned
                                  : Part::Other] += 4096 - used;
      for (const auto& [size, bytes] : sizes_in_page[page])
        stranded_by_size[size] +=
            static_cast<double>((4096 - used) * bytes) / static_cast<double>(used);
    }
    return parts;
  }

  bool is_free(Bytes address, Bytes usable) const {
    return std::ranges::none_of(live, [&](const auto& block) {
      return block.first < address + usable && address < block.first + block.second.usable;
    });
  }
};

Account moment_of(double from, double to, Bytes live, Bytes wasted) {
  Account account;
  account.from = from;
  account.to = to;
  account.parts[Part::Live] = live;
  account.parts[Part::Unreturned] = wasted;
  return account;
}

}  // namespace

TEST_CASE("each account equals one that is made byte by byte") {
  constexpr Bytes kPages = 24;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    MadeUpTrace made_up;
    ByteOracle oracle;
    std::vector<std::pair<Parts, std::map<Bytes, double>>> expected;
    for (int sample = 0; sample < 5; ++sample) {
      for (int call = 0; call < 40; ++call) {
        const Bytes address = 4096 + 16 * random.below(256 * (kPages - 4));
        const Bytes requested =
            random.chance(0.1) ? 1 + random.below(12'000) : 1 + 100 * random.below(5);
        const Bytes usable = requested + random.below(30);
        if (const auto block = oracle.live.lower_bound(address);
            random.chance(0.45) && block != oracle.live.end()) {
          made_up.event(Tag::Free, block->first);
          oracle.live.erase(block);
        } else if (oracle.is_free(address, usable)) {
          made_up.event(Tag::Allocate, address, requested, usable - requested);
          oracle.live[address] = {requested, usable};
          for (Bytes page = address / 4096; page <= (address + usable - 1) / 4096; ++page)
            oracle.held.insert(page);
        }
      }
      oracle.resident.clear();
      for (Bytes page = 1; page < kPages + 4; ++page) {
        if (random.chance(0.8)) oracle.resident.insert(page);
      }
      made_up.sample(sample, oracle.resident);
      const Parts parts = oracle.account();
      expected.emplace_back(parts, oracle.stranded_by_size);
    }

    const Table trace = made_up.read();
    const TraceInfo& info = trace.trace.value();
    const Owners owners(info, nullptr);
    Accountant accountant(trace, owners);
    for (std::size_t at = 0; at < expected.size(); ++at) {
      const Account account = accountant.account_for(info.samples.marks.at(at));
      REQUIRE(account.parts == expected[at].first);
      std::map<Owner, double> stranded;
      for (const auto& [size, bytes] : expected[at].second)
        stranded[owners.of_block(0, size)] += bytes;
      for (const OwnersShare& share : account.shares)
        CHECK(std::abs(static_cast<double>(share.parts[Part::Stranded]) - stranded[share.owner]) <=
              1);
    }
  }
}

TEST_CASE(
    "a mapping is the program's or the allocator's until it is unmapped, and the tracer is left "
    "out") {
  MadeUpTrace made_up;
  made_up.note(Tag::Start, {1, 4096, 9 * 4096, 10 * 4096 + 1});
  made_up.event(Tag::Map, 1 * 4096, 3 * 4096 + 1);
  made_up.event(Tag::MapForHeap, 6 * 4096, 2 * 4096);
  made_up.event(Tag::Unmap, 2 * 4096, 4096);
  made_up.sample(0, {1, 2, 3, 4, 5, 6, 7, 9, 10});
  const Table trace = made_up.read();
  const Resident resident(trace, nullptr, {}, {}, 0);
  std::map<Owner, Bytes> pages;
  for (const OwnersShare& share : resident.moments.at(0).shares)
    pages[share.owner] = share.parts.total() / 4096;
  CHECK(pages == std::map<Owner, Bytes>{{Owners::kProgramsMapping, 3},
                                        {Owners::kUnknownMapping, 2},
                                        {Owners::kAllocator, 2}});
  CHECK(resident.moments[0].parts[Part::Unreturned] == 2 * 4096);
}

TEST_CASE("pages that may be the zero page count if the kernel counts them") {
  for (const Bytes kernel_pages : {0, 3}) {
    MadeUpTrace made_up;
    made_up.sample(0, {1, 2, 3}, trace::kRunIsShared, kernel_pages);
    const Table trace = made_up.read();
    CHECK(Resident(trace, nullptr, {}, {}, 0).moments.at(0).parts.total() == 4096 * kernel_pages);
  }
}

TEST_CASE("a scan stands for the pause before it, in the mean and for --at") {
  MadeUpTrace made_up;
  made_up.sample(0, {});
  made_up.event(Tag::Allocate, 4096, 4096);
  made_up.sample(9'000'000, {1});
  made_up.event(Tag::Free, 4096);
  made_up.sample(10'000'000, {});
  const Table trace = made_up.read();
  const Resident resident(trace, nullptr, MomentChoice::parse("2.5s"), {}, 1);
  CHECK(resident.mean.parts[Part::Live] == 3686);
  const Account& chosen = resident.moments.at(resident.featured());
  CHECK((chosen.seconds == 2.5 && chosen.parts.total() == 4096));
  CHECK_THROWS_AS(Resident(trace, nullptr, MomentChoice::parse("10.1"), {}, 1), Error);
}

TEST_CASE("the worst moment lasts, and is not one of freeing everything") {
  std::vector<Account> moments{moment_of(0, 40, 100, 10), moment_of(40, 41, 100, 90),
                               moment_of(41, 80, 100, 30)};
  for (int step = 0; step < 10; ++step)
    moments.push_back(moment_of(80 + 2 * step, 82 + 2 * step, 90 - 10 * step, 40 + 10 * step));
  std::vector<double> allocations(moments.size(), 100'000);
  allocations[0] = 0;
  CHECK(find_worst(moments, allocations) == 2);
  // A fall that is seen only once is still a fall, unless the program has paused there.
  std::vector<Account> few{moment_of(0, 60, 100, 0), moment_of(60, 99, 50, 50),
                           moment_of(99, 100, 0, 100)};
  CHECK(find_worst(few, std::vector<double>(3)) == 0);
  few[1].pause = 30;
  CHECK(find_worst(few, std::vector<double>(3)) == 1);
  // A short time in which the program does much of its work counts too.
  moments.insert(moments.begin() + 1, moment_of(40, 40, 100, 80));
  allocations.insert(allocations.begin() + 1, 50'000);
  CHECK(find_worst(moments, allocations) == 1);
}

TEST_CASE("records that no tracer writes are damage") {
  const auto refuses = [](auto write) {
    MadeUpTrace made_up;
    write(made_up);
    CHECK_THROWS_WITH(made_up.read(), doctest::Contains("damaged"));
  };
  refuses([](MadeUpTrace& trace) { trace.event(Tag::Clock, 0, 0, 0, 1); });
  refuses([](MadeUpTrace& trace) { trace.event(Tag::Map, 0, 1, 0, 1); });
  refuses([](MadeUpTrace& trace) { trace.sample(0, {Bytes{1} << 50}); });
  refuses([](MadeUpTrace& trace) { trace.note(Tag::Start, {1, 0, 0, 0}); });
  refuses([](MadeUpTrace& trace) { trace.note(Tag::OutsideClock, {1}); });
  refuses([](MadeUpTrace& trace) { trace.note(Tag::Scan, {2, 0}); });
}
