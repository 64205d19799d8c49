#include "adapter/streams/output.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include <cassert>
#include <charconv>
#include <cstring>
#include <deque>
#include <filesystem>
#include <random>
#include <utility>

#include "core/system/parallel.h"
#include "core/text/text.h"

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

// Opening such a name anew would lose the position and the O_APPEND that the shell has set.
std::optional<int> descriptor_named(fs::path path) {
  if (path == "-") return STDOUT_FILENO;
  std::error_code ignored;
  for (int hops = 0; hops < 40; ++hops) {
    const std::string name = path.filename();
    int number = 0;
    if (std::from_chars(name.data(), name.data() + name.size(), number).ptr ==
            name.data() + name.size() &&
        !name.empty() &&
        (folder_of(path) == "/dev/fd" || fs::equivalent(folder_of(path), "/proc/self/fd", ignored)))
      return number;
    if (!fs::is_symlink(path, ignored)) break;
    path = path.parent_path() / fs::read_symlink(path);
  }
  return {};
}

std::string temporary_name(const fs::path& target) {
  return folder_of(target) / fmt::format(".idealloc-{}-{:08x}", getpid(), std::random_device{}());
}

std::string link_to(int descriptor) { return fmt::format("/proc/self/fd/{}", descriptor); }

constexpr unsigned kMostPartMakers = 8;

// The buffers of one part that is on its way.
struct PartMaker {
  std::string text;
  std::string frame;
  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context{nullptr, ZSTD_freeCCtx};

  std::string_view compress(std::string_view plain) {
    if (!context) context.reset(ZSTD_createCCtx());
    if (!context) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
    frame.resize(std::max(frame.size(), ZSTD_compressBound(plain.size())));
    const std::size_t size =
        ZSTD_compress2(context.get(), frame.data(), frame.size(), plain.data(), plain.size());
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    return {frame.data(), size};
  }
};

}  // namespace

std::string without_compression(std::string path) {
  for (const std::string_view suffix : {".zst", ".gz"}) {
    if (lower_case(path).ends_with(suffix)) return path.substr(0, path.size() - suffix.size());
  }
  return path;
}

std::string extension_of(const std::string& path) {
  return lower_case(std::filesystem::path(without_compression(path)).extension().string());
}

bool is_c_source_name(const std::string& path) {
  return is_among(extension_of(path), ".c .cc .cpp .cxx");
}

bool is_c_name(const std::string& path) {
  return is_c_source_name(path) || is_among(extension_of(path), ".h .hh .hpp .hxx .inc .ino");
}

