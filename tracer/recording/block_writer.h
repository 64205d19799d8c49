// Compresses blocks of records into the trace, one checksummed zstd frame each.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "tracer/format/trace.h"
#include "tracer/recording/trace_file.h"

struct ZSTD_CCtx_s;

namespace idealloc::tracer {

// Appends to a buffer that the caller has made large enough.
class Encoder {
 public:
  static constexpr std::size_t kMaxEventBytes = 44;

  explicit Encoder(char* buffer) : start_(buffer), next_(buffer) {}

  void byte(std::uint8_t value) { *next_++ = static_cast<char>(value); }
  void tag(trace::Tag value) { byte(static_cast<std::uint8_t>(value)); }

  void number(std::uint64_t value) {
    if (value >= 1U << 21) [[unlikely]] {
      for (; value >= 0x80; value >>= 7) byte(static_cast<std::uint8_t>(value | 0x80));
      return byte(static_cast<std::uint8_t>(value));
    }
    // Without branches, since lengths are too random to predict. It may write past the number.
    const std::uint32_t second = value >= 1U << 7 ? 1 : 0;
    const std::uint32_t third = value >= 1U << 14 ? 1 : 0;
    char* const at = next_;
    at[0] = static_cast<char>((value & 0x7f) | second << 7);
    at[1] = static_cast<char>((value >> 7 & 0x7f) | third << 7);
    at[2] = static_cast<char>(value >> 14);
    next_ = at + 1 + second + third;
  }

  void text(std::string_view value) {
    number(value.size());
    next_ = std::copy(value.begin(), value.end(), next_);
  }

  void event(const trace::Event& event) {
    using trace::Tag;
    if (event.thread != thread_) {
      thread_ = event.thread;
      tag(Tag::Thread);
      number(thread_);
    }
    tag(event.tag);
    if (event.tag == Tag::Fail) return;
    std::uint64_t& previous = previous_[thread_ % trace::kAddressContexts];
    const std::uint64_t distance = event.address - previous;
    previous = event.address;
    number((distance << 1) ^ (0 - (distance >> 63)));
    if (!trace::allocates(event.tag)) return;
    number(event.size);
    number(event.slack);
    number(event.stack);
    if (event.tag == Tag::AllocateAligned) number(event.log_alignment);
  }

  std::string_view bytes() const { return {start_, static_cast<std::size_t>(next_ - start_)}; }

 private:
  char* start_;
  char* next_;
  std::uint32_t thread_ = 0;
  std::array<std::uint64_t, trace::kAddressContexts> previous_{};
};

// After a write fails, the trace ends with a record that says so, the user has been told, and
// every later call returns false.
class BlockWriter {
 public:
  static constexpr std::size_t kCapacity = 384 << 10;

  bool open(std::string_view pattern, bool first_of_run);

  // Fill the encoder with at most kCapacity bytes, then commit it.
  Encoder begin();
  bool commit(const Encoder& block);
  bool commit_state(trace::State state);

  std::uint64_t trace_bytes() const { return end_.bytes; }
  const TraceFile& file() const { return file_; }

 private:
  struct Position {
    std::uint64_t bytes = 0;
    std::uint32_t blocks = 0;
  };

  int append(const Encoder& block);
  Encoder state_block(trace::State state);
  bool fail(int error);

  TraceFile file_;
  ZSTD_CCtx_s* compressor_ = nullptr;
  Position end_;
  Position reserve_at_;  // The file has room here for the frame that says "incomplete".
  bool ended_ = false;
  bool failed_ = false;
  std::array<char, sizeof(trace::BlockHeader) + kCapacity> block_{};
  std::array<char, kCapacity + (8 << 10)> frame_{};
  alignas(64) std::array<char, 1 << 20> workspace_{};
};

}  // namespace idealloc::tracer
