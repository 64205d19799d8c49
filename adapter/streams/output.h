// An output file that appears whole or not at all.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct ZSTD_CCtx_s;

namespace idealloc {

// "-" is standard output; a device or a pipe is written in place; a name in ".zst" is compressed.
// Every failure throws Error. Without commit(), an existing file stays as it was.
class Output {
 public:
  // Refuses to replace any of `inputs`.
  Output(std::string path, const std::vector<std::string>& inputs);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  const std::string& path() const { return path_; }
  bool is_terminal() const;

  void write(std::string_view text) {
    pending_ += text;
    if (pending_.size() >= kChunkBytes) flush(false);
  }

  // Told, every so often, how many bytes have been written.
  void watch(std::function<void(std::uint64_t bytes)> progress) { progress_ = std::move(progress); }

  // Runs `check`, which may throw, before anything that is written can be seen.
  void hold_for(std::function<void()> check) { check_ = std::move(check); }

  void commit();

 private:
  static constexpr std::size_t kChunkBytes = 256 << 10;

  void open_replacement();
  void flush(bool last);
  void start_writeback();
  void write_all(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;     // What commit() replaces; empty when writing in place.
  std::string temporary_;  // The new file's name, while it has one.
  int descriptor_ = -1;
  std::string pending_;
  std::uint64_t written_ = 0;
  std::uint64_t sent_to_disk_ = 0;
  std::function<void(std::uint64_t)> progress_;
  std::function<void()> check_;
  std::shared_ptr<ZSTD_CCtx_s> compressor_;
};

}  // namespace idealloc
