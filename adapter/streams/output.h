// An output file that appears whole or not at all.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "adapter/streams/compression.h"

struct ZSTD_CCtx_s;

namespace idealloc {

// The name without a last ".zst" or ".gz".
std::string without_compression(std::string path);
// In lower case, and before any ".zst" or ".gz".
std::string extension_of(const std::string& path);
// Whether the name is that of a file that is compiled as C or C++.
bool is_c_source_name(const std::string& path);
// The same, or that of one that is included.
bool is_c_name(const std::string& path);

// "-" is standard output. That, a descriptor such as /dev/fd/3, a device and a pipe are written in
// place. A name in ".zst" or ".gz" is compressed. A file that is replaced keeps its owner and mode.
// Every failure throws Error. Without commit(), an existing file stays as it was.
class Output {
 public:
  // Refuses to replace any of `inputs`.
  Output(std::string path, const std::vector<std::string>& inputs);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  const std::string& path() const { return path_; }
  // As messages give it.
  std::string name() const;
  // Whether the path has this one, in any letter case, before any ".zst" or ".gz".
  bool has_extension(std::string_view extension) const;
  bool is_terminal() const;
  bool is_standard_output() const { return is_standard_output_; }

  void write(std::string_view text) {
    pending_ += text;
    if (pending_.size() >= kChunkBytes) flush(false);
  }

  // Writes make(0, buffer) to make(count - 1, buffer), in that order. Each may use the buffer,
  // which is kept for later parts. They are made and compressed side by side, on at most `threads`
  // threads, or with 0 on all cores.
  using MakePart = std::function<std::string_view(std::size_t part, std::string& buffer)>;
  void write_parts(std::size_t count, unsigned threads, const MakePart& make);

  std::uint64_t bytes_written() const { return written_; }
  bool could_be_compressed() const { return !compressor_ && !gzipper_ && !target_.empty(); }

  // Told, every so often, how many bytes have been written.
  void watch(std::function<void(std::uint64_t bytes)> progress) { progress_ = std::move(progress); }

  // Runs `check`, which may throw, before anything that is written can be seen.
  void hold_for(std::function<void()> check) { check_ = std::move(check); }

  void commit();

 private:
  static constexpr std::size_t kChunkBytes = 256 << 10;

  void open_replacement();
  void copy_over_target();
  void flush(bool last);
  void compress_pending(bool ends_frame);
  void start_writeback();
  void write_all(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;     // What commit() replaces; empty when writing in place.
  std::string temporary_;  // The new file's name, while it has one.
  int descriptor_ = -1;
  bool is_standard_output_ = false;
  bool has_other_owner_ = false;  // The new file cannot be given the old one's.
  std::string pending_;
  std::uint64_t written_ = 0;
  std::uint64_t sent_to_disk_ = 0;
  std::function<void(std::uint64_t)> progress_;
  std::function<void()> check_;
  std::shared_ptr<ZSTD_CCtx_s> compressor_;
  bool is_between_frames_ = false;  // Of zstd; not before the first.
  std::optional<Gzipper> gzipper_;
};

}  // namespace idealloc
