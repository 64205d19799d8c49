#include "adapter/streams/output.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "core/text.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

void refuse_to_replace(const std::string& path, const struct stat& output,
                       const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    struct stat status {};
    const int result = input == "-" ? fstat(STDIN_FILENO, &status) : stat(input.c_str(), &status);
    if (result == 0 && same_file(status, output)) {
      throw Error(fmt::format("{}: the output would replace its own input. Give it another name",
                              printable(path)));
    }
  }
}

// Replacing a link would leave the file that it points to stale.
fs::path follow_links(fs::path path) {
  std::error_code ignored;
  for (int hops = 0; hops < 40 && fs::is_symlink(path, ignored); ++hops) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

fs::path folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

std::string temporary_name(const fs::path& target) {
  return folder_of(target) / fmt::format(".idealloc-{}-{:08x}", getpid(), std::random_device{}());
}

std::string link_to(int descriptor) { return fmt::format("/proc/self/fd/{}", descriptor); }

}  // namespace

Output::Output(std::string path, const std::vector<std::string>& inputs) : path_(std::move(path)) {
  if (lower_case(path_).ends_with(".zst")) {
    compressor_.reset(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!compressor_) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_checksumFlag, 1);
  }
  const bool standard = path_ == "-" || path_ == "/dev/stdout";
  struct stat existing {};
  const bool exists =
      (standard ? fstat(STDOUT_FILENO, &existing) : stat(path_.c_str(), &existing)) == 0;
  if (!exists && (errno != ENOENT || path_.empty())) fail();
  if (exists && S_ISREG(existing.st_mode)) refuse_to_replace(path_, existing, inputs);

  if (standard) {
    descriptor_ = dup(STDOUT_FILENO);
  } else if (exists && !S_ISREG(existing.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (!exists || access(path_.c_str(), W_OK) == 0) {
    open_replacement();
    if (exists && descriptor_ >= 0) fchmod(descriptor_, existing.st_mode & 0777);
  }
  if (descriptor_ < 0) fail();
}

// A file without a name leaves nothing behind, even after SIGKILL.
void Output::open_replacement() {
  target_ = follow_links(path_);
  descriptor_ = open(folder_of(target_).c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor_ >= 0 && access(link_to(descriptor_).c_str(), F_OK) == 0) return;
  if (descriptor_ >= 0) close(descriptor_);
  temporary_ = temporary_name(target_);
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
}

Output::~Output() {
  close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

bool Output::is_terminal() const { return isatty(descriptor_) == 1; }

void Output::fail() const {
  const char* cause = std::strerror(errno);
  throw Error(
      fmt::format("{}: cannot write: {}", path_ == "-" ? "<stdout>" : printable(path_), cause));
}

void Output::write_all(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) fail();
    if (count <= 0) continue;
    bytes.remove_prefix(count);
    written_ += count;
  }
}

// The disk then works while we do, and commit() has little to wait for.
void Output::start_writeback() {
  constexpr std::uint64_t kBatchBytes = 16 << 20;
  if (target_.empty() || written_ - sent_to_disk_ < kBatchBytes) return;
  sync_file_range(descriptor_, static_cast<off_t>(sent_to_disk_), 0, SYNC_FILE_RANGE_WRITE);
  sent_to_disk_ = written_;
}

void Output::flush(bool last) {
  if (check_ && (last || target_.empty())) std::exchange(check_, {})();
  if (compressor_) {
    std::string compressed(ZSTD_CStreamOutSize(), '\0');
    ZSTD_inBuffer in{pending_.data(), pending_.size(), 0};
    for (std::size_t left = 1; last ? left != 0 : in.pos < in.size;) {
      ZSTD_outBuffer out{compressed.data(), compressed.size(), 0};
      left =
          ZSTD_compressStream2(compressor_.get(), &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
      if (ZSTD_isError(left) != 0) throw std::bad_alloc();
      write_all({compressed.data(), out.pos});
    }
  } else {
    write_all(pending_);
  }
  pending_.clear();
  start_writeback();
  if (progress_ && !last) progress_(written_);
}

void Output::commit() {
  flush(true);
  if (target_.empty()) return;
  if (fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
  if (temporary_.empty()) {
    temporary_ = temporary_name(target_);
    const std::string link = link_to(descriptor_);
    if (linkat(AT_FDCWD, link.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0)
      fail();
  }
  if (rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace idealloc
