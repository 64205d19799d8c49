#include "replay/library/server.h"

#include <pthread.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "replay/following/follower.h"
#include "replay/format/report.h"
#include "replay/library/gate.h"
#include "replay/library/memory.h"
#include "replay/library/patience.h"
#include "tracer/system/environment.h"

// exit() runs these before any other handler.
extern "C" int __cxa_thread_atexit_impl(void (*destructor)(void*), void* object, void* library);

namespace idealloc::replay {
namespace {

enum class Mode : std::uint8_t { Unstarted, Serving, Idle };

// Using a block of this size takes far longer than any search.
constexpr std::size_t kAlwaysSought = 64 << 10;
constexpr std::uint64_t kChunksBetweenDrops = 32;

struct ThreadState {
  Patience patience;
  std::size_t number = 0;   // From 1.
  Tally* missed = nullptr;  // If it has one to itself.
};

// What is written while serving lies apart from what is only read.
struct alignas(64) Settled {
  Mode mode;
  std::uint32_t log_granule;
  std::size_t most_alignment;
  Report* report;
  Reports::List* reports;
  std::string_view mapping;
  std::optional<PlanFile> file;
} constinit settled{};

struct alignas(64) Guarded {
  Gate gate;
  Occupancy occupancy;
  std::uint64_t chunks_at_drop;
  Follower follower;
} constinit guarded{};

constinit Report unread_report{};
constinit thread_local ThreadState this_thread;

char* address_of(Granules offset) {
  return reinterpret_cast<char*>(detail::arena.start +
                                 (std::size_t{offset} << settled.log_granule));
}

Granules offset_of(const void* block) {
  return static_cast<Granules>((reinterpret_cast<std::uintptr_t>(block) - detail::arena.start) >>
                               settled.log_granule);
}

// python3 and python3.11 are one program.
bool has_traced_name(const Header& header) {
  const char* first = tracer::arguments()[0];
  const std::string_view own = program_name(first != nullptr ? first : "");
  const std::string_view traced = header.program.data();
  return own.starts_with(traced) || traced.starts_with(own);
}

void map_arena(const Header& header) {
  const auto granules = static_cast<Granules>(header.arena_bytes >> header.log_granule);
  settled.most_alignment = std::max<std::size_t>(header.alignment, kHugePage);
  char* start = map_zeros(header.arena_bytes, settled.most_alignment);
  char* words = map_zeros(Occupancy::words_for(granules) * sizeof(Occupancy::Word));
  if (start == nullptr || words == nullptr) return;
  if (has_traced_name(header)) prefer_huge_pages(start, header.arena_bytes);
  guarded.occupancy = {reinterpret_cast<Occupancy::Word*>(words), granules};
  const auto address = reinterpret_cast<std::uintptr_t>(start);
  detail::arena = {address, address + (std::size_t{granules} << header.log_granule)};
}

// The plan's least size is of requests that were rounded up to the least granule.
std::size_t least_planned_request(const Header& header) {
  constexpr std::size_t kUnit = std::size_t{1} << kLeastLogGranule;
  return header.min_size <= kUnit ? 0 : (header.min_size - 1) / kUnit * kUnit + 1;
}

void follow_from_the_start() {
  if (settled.reports != nullptr) {
    const std::uint64_t index = settled.reports->count++;
    if (index < settled.reports->reports.size()) settled.report = &settled.reports->reports[index];
  }
  settled.report->pid = getpid();
  settled.report->arena_bytes = detail::arena.end - detail::arena.start;
  guarded.follower.start(*settled.file);
  if (detail::arena.start != 0) settled.mode = Mode::Serving;
}

// Starting a thread allocates, so this comes while there is only one.
[[gnu::noinline]] void start() {
  settled.mode = Mode::Idle;
  settled.report = &unread_report;
  detail::least_planned = SIZE_MAX;
  settled.mapping = map_for_reading(tracer::variable(kPlanVariable).data());
  settled.file = PlanFile::of(settled.mapping);
  if (!settled.file) return;
  const Header& header = settled.file->header();
  settled.log_granule = header.log_granule;
  detail::least_planned = least_planned_request(header);
  if (auto* reports = static_cast<Reports*>(
          map_shared(tracer::variable(kReportsVariable).data(), sizeof(Reports))))
    settled.reports = has_traced_name(header) ? &reports->named : &reports->others;
  map_arena(header);
  if (header.is_forked == 0) follow_from_the_start();
}

// The child has a copy of the arena, and keeps the blocks that are in it.
void after_fork() {
  settled.mode = Mode::Idle;
  settled.report = &unread_report;
  this_thread = {};
  if (!settled.file || settled.file->header().is_forked == 0 || !guarded.gate.try_enter()) return;
  guarded.gate.leave();
  follow_from_the_start();
}

// The libraries' destructors bring in megabytes of code, which would otherwise be the run's peak.
void before_exit(void* /*unused*/) {
  if (settled.mode != Mode::Serving || !guarded.gate.enter(guarded.occupancy)) return;
  guarded.occupancy.for_each_hole([](Extent hole) {
    const std::size_t bytes = std::size_t{hole.size} << settled.log_granule;
    if (bytes >= kHugePage) drop_pages({address_of(hole.start), bytes});
  });
  guarded.gate.leave();
}

[[gnu::noinline]] void number_thread() {
  auto& tallies = settled.report->missed;
  this_thread.number = ++std::atomic_ref(settled.report->threads);
  if (this_thread.number < tallies.size()) this_thread.missed = &tallies[this_thread.number - 1];
}

[[gnu::noinline]] void count_shared_miss(std::size_t size) {
  if (this_thread.number == 0) number_thread();
  ++std::atomic_ref(settled.report->missed.back().blocks);
  std::atomic_ref(settled.report->missed.back().bytes) += size;
}

[[gnu::always_inline]] inline std::nullptr_t miss(std::size_t size) {
  if (Tally* own = this_thread.missed) [[likely]] {
    *own = {own->blocks + 1, own->bytes + size};
  } else {
    count_shared_miss(size);
  }
  return nullptr;
}

[[gnu::always_inline]] inline bool is_resting(std::size_t size) {
  return size < kAlwaysSought && this_thread.patience.is_resting();
}

// Inside the gate.
[[gnu::noinline]] void note_difference(Granules granules, bool costs_patience) {
  Report& report = *settled.report;
  if (costs_patience)
    this_thread.patience.spend_on_search(std::exchange(detail::unplanned_calls, 0));
  if (this_thread.number == 0) number_thread();
  if (report.first_difference.allocation != 0) return;
  report.first_difference = {
      report.served.blocks + 1, std::uint64_t{granules} << settled.log_granule,
      std::uint64_t{guarded.follower.last_expected()} << settled.log_granule};
}

// Inside the gate.
[[gnu::always_inline]] inline Extent place(std::size_t size, std::size_t alignment) {
  const auto granules =
      static_cast<Granules>((size - (size != 0 ? 1 : 0)) >> settled.log_granule) + 1;
  const auto unit = static_cast<Granules>(
      std::clamp<std::size_t>(alignment >> settled.log_granule, 1, std::size_t{1} << 31));
  const auto [offset, found] = guarded.follower.place(granules, unit, guarded.occupancy);
  if (found == Follower::Found::Next) [[likely]] {
    this_thread.patience.earn();
  } else {
    note_difference(granules, found == Follower::Found::BySearch && size < kAlwaysSought);
  }
  if (guarded.follower.chunks_decoded() - guarded.chunks_at_drop >= kChunksBetweenDrops)
      [[unlikely]] {
    guarded.chunks_at_drop = guarded.follower.chunks_decoded();
    drop_pages(settled.mapping);
  }
  if (offset == Follower::kNowhere) return {};
  ++settled.report->served.blocks;
  settled.report->served.bytes += size;
  return {offset, granules};
}

// Counts a miss if it returns false.
[[gnu::always_inline]] inline bool enter_for(std::size_t size, std::size_t alignment) {
  if (settled.mode == Mode::Unstarted) [[unlikely]] {
    start();
    if (!may_be_planned(size)) return false;
  }
  const bool is_possible = size >> settled.log_granule < kMostGranules &&
                           alignment <= settled.most_alignment &&
                           (alignment & (alignment - 1)) == 0;
  if (settled.mode == Mode::Serving && is_possible) [[likely]] {
    if (guarded.gate.enter(guarded.occupancy)) [[likely]]
      return true;
    this_thread.patience.spend_on_search(0);
  }
  miss(is_possible ? size : 0);
  return false;
}

[[gnu::noinline]] void* serve_from_plan(std::size_t size, std::size_t alignment) {
  if (!enter_for(size, alignment)) return nullptr;
  const Extent extent = place(size, alignment);
  guarded.gate.leave();
  return extent.size > 0 ? address_of(extent.start) : miss(size);
}

}  // namespace

void* serve(std::size_t size, std::size_t alignment) {
  return is_resting(size) ? miss(size) : serve_from_plan(size, alignment);
}

// The plan may have the new block overlap the old. What it leaves of that stays claimed until
// the bytes have moved.
void* serve_instead_of(void* old, std::size_t size) {
  if (is_resting(size)) return miss(size);
  if (!enter_for(size, 0)) return nullptr;
  Occupancy& occupancy = guarded.occupancy;
  const Granules start = offset_of(old);
  const Extent before{start, occupancy.starts_block(start) ? occupancy.size_at(start) : 0};
  occupancy.release(start);
  const Extent after = place(size, 0);
  const Granules low =
      after.size == 0 ? before.end() : std::clamp(after.start, start, before.end());
  const Granules high = std::clamp(after.end(), low, before.end());
  const std::array<Extent, 2> rest{{{start, low - start}, {high, before.end() - high}}};
  for (const Extent& part : rest) occupancy.claim(part);
  guarded.gate.leave();
  if (after.size == 0) return miss(size);
  char* block = address_of(after.start);
  if (block != old)
    std::memmove(block, old, std::min(size, std::size_t{before.size} << settled.log_granule));
  for (const Extent& part : rest) {
    if (part.size > 0) guarded.gate.release(part.start, occupancy);
  }
  return block;
}

[[gnu::noinline]] void release(void* block) {
  if (settled.mode == Mode::Serving) guarded.gate.release(offset_of(block), guarded.occupancy);
}

std::size_t size_of(const void* block) {
  return std::size_t{guarded.occupancy.size_at(offset_of(block))} << settled.log_granule;
}

void start_serving() {
  if (settled.mode == Mode::Unstarted) start();
  pthread_atfork(nullptr, nullptr, after_fork);
  __cxa_thread_atexit_impl(before_exit, nullptr, &settled);
}

}  // namespace idealloc::replay
