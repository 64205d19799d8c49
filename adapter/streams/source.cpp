#include "adapter/streams/source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kChunkBytes = 256 << 10;

std::string name_of(const std::string& path) { return path == "-" ? "<stdin>" : printable(path); }

class FileSource final : public Source {
 public:
  FileSource(const std::string& path, ReadProgress progress, std::uint64_t limit)
      : name_(name_of(path)),
        descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)),
        progress_(std::move(progress)),
        left_(limit) {
    struct stat status {};
    if (descriptor_ >= 0 && fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode))
      total_ = status.st_size;
    if (descriptor_ >= 0) return;
    const bool missing_trace = errno == ENOENT && path.ends_with("trace.zst");
    fail(missing_trace ? ". A statically linked or set-uid program ignores LD_PRELOAD, and leaves "
                         "no trace"
                       : "");
  }
  ~FileSource() override { close(descriptor_); }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;

  std::size_t read(std::span<char> into) override {
    for (;;) {
      const ssize_t count = ::read(descriptor_, into.data(), std::min(into.size(), left_));
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) fail("");
      left_ -= count;
      read_ += count;
      if (progress_) progress_(read_, total_);
      return count;
    }
  }

 private:
  [[noreturn]] void fail(std::string_view advice) const {
    throw Error(fmt::format("{}: cannot read: {}{}", name_, std::strerror(errno), advice));
  }

  std::string name_;
  int descriptor_;
  ReadProgress progress_;
  std::uint64_t left_;
  std::uint64_t read_ = 0;
  std::uint64_t total_ = 0;
};

class MemorySource final : public Source {
 public:
  explicit MemorySource(std::string_view bytes) : bytes_(bytes) {}

  std::size_t read(std::span<char> into) override {
    const std::size_t count = bytes_.copy(into.data(), into.size());
    bytes_.remove_prefix(count);
    return count;
  }

 private:
  std::string_view bytes_;
};

}  // namespace

Input::Input(std::string name, std::unique_ptr<Source> source)
    : name_(std::move(name)), source_(std::move(source)) {}

std::string Input::rest() {
  std::string all;
  consume_rest(&all);
  return all;
}

void Input::skip_rest() { consume_rest(nullptr); }

void Input::consume_rest(std::string* into) {
  std::uint64_t bytes = 0;
  do {
    if ((bytes += view().size()) > kMostBytesAtOnce) {
      throw Error(name_ +
                  ": it has, or expands to, more than 2 GiB, which is the limit for a model, a "
                  "pickle or a Chrome trace");
    }
    if (into != nullptr) *into += view();
    skip(view().size());
  } while (fill());
}

bool Input::fill() {
  if (begin_ > 0) std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= begin_;
  begin_ = 0;
  if (buffer_.size() - end_ < kChunkBytes / 2) buffer_.resize(end_ + kChunkBytes);
  const std::size_t count = source_->read(std::span(buffer_).subspan(end_));
  end_ += count;
  return count > 0;
}

std::string_view Input::peek(std::size_t count) {
  while (view().size() < count && fill()) continue;
  return view().substr(0, count);
}

std::size_t Input::read(std::span<char> into) {
  if (view().empty()) return source_->read(into);
  const std::size_t count = view().copy(into.data(), into.size());
  skip(count);
  return count;
}

Input open_file(const std::string& path, ReadProgress progress, std::uint64_t limit) {
  return {name_of(path), std::make_unique<FileSource>(path, std::move(progress), limit)};
}

Input open_bytes(std::string name, std::string_view bytes) {
  return {std::move(name), std::make_unique<MemorySource>(bytes)};
}

}  // namespace idealloc
