#include "tracer/recording/recorder.h"

#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cstring>
#include <utility>

#include "tracer/recording/block_writer.h"
#include "tracer/recording/sampler.h"
#include "tracer/recording/stacks.h"
#include "tracer/system/real_allocator.h"
#include "tracer/system/settings.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

using trace::Event;
using trace::kLaneEvents;
using trace::Tag;

enum class Mode : std::uint8_t { Unstarted, Buffered, Direct, Off };

// Threads share a few lanes, so a thread costs nothing to start, to idle or to end.
struct alignas(64) LaneControl {
  BusyFlag busy;
  std::atomic<std::uint64_t> saved;  // The events before this one are in the trace.
};

// The largest page size of x86-64, Arm and POWER systems.
constexpr std::size_t kLargestPage = 64 << 10;

// All zeros means "no trace yet". The kernel zeroes these pages in a forked child, which thus
// needs no handler to run first, and inherits no lock. They must hold nothing else.
struct alignas(kLargestPage) Session {
  std::atomic<Mode> mode;
  std::uint64_t id;
  pid_t pid;
  std::uint64_t forked_from;
  std::int64_t start_time;
  std::uint32_t lane_mask;
  trace::TailHeader* tail;
  trace::Lane* lanes;
  alignas(64) std::atomic<std::uint64_t> clock;
  alignas(64) pthread_mutex_t lock;
  std::atomic<bool> draining;
  std::atomic<std::uint32_t> threads;
  std::array<LaneControl, trace::kMaxLanes> controls;
};

struct ThreadState {
  std::uint64_t session_id;
  std::uint32_t number;
  std::uint32_t lane;
};

// The rest of a lane takes events while the first part is being compressed.
constexpr std::uint64_t kDrainAt = kLaneEvents * 3 / 4;
constexpr std::size_t kMaxCommandBytes = 64 << 10;

constinit Session session{};
constinit BlockWriter writer;
constinit thread_local ThreadState this_thread{};
std::uint64_t trace_of_image = 0;                  // Survives fork, but not exec.
constinit thread_local pid_t forking_process = 0;  // Set while this thread is in fork().

// glibc allocates for the values of later keys than these, which it must not do inside a hook.
constexpr pthread_key_t kKeysWithoutAllocation = 32;
pthread_key_t key_for_thread_ends = kKeysWithoutAllocation;

std::size_t lane_count() { return session.lane_mask + 1; }

bool is_recording() {
  const Mode mode = session.mode;
  return mode == Mode::Buffered || mode == Mode::Direct;
}

trace::Checkpoint current_checkpoint() {
  return session.tail->checkpoints[session.tail->generation % 2];
}

void publish(trace::Checkpoint checkpoint) {
  checkpoint.trace_bytes = writer.trace_bytes();
  const std::uint64_t generation = session.tail->generation + 1;
  session.tail->checkpoints[generation % 2] = checkpoint;
  std::atomic_ref(session.tail->generation).store(generation, std::memory_order_release);
  for (std::size_t lane = 0; lane < lane_count(); ++lane) {
    session.controls[lane].saved.store(checkpoint.events_saved[lane], std::memory_order_release);
  }
}

void save(bool written, const trace::Checkpoint& checkpoint) {
  if (written) {
    publish(checkpoint);
  } else {
    session.mode = Mode::Off;
  }
}

// Merges the lanes' events that are ordered before `limit`. Returns false if the block filled.
bool encode_events(std::uint64_t limit, trace::Checkpoint& done, Encoder& block) {
  struct Cursor {
    const Event* events;
    std::uint64_t* next;
    std::uint64_t end;
    const Event& front() const { return events[*next % kLaneEvents]; }
  };
  std::array<Cursor, trace::kMaxLanes> cursors{};
  std::size_t count = 0;
  for (std::size_t lane = 0; lane < lane_count(); ++lane) {
    const Cursor cursor{session.lanes[lane].events.data(), &done.events_saved[lane],
                        std::atomic_ref(session.lanes[lane].written).load()};
    if (*cursor.next != cursor.end) cursors[count++] = cursor;
  }
  while (count > 0) {
    std::size_t first = 0;
    std::uint64_t until = limit - 1;
    for (std::size_t other = 1; other < count; ++other) {
      const std::uint64_t order = cursors[other].front().order;
      until = std::min(until, std::max(order, cursors[first].front().order));
      if (order < cursors[first].front().order) first = other;
    }
    const Cursor cursor = cursors[first];
    if (cursor.front().order >= limit) break;
    const std::size_t fitting =
        (BlockWriter::kCapacity - block.bytes().size()) / Encoder::kMaxEventBytes;
    if (fitting == 0) return false;
    std::uint64_t next = *cursor.next;
    for (const std::uint64_t end = std::min(cursor.end, next + fitting); next != end; ++next) {
      const Event& event = cursor.events[next % kLaneEvents];
      if (event.order > until) break;
      block.event(event);
    }
    *cursor.next = next;
    if (*cursor.next == cursor.end) cursors[first] = cursors[--count];
  }
  return true;
}

