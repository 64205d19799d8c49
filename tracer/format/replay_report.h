// How the library tells idealloc-run what it served: through shared memory, which outlasts a crash.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace idealloc::replay {

inline constexpr const char* kPlanVariable = "IDEALLOC_RUN_PLAN=";
inline constexpr const char* kReportsVariable = "IDEALLOC_RUN_REPORTS=";

struct alignas(64) Tally {
  std::uint64_t blocks;
  std::uint64_t bytes;
};

struct Difference {
  std::uint64_t allocation;  // Counted from 1; 0 if there was none.
  std::uint64_t asked;
  std::uint64_t planned;  // 0 beyond the plan's end. If it is what was asked, the place was taken.
};

// Why a process had no arena, or gave it up.
enum class Stop : std::uint64_t {
  None,
  Limit,      // The arena would take too much of its limit on address space.
  NoRoom,     // The system refused to map it.
  GaveBack,   // Memory ran out, so the free parts of the arena were unmapped.
  Abandoned,  // The lock was never released, as after a jump out of a signal handler.
  Thrashing,  // The arena's pages kept being dropped and needed again.
};

// Of one process image.
struct Report {
  std::uint64_t pid;
  Stop stop;
  std::uint64_t threads;  // That asked for a planned size.
  Difference first_difference;
  Tally served;
  Tally left;                    // To the real allocator, on purpose.
  std::array<Tally, 16> missed;  // By thread. Later ones share the last.
};

// By all threads. While they run, their latest misses may be lacking.
inline Tally missed_by(const Report& report) {
  Tally sum{};
  for (const Tally& tally : report.missed)
    sum = {sum.blocks + tally.blocks, sum.bytes + tally.bytes};
  return sum;
}

// So that wrappers cannot crowd out the traced program, each kind has a list.
struct Reports {
  struct List {
    std::atomic<std::uint64_t> count;
    std::array<Report, 2048> reports;
  };
  std::uint64_t key;  // Random. The variable has the segment's number, and then this.
  // A process has moved to another IPC namespace, where its programs cannot find these reports.
  std::atomic<bool> has_left_namespace;
  List named;  // Processes with the traced program's name.
  List others;
};

}  // namespace idealloc::replay
