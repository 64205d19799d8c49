#include "adapter/streams/gzip.h"

#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>

#include <array>

namespace idealloc {
namespace {

constexpr int kGzipWindow = 16 + MAX_WBITS;
constexpr std::size_t kMostAtOnce = 1 << 30;

std::shared_ptr<z_stream> new_stream(int (*end)(z_stream*)) {
  return {new z_stream{}, [end](z_stream* stream) {
            end(stream);
            delete stream;
          }};
}

void offer(z_stream& stream, std::string_view from, std::span<char> into) {
  stream.next_in = reinterpret_cast<const Bytef*>(from.data());
  stream.avail_in = static_cast<uInt>(std::min(from.size(), kMostAtOnce));
  stream.next_out = reinterpret_cast<Bytef*>(into.data());
  stream.avail_out = static_cast<uInt>(std::min(into.size(), kMostAtOnce));
}

std::size_t since(const void* start, const Bytef* now) {
  return now - static_cast<const Bytef*>(start);
}

class GzipSource final : public Source {
 public:
  explicit GzipSource(Input input) : input_(std::move(input)) {
    if (inflateInit2(stream_.get(), kGzipWindow) != Z_OK) throw std::bad_alloc();
  }

  std::size_t read(std::span<char> into) override {
    for (;;) {
      const bool starved = input_.peek(1).empty();
      if (starved && is_between_members_) return 0;
      offer(*stream_, input_.view(), into);
      const int result = inflate(stream_.get(), Z_NO_FLUSH);
      const std::size_t taken = since(input_.view().data(), stream_->next_in);
      input_.skip(taken);
      position_ += taken;
      if (result == Z_MEM_ERROR) throw std::bad_alloc();
      if (result == Z_BUF_ERROR && starved)
        throw Error(
            fmt::format("{}: cut short at byte {}, inside gzip data", input_.name(), position_));
      if (result != Z_OK && result != Z_STREAM_END) {
        throw Error(fmt::format("{}: the gzip data before byte {} is damaged: {}", input_.name(),
                                position_,
                                stream_->msg != nullptr ? stream_->msg : zError(result)));
      }
      const std::size_t count = since(into.data(), stream_->next_out);
      if ((is_between_members_ = result == Z_STREAM_END)) inflateReset(stream_.get());
      if (count > 0) return count;
    }
  }

 private:
  Input input_;
  std::shared_ptr<z_stream> stream_ = new_stream(inflateEnd);
  std::uint64_t position_ = 0;
  bool is_between_members_ = false;
};

}  // namespace

bool is_gzip(Input& input) { return input.peek(2) == "\x1f\x8b"; }

Input gunzipped(Input input) {
  std::string name = input.name();
  return {std::move(name), std::make_unique<GzipSource>(std::move(input))};
}

Gzipper::Gzipper() : stream_(new_stream(deflateEnd)) {
  if (deflateInit2(stream_.get(), Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, 8, Z_DEFAULT_STRATEGY) !=
      Z_OK)
    throw std::bad_alloc();
}

void Gzipper::compress(std::string_view bytes, bool last,
                       const std::function<void(std::string_view)>& take) {
  std::array<char, 64 << 10> chunk{};
  for (int result = Z_OK; last ? result != Z_STREAM_END : !bytes.empty();) {
    offer(*stream_, bytes, chunk);
    result = deflate(stream_.get(), last && bytes.size() <= kMostAtOnce ? Z_FINISH : Z_NO_FLUSH);
    bytes.remove_prefix(since(bytes.data(), stream_->next_in));
    take({chunk.data(), since(chunk.data(), stream_->next_out)});
  }
}

}  // namespace idealloc
