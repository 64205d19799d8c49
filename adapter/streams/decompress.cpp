#include "adapter/streams/decompress.h"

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
