#include "adapter/streams/compression.h"

#include <fmt/format.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <cstring>

namespace idealloc {
namespace {

constexpr std::size_t kHeldBytes = 2 << 20;
constexpr int kMaxWindowLog = 27;

class ZstdSource final : public Source {
 public:
  explicit ZstdSource(Input input) : input_(std::move(input)) {
    if (!context_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, kMaxWindowLog);
  }

  std::size_t read(std::span<char> into) override {
    while (ready_.empty()) {
      if (!decode()) return 0;
    }
    const std::size_t count = ready_.copy(into.data(), into.size());
    ready_.remove_prefix(count);
    return count;
  }

 private:
  // Decodes to the end of a frame, or of the buffer. Returns false at the end of the stream.
  bool decode() {
    if (position_ == frame_start_ && input_.peek(1).empty()) return false;
    ZSTD_outBuffer out{held_->data(), held_->size(), 0};
    while (out.pos < out.size) {
      const bool starved = input_.peek(1).empty();
      const std::size_t before = out.pos;
      ZSTD_inBuffer in{input_.view().data(), input_.view().size(), 0};
      const std::size_t result = ZSTD_decompressStream(context_.get(), &out, &in);
      if (ZSTD_isError(result) != 0) fail(result);
      input_.skip(in.pos);
      position_ += in.pos;
      if (result == 0) {
        frame_start_ = position_;
        break;
      }
      if (starved && out.pos == before) {
        throw CutShort(
            fmt::format("{}: cut short at byte {}, inside a zstd frame", input_.name(), position_));
      }
    }
    ready_ = {held_->data(), out.pos};
    return true;
  }

  [[noreturn]] void fail(std::size_t result) const {
    const ZSTD_ErrorCode code = ZSTD_getErrorCode(result);
    if (code == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (code == ZSTD_error_frameParameter_windowTooLarge) {
      throw Error(fmt::format(
          "{}: the zstd frame at byte {} needs a window above the limit of {} MiB. It is damaged, "
          "or was compressed with --long",
          input_.name(), frame_start_, 1 << (kMaxWindowLog - 20)));
    }
    throw Error(fmt::format(
        "{}: the zstd frame at byte {} is damaged: {}{}", input_.name(), frame_start_,
        ZSTD_getErrorName(result),
        frame_start_ == 0 ? ""
                          : fmt::format(". `head -c {}` keeps what precedes it", frame_start_)));
  }

  using Held = std::array<char, kHeldBytes>;

  Input input_;
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::unique_ptr<Held> held_ = std::make_unique_for_overwrite<Held>();
  std::string_view ready_;
  std::uint64_t position_ = 0;
  std::uint64_t frame_start_ = 0;
};

}  // namespace

bool is_zstd(Input& input) {
  std::uint32_t magic = 0;
  if (input.peek(sizeof magic).size() < sizeof magic) return false;
  std::memcpy(&magic, input.view().data(), sizeof magic);
  return magic == ZSTD_MAGICNUMBER ||
         (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

Input decompressed(Input input) {
  std::string name = input.name();
  return {std::move(name), std::make_unique<ZstdSource>(std::move(input))};
}

}  // namespace idealloc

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
