#include "adapter/trace/trace_appender.h"

#include <zstd.h>

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <memory>

#include "tracer/format/trace.h"

namespace idealloc {
namespace {

template <typename Part>
std::string_view bytes_of_part(const Part& part) {
  return {reinterpret_cast<const char*>(&part), sizeof part};
}

// A frame for each block, as the tracer writes them.
std::string appended_frames(const std::vector<std::string>& records) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> compressor(ZSTD_createCCtx(),
                                                                        ZSTD_freeCCtx);
  ZSTD_CCtx_setParameter(compressor.get(), ZSTD_c_checksumFlag, 1);
  std::string frames;
  for (auto record = records.begin(); record != records.end();) {
    std::string block;
    while (record != records.end() && block.size() < trace::kMaxBlockBytes / 2) block += *record++;
    block.insert(0, bytes_of_part(trace::BlockHeader{static_cast<std::uint32_t>(block.size()),
                                                     trace::kAppendedBlock}));
    std::string frame(ZSTD_compressBound(block.size()), '\0');
    const std::size_t size =
        ZSTD_compress2(compressor.get(), frame.data(), frame.size(), block.data(), block.size());
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    frames.append(frame, 0, size);
  }
  return frames;
}

}  // namespace

// A killed process has left a tail file, which says where the intact trace ends. The records go
// there, and count once the tail file says so.
void append_to_trace(const std::string& path, std::uint64_t trace_id,
                     const std::vector<std::string>& records) {
  constexpr auto kInPlace = std::ios::in | std::ios::out | std::ios::binary;
  std::error_code error;
  const std::uint64_t size = std::filesystem::file_size(path, error);
  std::fstream tail(path + std::string(trace::kTailSuffix), kInPlace);
  const auto header = std::make_unique<trace::TailHeader>();
  const bool has_tail = tail.is_open();
  tail.read(reinterpret_cast<char*>(header.get()), sizeof *header);
  std::uint64_t& end = header->checkpoints[header->generation % 2].trace_bytes;
  if (error || (has_tail && (!tail || header->trace_id != trace_id || end > size))) return;

  const std::string frames = appended_frames(records);
  std::fstream file(path, kInPlace);
  file.seekp(static_cast<std::streamoff>(has_tail ? end : size));
  file << frames;
  file.close();
  if (!file) return std::filesystem::resize_file(path, has_tail ? end : size, error);
  if (!has_tail) return;
  end += frames.size();
  tail.seekp(0);
  tail << bytes_of_part(*header).substr(0, offsetof(trace::TailHeader, notes_written));
}

}  // namespace idealloc
