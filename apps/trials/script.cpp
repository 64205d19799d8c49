#include "apps/trials/script.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

#include <cstring>

#include "idealloc/problem.h"

namespace idealloc {
namespace {

using trial::Step;

constexpr std::size_t kMostStepBytes = 32;

[[noreturn]] void fail_to_keep_script() {
  throw Error(fmt::format("cannot keep the trials' calls in memory: {}", std::strerror(errno)));
}

void append_number(std::string& bytes, std::uint64_t number) {
  for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
  bytes += static_cast<char>(number);
}

void append_step(std::string& bytes, Step step, std::uint64_t subject,
                 std::initializer_list<std::uint64_t> fields) {
  append_number(bytes, subject << trial::kStepBits | static_cast<std::uint64_t>(step));
  for (const std::uint64_t field : fields) append_number(bytes, field);
}

std::uint32_t take_last(std::vector<std::uint32_t>& numbers) {
  const std::uint32_t last = numbers.back();
  numbers.pop_back();
  return last;
}

}  // namespace

// It lies above the descriptors that a trial expects, so that setting those closes none of ours.
MemoryFile::MemoryFile() {
  const int low = memfd_create("idealloc-trial", MFD_CLOEXEC);
  descriptor_ = low < 0 ? low : fcntl(low, F_DUPFD_CLOEXEC, trial::kReportDescriptor + 1);
  if (descriptor_ < 0) fail_to_keep_script();
  close(low);
}

MemoryFile::~MemoryFile() { close(descriptor_); }

void MemoryFile::append(std::string_view bytes) const {
  if (write(descriptor_, bytes.data(), bytes.size()) != std::ssize(bytes)) fail_to_keep_script();
}

std::uint32_t Script::new_block(std::uint32_t thread) {
  if (!threads_[thread].freed_blocks.empty()) return take_last(threads_[thread].freed_blocks);
  if (!unused_blocks_.empty()) return take_last(unused_blocks_);
  blocks_.emplace_back();
  return static_cast<std::uint32_t>(blocks_.size() - 1);
}

std::uint32_t Script::new_thread() {
  if (!unused_threads_.empty()) return take_last(unused_threads_);
  threads_.emplace_back();
  return static_cast<std::uint32_t>(threads_.size() - 1);
}

void Script::add(std::uint32_t thread, Step step, std::uint32_t block,
                 std::initializer_list<std::uint64_t> fields) {
  Thread& caller = threads_[thread];
  LastUse& use = blocks_[block];
  const std::uint64_t round =
      std::max({first_round_, caller.round, use.round + (use.thread != thread ? 1 : 0)});
  if (caller.steps == nullptr || round != caller.round) caller.steps = &window_[{round, thread}];
  caller.round = round;
  use = {round, thread};
  const std::size_t before = caller.steps->size();
  append_step(*caller.steps, step, block, fields);
  window_bytes_ += caller.steps->size() - before;
  if (step == Step::Free) caller.freed_blocks.push_back(block);
}

void Script::end_window() {
  for (const auto& [key, steps] : window_) {
    give_turn(key.second);
    make_room(steps.size());
    chunk_ += steps;
    first_round_ = key.first + 1;
    Thread& thread = threads_[key.second];
    thread.steps = nullptr;
    unused_blocks_.insert(unused_blocks_.end(), thread.freed_blocks.begin(),
                          thread.freed_blocks.end());
    thread.freed_blocks.clear();
  }
  window_.clear();
  window_bytes_ = 0;
}

void Script::add_sample(std::uint64_t place, std::uint64_t other) {
  end_window();
  put(Step::Sample, 0, {place, other});
}

void Script::end_thread(std::uint32_t thread) {
  end_window();
  give_turn(thread);
  put(Step::End, thread);
  turn_ = 0;
  unused_threads_.push_back(thread);
}

void Script::finish() {
  end_window();
  make_room(trial::kChunkBytes);
  setup_.blocks = blocks_.size();
  setup_.threads = threads_.size();
}

void Script::give_turn(std::uint32_t thread) {
  if (std::exchange(turn_, thread) != thread) put(Step::Turn, thread);
}

void Script::put(Step step, std::uint32_t subject, std::initializer_list<std::uint64_t> fields) {
  make_room(kMostStepBytes);
  append_step(chunk_, step, subject, fields);
}

void Script::make_room(std::size_t bytes) {
  if (chunk_.size() + bytes <= trial::kChunkBytes) return;
  std::uint32_t length = 0;
  std::string frame(sizeof length + ZSTD_compressBound(chunk_.size()), '\0');
  const std::size_t result = ZSTD_compress(&frame[sizeof length], frame.size() - sizeof length,
                                           chunk_.data(), chunk_.size(), 1);
  if (ZSTD_isError(result) != 0) throw std::bad_alloc();
  length = static_cast<std::uint32_t>(result);
  std::memcpy(frame.data(), &length, sizeof length);
  file_.append(std::string_view(frame).substr(0, sizeof length + length));
  chunk_.clear();
  ++chunks_;
}

}  // namespace idealloc
