#include "tracer/recording/block_writer.h"

#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

#include <cstring>

namespace idealloc::tracer {
namespace {

// A skippable frame follows the last block of a running process and is overwritten by the next.
// It reserves the disk space in which to say that the disk is full.
constexpr std::array<char, 40> kReserve{'\x50', '\x2a', '\x4d', '\x18', 32};

// Real programs repeat themselves so much that a fast level takes well under a byte a call.
constexpr int kLevel = -8;

const char* describe(int error) {
  if (error == ESPIPE) return "not a regular file";
  if (error == ESTALE) return "the file was replaced";
  return strerrordesc_np(error);
}

}  // namespace

bool BlockWriter::open(std::string_view pattern, bool first_of_run) {
  ended_ = failed_ = false;
  end_ = reserve_at_ = {};
  move_out_of_anonymous_memory(block_.data(), block_.size());
  move_out_of_anonymous_memory(frame_.data(), frame_.size());
  move_out_of_anonymous_memory(workspace_.data(), workspace_.size());
  compressor_ = ZSTD_initStaticCCtx(workspace_.data(), workspace_.size());
  ZSTD_CCtx_setParameter(compressor_, ZSTD_c_compressionLevel, kLevel);
  ZSTD_CCtx_setParameter(compressor_, ZSTD_c_checksumFlag, 1);

  const char version = trace::kVersion;
  const Text signature =
      join(trace::kSignatureFrameHeader, trace::kMagic, std::string_view(&version, 1));
  int error = file_.create(pattern, first_of_run);
  if (error == 0) {
    const std::string_view reserve(kReserve.data(), kReserve.size());
    error = file_.write(join(signature.view(), reserve).view(), 0, false);
  }
  if (error != 0) return fail(error);
  end_ = reserve_at_ = {signature.view().size(), 0};
  return true;
}

Encoder BlockWriter::begin() { return Encoder(block_.data() + sizeof(trace::BlockHeader)); }

int BlockWriter::append(const Encoder& block) {
  const trace::BlockHeader header{static_cast<std::uint32_t>(block.bytes().size()), end_.blocks};
  std::memcpy(block_.data(), &header, sizeof header);
  const std::size_t size =
      ZSTD_compress2(compressor_, frame_.data(), frame_.size() - kReserve.size(), block_.data(),
                     sizeof header + header.length);
  if (ZSTD_isError(size) != 0) return ENOMEM;
  std::memcpy(frame_.data() + size, kReserve.data(), kReserve.size());
  const std::string_view frame(frame_.data(), size + (ended_ ? 0 : kReserve.size()));
  if (const int error = file_.write(frame, end_.bytes, ended_)) return error;
  end_ = {end_.bytes + size, end_.blocks + 1};
  if (!ended_) reserve_at_ = end_;
  return 0;
}

bool BlockWriter::commit(const Encoder& block) {
  if (failed_) return false;
  const int error = append(block);
  return error == 0 || fail(error);
}

Encoder BlockWriter::state_block(trace::State state) {
  ended_ = state != trace::State::Running;
  Encoder block = begin();
  block.tag(trace::Tag::State);
  block.number(static_cast<std::uint64_t>(state));
  return block;
}

bool BlockWriter::commit_state(trace::State state) { return commit(state_block(state)); }

bool BlockWriter::fail(int error) {
  failed_ = true;
  const bool started = reserve_at_.bytes != 0;
  if (started) {
    file_.remove_tail();
    end_ = reserve_at_;
    append(state_block(trace::State::Incomplete));
  }
  warn(join("cannot write ", file_.path().view(), ": ", describe(error),
            started ? "; the trace is incomplete" : "; this process is not traced")
           .view());
  return false;
}

}  // namespace idealloc::tracer