// An event that is still being written is left for the next time. That is harmless: its call has
// not gone on, so nothing that depends on it can have read the clock yet.
void drain() {
  const std::uint64_t limit = 2 * (session.clock.fetch_add(1) + 1);
  for (bool complete = false; !complete && is_recording();) {
    trace::Checkpoint done = current_checkpoint();
    Encoder block = writer.begin();
    for (; done.notes_saved != session.tail->notes_written; ++done.notes_saved) {
      block.byte(session.tail->notes[done.notes_saved % trace::kNoteBytes]);
    }
    complete = encode_events(limit, done, block);
    if (block.bytes().empty()) return;
    save(writer.commit(block), done);
  }
}

bool write_process_record(bool forked) {
  Encoder block = writer.begin();
  block.tag(Tag::Process);
  block.number(session.id);
  block.number(settings().run_id);
  block.number(static_cast<std::uint64_t>(session.pid));
  block.number(static_cast<std::uint64_t>(getppid()));
  block.number(forked ? 1 : 0);
  block.number(settings().stack_depth);
  block.text(real_allocator().library->l_name);
  std::size_t count = 0;
  for (std::size_t bytes = 0; arguments()[count] != nullptr; ++count) {
    bytes += std::strlen(arguments()[count]) + 3;
    if (bytes > kMaxCommandBytes) break;
  }
  block.number(count);
  for (std::size_t index = 0; index < count; ++index) block.text(arguments()[index]);

  const AddressRange tracer = AddressRange::of_object_at(&session);
  block.tag(Tag::Start);
  block.number(static_cast<std::uint64_t>(session.start_time));
  block.number(static_cast<std::uint64_t>(getpagesize()));
  block.number(tracer.start);
  block.number(tracer.end);
  if (forked) {
    block.tag(Tag::ForkedFrom);
    block.number(session.forked_from);
  }
  return writer.commit(block);
}

void adopt_tail(void* memory) {
  session.tail = static_cast<trace::TailHeader*>(memory);
  session.lanes = reinterpret_cast<trace::Lane*>(session.tail + 1);
  session.tail->lanes = lane_count();
  publish({});
  std::atomic_ref(session.tail->trace_id).store(session.id, std::memory_order_release);
}

bool open_tail() {
  cpu_set_t cpus;
  const int cores = sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 16;
  const auto lanes =
      std::clamp<std::size_t>(std::bit_ceil(static_cast<unsigned>(cores)), 4, trace::kMaxLanes);
  session.lane_mask = static_cast<std::uint32_t>(lanes - 1);
  const std::size_t bytes = trace::tail_bytes(lanes);
  void* memory = writer.file().map_tail(bytes, nullptr);
  if (memory == nullptr) {  // The trace itself may still fit; only a crash would lose events.
    memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  }
  if (memory == MAP_FAILED) {
    warn("no memory for the tracer's buffers; the trace is incomplete");
    writer.commit_state(trace::State::Incomplete);
    return false;
  }
  adopt_tail(memory);
  return true;
}

void start() {
  if (session.mode != Mode::Unstarted) return;
  const bool forked = trace_of_image != 0;
  if (!forked && sizeof session % getpagesize() == 0)
    madvise(&session, sizeof session, MADV_WIPEONFORK);
  if (session.pid == 0) session.pid = getpid();
  session.id = random_id();
  session.forked_from = std::exchange(trace_of_image, session.id);
  session.start_time = monotonic_microseconds();
  restart_sampling();
  forget_stacks();
  const bool started = writer.open(settings().pattern.view(), settings().starts_run && !forked) &&
                       write_process_record(forked) && open_tail();
  session.mode = started ? Mode::Buffered : Mode::Off;
}

// The wait is bounded: a signal handler that exits may have interrupted the lane's holder.
bool lock_or_time_out(LaneControl& control) {
  for (int tries = 0; tries < 10'000; ++tries) {
    if (control.busy.try_lock()) return true;
    sched_yield();
  }
  return false;
}

[[gnu::noinline]] void lock_another_lane() {
  for (std::uint32_t tries = 1;; ++tries) {
    this_thread.lane = (this_thread.lane + 1) & session.lane_mask;
    if (session.controls[this_thread.lane].busy.try_lock()) return;
    if ((tries & session.lane_mask) == 0) sched_yield();
  }
}

// Returns how many events wait in the lane, or 0 if it is full. Holds the lane without blocking.
[[gnu::always_inline]] inline std::uint64_t try_append(Event event, Mode& mode) {
  std::uint32_t index = this_thread.lane;
  if (!session.controls[index].busy.try_lock()) [[unlikely]] {
    lock_another_lane();
    index = this_thread.lane;
  }
  LaneControl& control = session.controls[index];
  trace::Lane& lane = session.lanes[index];
  mode = session.mode.load();
  const std::uint64_t written = lane.written;
  const std::uint64_t waiting = written - control.saved.load(std::memory_order_acquire);
  if (waiting < kLaneEvents) [[likely]] {
    event.thread = this_thread.number;
    // Frees need no order among themselves, so they only read the clock.
    event.order =
        event.tag == Tag::Free ? 2 * session.clock.load() : 2 * session.clock.fetch_add(1) + 1;
    event.check = trace::check_of(event);
    lane.events[written % kLaneEvents] = event;
    std::atomic_ref(lane.written).store(written + 1, std::memory_order_release);
  }
  control.busy.unlock();
  return waiting < kLaneEvents ? waiting + 1 : 0;
}

