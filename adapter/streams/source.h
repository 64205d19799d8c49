// Streams of bytes that stack: a file, under decompression, under decoding.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <cassert>
#include "idealloc/problem.h"

namespace idealloc {

// Of a file that is read whole, once decompressed. FlatBuffers and protobuf hold no more than this.
inline constexpr std::uint64_t kMostBytesAtOnce = std::uint64_t{2} << 30;

class Source {
 public:
  virtual ~Source() = default;
  // Returns 0 only at the end. Throws Error.
  virtual std::size_t read(std::span<char> into) = 0;
};

// A source that can be looked into before it is consumed.
class Input final : public Source {
 public:
  Input(std::string name, std::unique_ptr<Source> source);

  // As messages give it.
  const std::string& name() const { return name_; }

  // What is buffered. It stays valid until the next call of fill(), peek() or read().
  std::string_view view() const { return {buffer_.data() + begin_, end_ - begin_}; }
  void skip(std::size_t count) {
    assert(count <= end_ - begin_);
    begin_ += count;
  }
  // Extends the view. Returns false at the end.
  bool fill();
  // The next `count` bytes, or all that remain.
  std::string_view peek(std::size_t count);

  // Consumes all that remains. Throws Error if that is more than kMostBytesAtOnce.
  std::string rest();
  // The same, but it keeps nothing, and so takes no memory.
  void skip_rest();

  std::size_t read(std::span<char> into) override;

 private:
  void consume_rest(std::string* into);

  std::string name_;
  std::unique_ptr<Source> source_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

// Told how many bytes of a file have been read, and how many it has; 0 if that is not known.
using ReadProgress = std::function<void(std::uint64_t read, std::uint64_t total)>;

// "-" is standard input. Reads at most `limit` bytes.
Input open_file(const std::string& path, ReadProgress progress = {},
                std::uint64_t limit = std::numeric_limits<std::uint64_t>::max());
// The bytes must outlive the input.
Input open_bytes(std::string name, std::string_view bytes);

}  // namespace idealloc
