#include "tracer/replay/plan_file.h"

#include <bit>
#include <cstring>

namespace idealloc::replay {
namespace {

constexpr std::uint64_t kNoNumber = UINT64_MAX;

template <typename Record>
std::span<const Record> take(std::string_view& bytes, std::size_t count) {
  const std::span records(reinterpret_cast<const Record*>(bytes.data()), count);
  bytes.remove_prefix(records.size_bytes());
  return records;
}

std::uint64_t take_number(std::string_view& bytes) {
  std::uint64_t number = 0;
  for (int shift = 0; shift < 35 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<std::uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    number |= std::uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return number;
  }
  return kNoNumber;
}

// Returns how many entries are intact.
std::size_t expand(std::string_view bytes, std::span<Entry> entries) {
  std::size_t done = 0;
  while (done < entries.size()) {
    const std::uint64_t first = take_number(bytes);
    const std::uint64_t second = take_number(bytes);
    if ((first & 1) == 0) {
      if (first >> 2 > kMostGranules || second > kMostGranules) break;
      entries[done++] = {static_cast<Granules>(first >> 2),
                         static_cast<Granules>(second) & kMostGranules, (first & 2) != 0};
      continue;
    }
    const std::uint64_t distance = (first >> 1) + 1;
    if (distance > done || second > entries.size() - done) break;
    for (const std::size_t end = done + second; done < end; ++done)
      entries[done] = entries[done - distance];
  }
  return done;
}

}  // namespace

std::optional<PlanFile> PlanFile::of(std::string_view bytes) {
  PlanFile file;
  Header& header = file.header_;
  if (bytes.size() < sizeof header || !bytes.starts_with(kMagic)) return {};
  std::memcpy(&header, bytes.data(), sizeof header);
  if (!is_sound(header) || header.file_bytes != bytes.size()) return {};
  bytes.remove_prefix(sizeof header);
  file.loops_ = take<Loop>(bytes, header.loops);
  file.landmarks_ = take<Landmark>(bytes, header.landmarks);
  file.chunk_ends_ = take<std::uint64_t>(bytes, chunks_of(header));
  file.chunks_ = bytes;
  return file;
}

void PlanFile::decode(Position chunk, std::span<Entry, kChunkEntries> entries) const {
  std::size_t done = 0;
  if (chunk < chunk_ends_.size()) {
    const std::uint64_t start = chunk > 0 ? chunk_ends_[chunk - 1] : 0;
    const std::uint64_t end = chunk_ends_[chunk];
    const std::size_t wanted = std::min(header_.entries - chunk * kChunkEntries, kChunkEntries);
    if (start <= end && end <= chunks_.size())
      done = expand({chunks_.data() + start, end - start}, {entries.data(), wanted});
  }
  std::fill(entries.begin() + done, entries.end(), Entry{});
}

}  // namespace idealloc::replay
