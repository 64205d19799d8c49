#include "tracer/replay/server.h"

#include <pthread.h>

#include <cstring>
#include <utility>

#include "tracer/format/replay_limits.h"
#include "tracer/replay/follower.h"
#include "tracer/replay/libc.h"
#include "tracer/replay/lock.h"
#include "tracer/replay/tallies.h"
#include "tracer/system/settings.h"

// exit() runs these before any other handler.
extern "C" int __cxa_thread_atexit_impl(void (*destructor)(void*), void* object, void* library);

namespace idealloc::replay {
namespace {

using detail::arena;

enum class Mode : std::uint8_t { Unstarted, Serving, Idle };

// Using a block of this size takes far longer than any search.
constexpr std::size_t kAlwaysSought = 64 << 10;
constexpr std::uint64_t kChunksBetweenDrops = 32;
// The real allocator is asked to return its free pages once it has been given this much.
constexpr std::size_t kWorthTrimming = 2 << 20;

// What is written while serving lies apart from what is only read.
struct alignas(64) Settled {
  std::atomic<Mode> mode;
  bool has_traced_name;
  std::uint32_t log_granule;
  std::size_t most_alignment;
  std::string_view mapping;
  std::optional<PlanFile> file;
} constinit settled{};

struct alignas(64) Guarded {
  ArenaLock lock;
  std::uint64_t chunks_at_drop;
  std::size_t bytes_since_served;  // That came from elsewhere.
  std::size_t bytes_since_trim;    // The same, in blocks whose pages glibc may keep.
  std::size_t refetched_at_check;
  // What trimming has taken from the real allocator, and how much of that it has needed again.
  std::atomic<std::size_t> trimmed_bytes;
  std::size_t refetched_elsewhere;
  std::size_t largest_shown;  // To the real allocator, of the arena's freed blocks.
  Follower follower;
} constinit guarded{};

constinit thread_local Backoff backoff;
constinit thread_local CopyAllowance copy_allowance;

Granules granules_for(std::size_t size) {
  return static_cast<Granules>((size - (size != 0 ? 1 : 0)) >> settled.log_granule) + 1;
}

char* address_of(Extent block) { return const_cast<char*>(arena.bytes_of(block).data()); }

// python3 and python3.11 are one program.
bool has_traced_name(const Header& header) {
  const char* first = tracer::arguments()[0];
  const std::string_view name = program_name(first != nullptr ? first : "");
  const std::string_view traced = header.program.data();
  return name.starts_with(traced) || traced.starts_with(name);
}

// The plan's least size is of requests that were rounded up to the least granule.
std::size_t least_planned_request(const Header& header) {
  constexpr std::size_t kUnit = std::size_t{1} << kLeastLogGranule;
  return header.min_size <= kUnit ? 0 : (header.min_size - 1) / kUnit * kUnit + 1;
}

void follow_from_the_start() {
  start_report(true);
  guarded.follower.start(*settled.file);
  settled.mode = Mode::Serving;
}

void stop_serving(Stop why) {
  settled.mode = Mode::Idle;
  report().stop = why;
}

// Starting a thread allocates, so this comes while there is only one.
[[gnu::noinline]] void start() {
  settled.mode = Mode::Idle;
  detail::least_planned = SIZE_MAX;
  settled.mapping = map_for_reading(tracer::variable(kPlanVariable).data());
  settled.file = PlanFile::of(settled.mapping);
  if (!settled.file) return;
  const Header& header = settled.file->header();
  settled.log_granule = header.log_granule;
  settled.most_alignment = std::max<std::size_t>(header.alignment, kHugePage);
  settled.has_traced_name = has_traced_name(header);
  detail::least_planned = least_planned_request(header);
  find_reports(settled.has_traced_name);
  if (header.is_forked == 0) follow_from_the_start();
}

// The child has a copy of the arena, and keeps the blocks that are in it.
void after_fork() {
  const bool goes_on =
      settled.file && settled.file->header().is_forked != 0 && report().stop == Stop::None;
  settled.mode = Mode::Idle;
  start_report(false);
  backoff = {};
  if (!guarded.lock.enter(arena)) return;
  goes_on ? follow_from_the_start() : arena.retire();
  guarded.lock.leave();
}

bool is_resting(std::size_t size) { return size < kAlwaysSought && backoff.is_resting(); }

// Under the lock.
[[gnu::noinline]] void note_difference(Granules granules, bool costs_credit) {
  if (costs_credit) backoff.spend_on_search(std::exchange(detail::unplanned_calls, 0));
  count_thread();
  arena.note_difference();
  Report& tallies = report();
  if (tallies.first_difference.allocation != 0) return;
  tallies.first_difference = {
      tallies.served.blocks + tallies.left.blocks + 1,
      std::uint64_t{granules} << settled.log_granule,
      std::uint64_t{guarded.follower.last_expected()} << settled.log_granule};
}

// Under the lock. A process that never asks for what the plan foresees gets no arena.
[[gnu::noinline]] void map_if_needed(Granules granules) {
  if (!guarded.follower.expects(granules, settled.has_traced_name)) return;
  if (const Stop why = arena.map(settled.file->header()); why != Stop::None) stop_serving(why);
}

// Under the lock. It counts the block, and gives no granules if that is not served.
[[gnu::always_inline]] inline Extent place(std::size_t size, std::size_t alignment,
                                           bool is_wanted) {
  const Granules granules = granules_for(size);
  const auto unit = static_cast<Granules>(
      std::clamp<std::size_t>(alignment >> settled.log_granule, 1, std::size_t{1} << 31));
  if (is_wanted && !arena.is_mapped()) [[unlikely]]
    map_if_needed(granules);
  Occupancy no_room;
  const auto [offset, found] =
      guarded.follower.place(granules, unit, is_wanted ? arena.occupancy() : no_room);
  const bool is_left = !is_wanted || found == Follower::Found::LeftOut;
  if (found == Follower::Found::Next) [[likely]] {
    backoff.earn();
  } else if (const bool was_sought = found == Follower::Found::BySearch; !is_left || was_sought) {
    note_difference(granules, was_sought && (size < kAlwaysSought || !is_wanted));
  }
  if (guarded.follower.chunks_decoded() - guarded.chunks_at_drop >= kChunksBetweenDrops)
      [[unlikely]] {
    guarded.chunks_at_drop = guarded.follower.chunks_decoded();
    drop_pages(settled.mapping);
  }
  if (offset == Follower::kNowhere && !is_left) [[unlikely]] {
    count_miss(size);
    return {};
  }
  Tally& tally = is_left ? report().left : report().served;
  tally = {tally.blocks + 1, tally.bytes + size};
  if (is_left) return {};
  guarded.bytes_since_served = 0;
  return {offset, granules};
}

// Counts a miss if it returns false.
[[gnu::always_inline]] inline bool enter_for(std::size_t size, std::size_t alignment) {
  if (settled.mode.load(std::memory_order_relaxed) == Mode::Unstarted) [[unlikely]] {
    start();
    if (!may_be_planned(size)) return false;
  }
  const bool is_possible = size >> settled.log_granule < kMostGranules &&
                           alignment <= settled.most_alignment &&
                           (alignment & (alignment - 1)) == 0;
  const auto is_serving = [] {
    return settled.mode.load(std::memory_order_relaxed) == Mode::Serving;
  };
  if (is_serving() && is_possible) [[likely]] {
    if (!guarded.lock.enter(arena)) [[unlikely]] {
      backoff.spend_on_search(0);
      std::atomic_ref(report().stop).store(Stop::Abandoned, std::memory_order_relaxed);
    } else if (is_serving()) [[likely]] {
      if (report().stop == Stop::Abandoned) [[unlikely]]
        report().stop = Stop::None;
      return true;
    } else {
      guarded.lock.leave();
    }
  }
  count_miss(is_possible ? size : 0);
  return false;
}

// Under the lock. If blocks are freed at other times than in the trace, the arena's idle pages are
// dropped to keep the peak down, and soon needed again. The real allocator alone does better once
// that is so of a good share of what is served. It shows sooner if a good share is missed too.
[[gnu::noinline]] void stop_if_thrashing() {
  const std::uint64_t share_of_served = report().served.bytes / kThrashingShare;
  const std::uint64_t arena_bytes = settled.file->header().arena_bytes;
  const std::uint64_t tolerated =
      missed_by(report()).bytes >= share_of_served ? arena_bytes / kThrashingShare : arena_bytes;
  guarded.refetched_at_check = arena.refetched_bytes();
  const std::uint64_t refetched = arena.refetched_bytes() + guarded.refetched_elsewhere;
  if (!is_thrashing(refetched, report().served.bytes, tolerated)) return;
  // Blocks that the plan leaves to the real allocator push pages out too, but that is foreseen.
  if (report().first_difference.allocation == 0 && report().left.bytes >= share_of_served) return;
  stop_serving(Stop::Thrashing);
  arena.retire();
  arena.drop_idle();
}

[[gnu::noinline]] void trim_elsewhere() {
  const std::size_t before = resident_bytes();
  trim_real_heap(0);
  guarded.trimmed_bytes += before - std::min(before, resident_bytes());
}

// Leaves the lock. Pages that the real allocator has kept from missed blocks must not add to the
// peak either.
[[gnu::always_inline]] inline void* take_and_leave(Extent block, bool is_zeroed) {
  const bool trims = arena.take(block, is_zeroed) && guarded.bytes_since_trim >= kWorthTrimming;
  if (trims) guarded.bytes_since_trim = 0;
  if (arena.refetched_bytes() != guarded.refetched_at_check) [[unlikely]]
    stop_if_thrashing();
  guarded.lock.leave();
  if (trims) [[unlikely]]
    trim_elsewhere();
  return address_of(block);
}

[[gnu::noinline]] void* serve_from_plan(std::size_t size, std::size_t alignment, bool is_zeroed) {
  if (!enter_for(size, alignment)) return nullptr;
  const Extent block = place(size, alignment, !is_zeroed || size <= kLargestReusedByGlibc);
  copy_allowance.count_new_block(size);
  if (block.size > 0) return take_and_leave(block, is_zeroed);
  guarded.lock.leave();
  return nullptr;
}

// Under the lock. The new place may overlap the old.
Extent move_block(Extent before, std::size_t size) {
  arena.occupancy().release(before.start);
  const Extent after = place(size, 0, true);
  if (after.size == 0) {
    arena.occupancy().claim(before);
    return {};
  }
  std::memmove(address_of(after), address_of(before),
               std::min(size, arena.bytes_of(before).size()));
  arena.forget(before);
  return after;
}

}  // namespace

void* serve(std::size_t size, std::size_t alignment, bool is_zeroed) {
  return is_resting(size) ? count_miss(size) : serve_from_plan(size, alignment, is_zeroed);
}

bool may_move(std::size_t old_size, std::size_t size) {
  return copy_allowance.permits(old_size, size);
}

// Resizing even a large block can take less time than a search.
void pass_over(std::size_t size) {
  if (is_resting(size)) return void(count_miss(size));
  if (!enter_for(size, 0)) return;
  if (backoff.is_resting()) {
    report().left = {report().left.blocks + 1, report().left.bytes + size};
  } else {
    place(size, 0, false);
  }
  guarded.lock.leave();
}

void* serve_instead_of(void* old, std::size_t size) {
  const Extent before = arena.extent_of(old);
  const std::size_t old_size = arena.bytes_of(before).size();
  const bool is_planned = may_be_planned(size);
  if (!may_move(old_size, size) || arena.has_page_state(before)) {
    if (is_planned) pass_over(size);
    // A small block would stay in the way of the plan, and is quickly copied.
    if (size > old_size || size < CopyAllowance::kLargeBlock) return nullptr;
    if (!guarded.lock.enter(arena)) return old;
    arena.shrink(before, granules_for(size));
    guarded.lock.leave();
    return old;
  }
  if (!is_planned) return nullptr;
  if (is_resting(size)) return count_miss(size);
  if (!enter_for(size, 0)) return nullptr;
  if (const Extent after = move_block(before, size); after.size > 0)
    return take_and_leave(after, false);
  guarded.lock.leave();
  return nullptr;
}

[[gnu::noinline]] void release(void* block) { guarded.lock.release(block, arena); }

// Once the program has taken far more from elsewhere than the idle pages hold, without a block from
// the plan, touching them again would cost little beside that.
void detail::make_room(std::size_t size, bool may_allocate) {
  const std::size_t bytes = std::exchange(bytes_elsewhere, 0);
  if (!arena.is_mapped() || !guarded.lock.enter(arena)) return;
  const bool is_large = size >= kAlwaysSought;
  guarded.bytes_since_served += bytes;
  if (is_large || guarded.largest_shown >= kWorthTrimming) guarded.bytes_since_trim += bytes;
  if (size <= kLargestReusedByGlibc)
    guarded.refetched_elsewhere =
        std::min(guarded.refetched_elsewhere + bytes, guarded.trimmed_bytes.load());
  if (guarded.bytes_since_served / 2 > arena.idle_bytes() + kWorthTrimming) {
    guarded.bytes_since_served = 0;
    arena.drop_idle();
  }
  arena.make_room(is_large ? bytes : 0);
  const std::size_t freed = arena.largest_freed();
  const bool is_news = may_allocate && std::exchange(guarded.largest_shown, freed) < freed;
  guarded.lock.leave();
  if (is_news) show_freed_block(freed);
}

void allow_huge_pages_within(std::string_view bytes) {
  if (!guarded.lock.enter(arena)) return;
  arena.allow_huge_within(bytes);
  guarded.lock.leave();
}

bool drop_idle_pages() {
  if (!arena.is_mapped() || !guarded.lock.enter(arena)) return false;
  const bool has_dropped = arena.drop_idle();
  guarded.lock.leave();
  return has_dropped;
}

// A request that no limit on address space explains is the program's own mistake, or a test.
bool give_arena_back(std::size_t wanted) {
  const std::uint64_t limit = address_space_limit();
  if (!arena.is_mapped() || limit == UINT64_MAX || wanted > limit || !guarded.lock.enter(arena))
    return false;
  const bool is_first = arena.give_back();
  stop_serving(Stop::GaveBack);
  guarded.lock.leave();
  return is_first;
}

void start_serving() {
  if (settled.mode == Mode::Unstarted) start();
  if (!settled.file) return;
  redirect_libc();
  // A child would inherit the idle pages, and its parent would have to copy them.
  pthread_atfork([] { drop_idle_pages(); }, nullptr, after_fork);
  // The libraries' destructors bring in megabytes of code, which would otherwise be the run's peak.
  __cxa_thread_atexit_impl([](void*) { drop_idle_pages(); }, nullptr, &settled);
}

}  // namespace idealloc::replay
