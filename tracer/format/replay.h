// The replay format, version 1. docs/replay-format.md describes it in prose.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace idealloc::replay {

inline constexpr std::string_view kMagic{"idealloc-replay\0", 16};
inline constexpr std::uint32_t kVersion = 1;

// An allocation's number among those that are planned.
using Position = std::uint32_t;
// The unit of sizes and offsets, which is 2^log_granule bytes.
using Granules = std::uint32_t;
inline constexpr Granules kMostGranules = INT32_MAX;
inline constexpr std::uint32_t kLeastLogGranule = 4;
inline constexpr std::uint32_t kMostLogGranule = 20;

// The loops, the landmarks, the ends of the chunks and the chunks follow it.
struct Header {
  std::array<char, kMagic.size()> magic;
  std::uint32_t version;
  std::uint32_t checksum;  // The CRC-32 of all that follows this field.
  std::uint64_t file_bytes;
  std::uint64_t arena_bytes;
  std::uint64_t alignment;  // Of the arena.
  std::uint64_t min_size;   // Smaller blocks are not planned.
  std::uint32_t log_granule;
  std::uint32_t entries;
  std::uint32_t loops;
  std::uint32_t landmarks;
  std::uint64_t is_forked;       // The traced process was forked, and did not exec.
  std::array<char, 64> program;  // The last part of its argv[0], cut, and padded with zeros.
};
static_assert(sizeof(Header) == 144);

struct Entry {
  Granules size;
  Granules offset : 31;
  Granules is_lasting : 1;  // It outlives its loop, so its place serves only one round.

  bool operator==(const Entry&) const = default;
};
// An entry with this offset is left to the real allocator.
inline constexpr Granules kLeftOut = kMostGranules;
inline constexpr Position kChunkEntries = 4096;

// The entries from `start` to before `end` can follow themselves.
struct Loop {
  Position start;
  Position end;
};
inline constexpr std::size_t kMostLoops = 16;

// Sorted. The sizes up to and including that at `position` have this hash.
struct Landmark {
  std::uint32_t hash;
  Position position;

  auto operator<=>(const Landmark&) const = default;
};
inline constexpr Position kContext = 8;

// size_before(0) is the last size.
template <typename SizeBefore>
std::uint32_t hash_of_context(SizeBefore size_before) {
  std::uint64_t hash = 0;
  for (Position back = 0; back < kContext; ++back)
    hash = (hash + size_before(back)) * 0x9e3779b97f4a7c15;
  return static_cast<std::uint32_t>(hash >> 32);
}

inline std::uint64_t chunks_of(const Header& header) {
  return (std::uint64_t{header.entries} + kChunkEntries - 1) / kChunkEntries;
}

// Whether the header's numbers are possible, and agree with its `file_bytes`.
inline bool is_sound(const Header& header) {
  constexpr std::uint64_t kMostAlignment = std::uint64_t{1} << 40;
  const std::uint64_t tables = std::uint64_t{header.loops} * sizeof(Loop) +
                               std::uint64_t{header.landmarks} * sizeof(Landmark) +
                               chunks_of(header) * sizeof(std::uint64_t);
  return header.version == kVersion && header.file_bytes >= sizeof header + tables &&
         header.log_granule >= kLeastLogGranule && header.log_granule <= kMostLogGranule &&
         header.arena_bytes >> header.log_granule <= kMostGranules &&
         std::has_single_bit(header.alignment) && header.alignment <= kMostAlignment &&
         header.entries <= INT32_MAX && header.loops <= kMostLoops && header.program.back() == '\0';
}

inline std::string_view program_name(std::string_view first_argument) {
  first_argument.remove_prefix(first_argument.rfind('/') + 1);
  return {first_argument.data(), std::min(first_argument.size(), sizeof Header::program - 1)};
}

}  // namespace idealloc::replay