[[gnu::always_inline]] inline void append(Event event) {
  if (active_trace() == 0) return;
  if (this_thread.session_id != session.id) [[unlikely]] {
    const std::uint32_t number = ++session.threads;
    this_thread = {session.id, number, (number - 1) & session.lane_mask};
    if (key_for_thread_ends < kKeysWithoutAllocation)
      pthread_setspecific(key_for_thread_ends, &session);
  }
  Mode mode{};
  std::uint64_t waiting = 0;
  while ((waiting = try_append(event, mode)) == 0) [[unlikely]] {
      if (mode == Mode::Off) return;
      exclusively([] {
        const std::uint32_t lane = this_thread.lane;
        const std::uint64_t written = std::atomic_ref(session.lanes[lane].written).load();
        if (written - session.controls[lane].saved >= kDrainAt) drain();
      });
    }
  if (mode == Mode::Direct) [[unlikely]] {
    exclusively([] { drain(); });
  } else if (waiting >= kDrainAt && !session.draining && !session.draining.exchange(true)) {
    exclusively([] {
      drain();
      session.draining = false;
    });
  }
}

// In a forked child. Old kernels refuse MADV_WIPEONFORK, and QEMU accepts it and does nothing.
[[gnu::noinline]] void leave_parents_session() {
  if (session.pid != 0) std::memset(static_cast<void*>(&session), 0, sizeof session);
  session.pid = getpid();
  forking_process = 0;
  restart_sampling();
}

}  // namespace

void exclusively(void (*work)(void*), void* argument) {
  run_exclusively(session.lock, work, argument);
}

std::uint64_t active_trace() {
  // Another library's fork handler may allocate in the child before ours has run.
  if (forking_process != 0 && forking_process != getpid()) [[unlikely]]
    leave_parents_session();
  if (session.mode == Mode::Unstarted) [[unlikely]]
    exclusively([] { start(); });
  return session.mode == Mode::Off ? 0 : session.id;
}

bool owns_trace() { return is_recording() && session.pid == getpid(); }

bool is_forked() { return session.forked_from != 0; }

bool has_finished() { return session.mode == Mode::Direct; }

std::int64_t start_of_trace() { return session.start_time; }

void record(Tag tag, const void* block) {
  append({0, reinterpret_cast<std::uintptr_t>(block), 0, 0, 0, 0, tag, 0, 0});
}

void record(Tag tag, const void* block, std::uint64_t size, std::uint32_t slack,
            std::uint32_t stack, std::uint8_t log_alignment) {
  append(
      {0, reinterpret_cast<std::uintptr_t>(block), size, slack, stack, 0, tag, log_alignment, 0});
}

void add_note(std::string_view record) {
  if (!is_recording()) return;
  trace::TailHeader& tail = *session.tail;
  std::uint64_t written = tail.notes_written;
  if (written + record.size() - current_checkpoint().notes_saved > trace::kNoteBytes) drain();
  for (const char byte : record) {
    tail.notes[written++ % trace::kNoteBytes] = static_cast<std::uint8_t>(byte);
  }
  std::atomic_ref(tail.notes_written).store(written, std::memory_order_release);
}

void finish(trace::State state) {
  if (!owns_trace()) return;
  exclusively([state] {
    if (!is_recording()) return;
    session.mode = Mode::Direct;
    // Whoever saw the old mode has finished writing once its lane is free.
    for (std::size_t lane = 0; lane < lane_count(); ++lane) {
      if (lock_or_time_out(session.controls[lane])) session.controls[lane].busy.unlock();
    }
    drain();
    save(writer.commit_state(state), current_checkpoint());
    writer.file().remove_tail();
  });
}

void resume() {
  if (!owns_trace()) return;
  exclusively([] {
    std::size_t locked = 0;
    while (locked < lane_count() && lock_or_time_out(session.controls[locked])) ++locked;
    drain();
    save(writer.commit_state(trace::State::Running), current_checkpoint());
    if (is_recording() && locked == lane_count()) {
      void* memory = writer.file().map_tail(trace::tail_bytes(lane_count()), session.tail);
      if (memory != nullptr) adopt_tail(memory);
      session.mode = Mode::Buffered;
    }
    while (locked > 0) session.controls[--locked].busy.unlock();
  });
}

void watch_threads() {
  pthread_key_create(&key_for_thread_ends, [](void*) { record(Tag::ThreadEnd, nullptr); });
}

void watch_forks() {
  pthread_atfork([] { forking_process = getpid(); }, [] { forking_process = 0; },
                 [] {
                   if (forking_process != 0) leave_parents_session();
                 });
}

}  // namespace idealloc::tracer
