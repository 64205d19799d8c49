#include "adapter/formats/replay_writer.h"

#include <zlib.h>

#include <bit>
#include <set>

#include "core/text/text.h"
#include "tracer/format/replay.h"

namespace idealloc {
namespace {

using namespace replay;

constexpr Position kLandmarkSpacing = 256;
constexpr std::size_t kLandmarksWanted = 32768;

void put_number(std::uint64_t number, std::string& bytes) {
  for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
  bytes += static_cast<char>(number);
}

// Each entry either stands there itself, or starts a copy from where it was last seen.
void put_chunk(std::span<const Entry> entries, std::string& bytes) {
  constexpr int kHashBits = 13;
  std::vector<std::uint16_t> last_seen(1 << kHashBits);
  const auto slot_of = [&](Entry entry) -> std::uint16_t& {
    return last_seen[(std::uint64_t{entry.offset} << 32 | entry.size) * 0x9e3779b97f4a7c15 >>
                     (64 - kHashBits)];
  };
  for (std::size_t at = 0, distance = 1; at < entries.size();) {
    const auto length_at = [&](std::size_t back) {
      std::size_t length = 0;
      while (back - 1 < at && at + length < entries.size() &&
             entries[at + length] == entries[at + length - back])
        ++length;
      return length;
    };
    if (const std::size_t back = at - slot_of(entries[at]); length_at(back) >= length_at(distance))
      distance = back;
    const std::size_t length = length_at(distance);
    put_number(length > 0 ? 2 * distance - 1
                          : std::uint64_t{entries[at].size} << 2 | entries[at].is_lasting << 1,
               bytes);
    put_number(length > 0 ? length : entries[at].offset, bytes);
    for (const std::size_t end = at + std::max<std::size_t>(length, 1); at < end; ++at)
      slot_of(entries[at]) = static_cast<std::uint16_t>(at);
  }
}

// A job that is left out has its true size, as a run will ask for it.
Entry entry_of(const Table& table, JobIndex row, std::uint32_t log_granule) {
  const Bytes size = table.jobs()[row].size;
  if (size > 0) {
    return {static_cast<Granules>(size >> log_granule),
            static_cast<Granules>(table.offsets[row] >> log_granule) & kMostGranules, 0};
  }
  const Bytes granules = ((table.replay.left_out.at(row) - 1) >> log_granule) + 1;
  return {static_cast<Granules>(std::min<Bytes>(granules, kMostGranules)), kLeftOut, 0};
}

// Of each stretch, the contexts with the lowest hashes: few in a long plan, all in a short one.
std::vector<Landmark> choose_landmarks(const Table& table, std::uint32_t log_granule) {
  const JobList& jobs = table.jobs();
  const std::size_t quota =
      std::max<std::size_t>(kLandmarksWanted * kLandmarkSpacing / (jobs.size() + 1), 1);
  std::vector<Landmark> all;
  std::vector<Landmark> stretch;
  std::array<Granules, kContext> sizes{};
  for (Position at = 0; at < jobs.size(); ++at) {
    sizes[at % kContext] = entry_of(table, at, log_granule).size;
    const Landmark landmark{
        hash_of_context([&](Position back) { return sizes[(at - back) % kContext]; }), at};
    const auto place = std::ranges::lower_bound(stretch, landmark.hash, {}, &Landmark::hash);
    if (at + 1 >= kContext &&
        (place == stretch.end() ? stretch.size() < quota : place->hash != landmark.hash)) {
      stretch.insert(place, landmark);
      if (stretch.size() > quota) stretch.pop_back();
    }
    if ((at + 1) % kLandmarkSpacing != 0 && at + 1 < jobs.size()) continue;
    all.insert(all.end(), stretch.begin(), stretch.end());
    stretch.clear();
  }
  std::ranges::sort(all);
  return all;
}

Header header_of(const Table& table) {
  const TraceInfo& trace = *table.trace;
  Header header{};
  std::ranges::copy(kMagic, header.magic.begin());
  std::ranges::copy(program_name(trace.process.program), header.program.begin());
  header.version = kVersion;
  header.alignment = 1;
  header.min_size = trace.min_size;
  header.entries = static_cast<Position>(table.size());
  header.is_forked = trace.process.forked ? 1 : 0;
  std::uint64_t bits = std::uint64_t{1} << 8;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const Job job = table.jobs()[row];
    bits |= job.size | table.offsets[row];
    header.alignment =
        std::max(header.alignment, std::bit_ceil(static_cast<std::uint64_t>(job.alignment)));
    header.arena_bytes = std::max<std::uint64_t>(header.arena_bytes, table.offsets[row] + job.size);
  }
  header.log_granule = static_cast<std::uint32_t>(std::countr_zero(bits));
  if (header.log_granule < kLeastLogGranule || table.problem.start_address != 0)
    throw Error("a plan to run on needs sizes and offsets in multiples of 16, from address 0");
  if (header.arena_bytes >> header.log_granule > kMostGranules) {
    throw Error("an arena of " + binary_size(static_cast<Bytes>(header.arena_bytes)) +
                " is too large to run on. With --min-size 64KiB, the limit is 512 GiB");
  }
  return header;
}

}  // namespace

void require_trace(const Table& table) {
  if (!table.trace)
    throw Error(table.name + ": a plan to run on is made from a trace, and this is none");
}

void write_replay(CheckedOutput& output) {
  const Table& table = output.table();
  Header header = header_of(table);
  std::vector<Loop> loops;
  std::set<JobIndex> lasting;
  for (const TraceLoop& loop : table.replay.loops) {
    loops.push_back({loop.start, loop.end});
    lasting.insert(loop.lasting.begin(), loop.lasting.end());
  }
  std::string chunks;
  std::vector<std::uint64_t> chunk_ends;
  std::vector<Entry> entries;
  for (JobIndex row = 0; row < table.size(); ++row) {
    entries.push_back(entry_of(table, row, header.log_granule));
    entries.back().is_lasting = lasting.contains(row);
    if (entries.size() < kChunkEntries && row + 1 < table.size()) continue;
    put_chunk(entries, chunks);
    chunk_ends.push_back(chunks.size());
    entries.clear();
  }
  const std::vector<Landmark> landmarks = choose_landmarks(table, header.log_granule);
  header.loops = static_cast<std::uint32_t>(loops.size());
  header.landmarks = static_cast<std::uint32_t>(landmarks.size());

  const std::array<std::string_view, 5> parts{
      {{reinterpret_cast<const char*>(&header), sizeof header},
       raw_bytes(loops),
       raw_bytes(landmarks),
       raw_bytes(chunk_ends),
       chunks}};
  for (const std::string_view part : parts) header.file_bytes += part.size();
  uLong checksum = 0;
  for (std::string_view part : parts) {
    if (part.data() == parts[0].data()) part.remove_prefix(offsetof(Header, file_bytes));
    if (!part.empty())
      checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(part.data()), part.size());
  }
  header.checksum = static_cast<std::uint32_t>(checksum);
  for (const std::string_view part : parts) output.write(part);
}

}  // namespace idealloc
