// What idealloc-tune and the program idealloc-trial tell each other. Both are of one build, and
// nothing of this is kept, so it has no version.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace idealloc::trial {

// The trial finds its script and its Report at these descriptors.
inline constexpr int kScriptDescriptor = 3;
inline constexpr int kReportDescriptor = 4;

// A script is chunks: a length of four bytes, and a zstd frame of whole steps.
inline constexpr std::size_t kChunkBytes = 256 << 10;

// A step is the LEB128 number `subject << kStepBits | Step`, then the numbers listed. Blocks and
// threads have small numbers, which are used again once they have gone.
enum class Step : std::uint8_t {
  Malloc,    // Of a block: size
  Calloc,    // size
  Memalign,  // size log2(alignment)
  Realloc,   // size
  Free,
  Touch,   // from to: writes to each page among these bytes
  Trim,    // Of nothing.
  Sample,  // place other: the run has come so far, and has so many bytes outside its heap
  Turn,    // Of a thread, which takes the steps that follow. Thread 0 is the main one.
  End,     // Of the thread whose turn it is. The turn goes to the main one.
};
inline constexpr unsigned kStepBits = 4;

// A block of up to this size is touched as soon as it is allocated.
inline constexpr std::uint64_t kLargestAlwaysTouched = 8192;

inline constexpr std::size_t kCurvePoints = 240;

struct Setup {
  std::uint64_t blocks = 0;  // The most numbers that are in use at once.
  std::uint64_t threads = 1;
  std::uint64_t length = 0;  // The last place: microseconds if there is a clock, and else calls.
  bool has_clock = false;
};

enum class Ending : std::uint8_t { None, Done, NoMemory, NoThread };

// In shared memory. Bytes are the trial's RssAnon plus the sample's `other`.
struct Report {
  Setup setup;  // From idealloc-tune. The rest is the trial's.

  std::array<char, 256> library{};  // The file name of the one that has malloc.
  std::array<char, 64> version{};   // The allocator's.
  std::atomic<std::uint64_t> chunks_read = 0;
  Ending ending = Ending::None;
  bool has_background_threads = false;

  std::int64_t bytes_at_start = 0;
  std::int64_t peak = 0;
  double mean = 0;
  std::array<std::int64_t, kCurvePoints> curve{};  // The most in each stretch of places.
  std::int64_t nanoseconds = 0;                    // Of CPU, in the calls and the touches.
};

}  // namespace idealloc::trial