Output::Output(std::string path, const std::vector<std::string>& inputs) : path_(std::move(path)) {
  if (lower_case(path_).ends_with(".zst")) {
    compressor_.reset(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!compressor_) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_checksumFlag, 1);
  }
  if (lower_case(path_).ends_with(".gz")) gzipper_.emplace();
  const std::optional<int> given = descriptor_named(path_);
  is_standard_output_ = given == STDOUT_FILENO;
  struct stat existing {};
  const bool exists = (given ? fstat(*given, &existing) : stat(path_.c_str(), &existing)) == 0;
  if (!exists && (errno != ENOENT || path_.empty())) fail();
  if (exists && S_ISREG(existing.st_mode)) refuse_to_replace(path_, existing, inputs);

  if (given) {
    // Our own files are close-on-exec, and one may have got a number that the user left closed.
    errno = EBADF;
    if (fcntl(*given, F_GETFD) == 0 && (fcntl(*given, F_GETFL) & O_ACCMODE) != O_RDONLY)
      descriptor_ = fcntl(*given, F_DUPFD_CLOEXEC, 0);
  } else if (exists && !S_ISREG(existing.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (!exists || access(path_.c_str(), W_OK) == 0) {
    open_replacement();
    if (exists && descriptor_ >= 0) {
      has_other_owner_ = fchown(descriptor_, existing.st_uid, existing.st_gid) != 0;
      fchmod(descriptor_, existing.st_mode & (has_other_owner_ ? 0600 : 07777));
    }
  }
  if (descriptor_ < 0) fail();
}

// A file without a name leaves nothing behind, even after SIGKILL.
void Output::open_replacement() {
  target_ = follow_links(path_);
  descriptor_ = open(folder_of(target_).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  if (descriptor_ >= 0 && access(link_to(descriptor_).c_str(), F_OK) == 0) return;
  if (descriptor_ >= 0) close(descriptor_);
  temporary_ = temporary_name(target_);
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
}

Output::~Output() {
  close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

std::string Output::name() const { return path_ == "-" ? "<stdout>" : printable(path_); }

bool Output::has_extension(std::string_view extension) const {
  return lower_case(without_compression(path_)).ends_with(extension);
}

bool Output::is_terminal() const { return isatty(descriptor_) == 1; }

void Output::fail() const {
  const char* cause = std::strerror(errno);
  throw Error(fmt::format("{}: cannot write: {}", name(), cause));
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

void Output::compress_pending(bool ends_frame) {
  if (pending_.empty() && is_between_frames_) return;
  std::string compressed(ZSTD_CStreamOutSize(), '\0');
  ZSTD_inBuffer in{pending_.data(), pending_.size(), 0};
  for (std::size_t left = 1; ends_frame ? left != 0 : in.pos < in.size;) {
    ZSTD_outBuffer out{compressed.data(), compressed.size(), 0};
    left = ZSTD_compressStream2(compressor_.get(), &out, &in,
                                ends_frame ? ZSTD_e_end : ZSTD_e_continue);
    if (ZSTD_isError(left) != 0) throw std::bad_alloc();
    write_all({compressed.data(), out.pos});
  }
  pending_.clear();
  is_between_frames_ = ends_frame;
}

// With zstd, each part becomes a frame of its own. So the bytes do not depend on the threads.
void Output::write_parts(std::size_t count, unsigned threads, const MakePart& make) {
  assert(count > 0);
  if (std::string buffer; count == 1) return write(make(0, buffer));
  flush(false);
  if (compressor_) compress_pending(true);
  std::vector<PartMaker> makers(std::min(usable_cores(threads), kMostPartMakers) + 1);
  std::deque<std::future<std::string_view>> started;
  for (std::size_t next = 0; next < count || !started.empty(); started.pop_front()) {
    for (; next < count && started.size() < makers.size(); ++next) {
      started.push_back(in_background(threads, [&, next] {
        PartMaker& maker = makers[next % makers.size()];
        const std::string_view text = make(next, maker.text);
        return compressor_ ? maker.compress(text) : text;
      }));
    }
    const std::string_view bytes = started.front().get();
    gzipper_ ? write(bytes) : write_all(bytes);
    start_writeback();
    if (progress_) progress_(written_);
  }
}

void Output::flush(bool last) {
  if (check_ && (last || target_.empty())) std::exchange(check_, {})();
  if (compressor_) {
    compress_pending(last);
  } else if (gzipper_) {
    gzipper_->compress(pending_, last, [&](std::string_view bytes) { write_all(bytes); });
  } else {
    write_all(pending_);
  }
  pending_.clear();
  start_writeback();
  if (progress_ && !last) progress_(written_);
}

// Room is made first, so that a full disk leaves the old content.
void Output::copy_over_target() {
  const int target = open(target_.c_str(), O_WRONLY | O_CLOEXEC);
  const auto size = static_cast<off_t>(written_);
  bool done = target >= 0 && (size == 0 || fallocate(target, FALLOC_FL_KEEP_SIZE, 0, size) == 0 ||
                              errno == EOPNOTSUPP);
  for (off_t at = 0; done && at < size;) done = sendfile(target, descriptor_, &at, size - at) > 0;
  done = done && ftruncate(target, size) == 0 && fdatasync(target) == 0;
  const int error = errno;
  close(target);
  errno = error;
  if (!done) fail();
}

void Output::commit() {
  flush(true);
  if (target_.empty()) return;
  if (has_other_owner_) return copy_over_target();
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
