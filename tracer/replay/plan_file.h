// A replay file in memory. Whatever its bytes are, nothing here reads outside them.
#pragma once

#include <optional>
#include <span>

#include "tracer/format/replay.h"

namespace idealloc::replay {

class PlanFile {
 public:
  // Nothing unless the header fits the bytes, which must outlive it and be aligned to 8. The
  // checksum is not looked at.
  static std::optional<PlanFile> of(std::string_view bytes);

  const Header& header() const { return header_; }
  std::span<const Loop> loops() const { return loops_; }
  std::span<const Landmark> landmarks() const { return landmarks_; }

  // Entries beyond the plan's end have size 0. So do damaged ones.
  void decode(Position chunk, std::span<Entry, kChunkEntries> entries) const;

 private:
  Header header_{};
  std::span<const Loop> loops_;
  std::span<const Landmark> landmarks_;
  std::span<const std::uint64_t> chunk_ends_;
  std::string_view chunks_;
};

}  // namespace idealloc::replay
