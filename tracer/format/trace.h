// The trace format, version 3. docs/trace-format.md describes it in prose.
#pragma once

#include <sys/file.h>

#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace idealloc::trace {

// The decompressed stream is kMagic, one version byte, then blocks.
inline constexpr std::string_view kMagic{"idealloc-trace\0", 15};
inline constexpr std::uint8_t kVersion = 3;

// The file's first zstd frame holds the magic and version uncompressed, after this header, so
// that a trace cut anywhere is still recognisable.
inline constexpr std::string_view kSignatureFrameHeader{"\x28\xb5\x2f\xfd\x20\x10\x81\x00\x00", 9};

struct BlockHeader {
  std::uint32_t length;  // Of the records that follow.
  std::uint32_t index;   // Counts from 0, so that a missing block is noticed.
};
// The index of the blocks that idealloc-trace appends, wherever the tracer's own have ended.
inline constexpr std::uint32_t kAppendedBlock = UINT32_MAX;
inline constexpr std::size_t kMaxBlockBytes = 1U << 20;

// Each record is a tag, then the fields listed. Numbers are LEB128; text is a length and bytes.
enum class Tag : std::uint8_t {
  Allocate = 0,         // address size slack stack
  AllocateAligned = 1,  // address size slack stack log2(alignment)
  Free = 2,             // address
  Keep = 3,             // address: a realloc failed, which undoes this thread's last Free
  Fail = 4,             // an allocation returned no memory
  Thread = 5,           // number: who makes the calls that follow
  Stack = 6,            // count frame...: defines the next stack id, counting from 1
  Module = 7,           // start end bias path build-id
  Process = 8,          // trace-id run-id pid parent forked depth allocator count argument...
  State = 9,            // one of State; the last one holds
  // Version 1 has Allocate in place of these.
  AllocateZeroed = 10,   // as Allocate: by calloc
  AllocateResized = 11,  // as Allocate: by realloc, after this thread's Free of the old block
  // Version 3 adds these. Times are microseconds since the Start record's.
  Start = 12,           // CLOCK_MONOTONIC page-size start end: the tracer itself lies between these
  Clock = 13,           // time scan: scan is 0, or the id of the one that shows the pages now
  ClockInRealloc = 14,  // as Clock: between this thread's Free and its AllocateResized
  Map = 15,             // address size stack: a private mapping of the program's
  MapForHeap = 16,      // as Map: of the allocator's
  Unmap = 17,           // as Map
  Trim = 18,            // a call of malloc_trim
  Pages = 19,           // observer runs: a part of the observer's next scan, as a text
  Scan = 20,            // observer RssAnon: ends the scan. The tracer's get ids, counting from 1
  OutsideClock = 21,    // time: the latest scan from outside shows the pages then
  NoPages = 22,         // text: why a scan has failed. It discards the tracer's unfinished one
  ThreadEnd = 23,       // this thread is ending, though its destructors may still make calls
  ForkedFrom = 24,      // trace-id: of the nearest ancestor that has a trace
};

constexpr bool is_clock(Tag tag) { return tag == Tag::Clock || tag == Tag::ClockInRealloc; }
constexpr bool is_mapping(Tag tag) { return tag >= Tag::Map && tag <= Tag::Unmap; }

// Who has scanned the pages.
enum class Observer : std::uint8_t { Tracer, Outside };

// What the kernel's list of mappings says of a page.
enum class Area : std::uint8_t { Anonymous, Brk, Stack, StaticData };

// A run of resident pages is two numbers: the pages since the end of the scan's previous run, and
// length << kRunFlagBits | kRunIsShared | area.
inline constexpr unsigned kRunFlagBits = 3;
// The pages are shared after a fork; only a forked process's scans are sure to say so. Before Linux
// 6.7 they may also be the zero page, which is not resident. The scan's RssAnon tells which.
inline constexpr unsigned kRunIsShared = 4;

constexpr bool allocates(Tag tag) {
  return tag == Tag::Allocate || tag == Tag::AllocateAligned || tag == Tag::AllocateZeroed ||
         tag == Tag::AllocateResized;
}

enum class State : std::uint8_t { Running, Exited, ExitedAbruptly, Replaced, Incomplete };

// An address is written as its zigzag distance from the previous one in the same block whose
// thread number is equal modulo this.
inline constexpr std::size_t kAddressContexts = 16;

// The tail file holds, in native layout, what is not yet in the trace: a TailHeader, then lanes.
inline constexpr std::string_view kTailSuffix = ".tail";
inline constexpr std::size_t kMaxLanes = 32;
inline constexpr std::size_t kLaneEvents = 8192;
inline constexpr std::size_t kNoteBytes = 1U << 17;

// A clock has its time in `address`, and its scan in `stack`.
struct Event {
  std::uint64_t order;  // Events happened in this order; within a lane it never falls.
  std::uint64_t address;
  std::uint64_t size;
  std::uint32_t slack;  // The allocator's usable size minus `size`.
  std::uint32_t stack;  // 0 for none.
  std::uint32_t thread;
  Tag tag;
  std::uint8_t log_alignment;
  std::uint16_t check;  // See check_of.
};

// The tail has no zstd checksum, and a stray write of the host's can land in it.
constexpr std::uint16_t check_of(const Event& event) {
  const std::uint64_t kind = static_cast<std::uint64_t>(event.tag) << 8 | event.log_alignment;
  const std::uint64_t sum = event.order + 3 * event.address + 5 * event.size +
                            7 * (std::uint64_t{event.slack} << 32 | event.stack) +
                            9 * (kind << 32 | event.thread);
  return static_cast<std::uint16_t>(~(sum * 0x9e3779b97f4a7c15) >> 48);
}

// A ring: event number i is at events[i % kLaneEvents].
struct alignas(64) Lane {
  std::uint64_t written;
  alignas(64) std::array<Event, kLaneEvents> events;
};

// How much of the tail the trace holds, and where that part of the trace ends.
struct Checkpoint {
  std::uint64_t trace_bytes;
  std::uint64_t notes_saved;
  std::array<std::uint64_t, kMaxLanes> events_saved;
};

struct alignas(64) TailHeader {
  std::uint64_t trace_id;
  std::uint64_t lanes;
  // checkpoints[generation % 2] is current. The other is filled, and then `generation` steps.
  std::uint64_t generation;
  std::array<Checkpoint, 2> checkpoints;
  // A ring of encoded Stack and Module records.
  alignas(64) std::uint64_t notes_written;
  std::array<std::uint8_t, kNoteBytes> notes;
};

static_assert(sizeof(Event) == 40 && sizeof(Lane) == 327744 && sizeof(TailHeader) == 131712);

constexpr std::size_t tail_bytes(std::size_t lanes) {
  return sizeof(TailHeader) + lanes * sizeof(Lane);
}

// What the tracer and the commands agree on about a run's files.

// An earlier trace is kept under its name and this.
inline constexpr std::string_view kOldSuffix = ".old";
// In a trace's path, this stands for the pid.
inline constexpr std::string_view kPid = "%p";
inline constexpr std::uint32_t kMaxStackDepth = 256;

// The tracer holds a lock on its trace for as long as its process image lives.
inline bool is_being_written(int descriptor) {
  return flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

// IDEALLOC_TRACE_RUN is "<run id>:<this of IDEALLOC_TRACE_OUT>:<the trace's absolute path>".
constexpr std::uint64_t hash_of_setting(std::string_view text) {
  std::uint64_t value = 0;
  for (const char c : text) value = (value ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return value;
}

}  // namespace idealloc::trace
