// Compresses blocks of records into the trace, one checksummed zstd frame each.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "tracer/format/encoder.h"
#include "tracer/recording/trace_file.h"

struct ZSTD_CCtx_s;

namespace idealloc::tracer {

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
