// The steps that a trial takes, compressed, in a file in memory.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tracer/format/trial.h"

namespace idealloc {

// A file that has no name, and is gone with its last descriptor. Throws Error.
class MemoryFile {
 public:
  MemoryFile();
  ~MemoryFile();
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;

  int descriptor() const { return descriptor_; }
  void append(std::string_view bytes) const;

 private:
  int descriptor_;
};

// Handing the turn to another thread costs as much as hundreds of calls. So the calls of a short
// window are grouped by thread, in rounds: a call on a block that another thread has used within
// the window waits for the next round.
//
//     traced:   A:malloc(1)  B:free(1)  A:malloc(2)  B:free(2)
//     played:   A:malloc(1)  A:malloc(2) | B:free(1)  B:free(2)
class Script {
 public:
  // A number for a new block. Only this thread may use it before the window ends.
  std::uint32_t new_block(std::uint32_t thread);

  // A step on a block, or Trim. The first of a thread starts it.
  void add(std::uint32_t thread, trial::Step step, std::uint32_t block,
           std::initializer_list<std::uint64_t> fields = {});
  bool is_window_full() const { return window_bytes_ >= trial::kChunkBytes / 4; }
  void end_window();

  // These end the window first.
  void add_sample(std::uint64_t place, std::uint64_t other);
  void end_thread(std::uint32_t thread);
  void finish();

  // Threads are the script's own small numbers; 0 is the main one.
  std::uint32_t new_thread();

  const MemoryFile& file() const { return file_; }
  const trial::Setup& setup() const { return setup_; }
  trial::Setup& setup() { return setup_; }
  std::uint64_t chunks() const { return chunks_; }

 private:
  struct LastUse {
    std::uint64_t round = 0;
    std::uint32_t thread = 0;
  };
  struct Thread {
    std::uint64_t round = 0;
    std::string* steps = nullptr;  // Of that round; null if it has made no call in this window.
    std::vector<std::uint32_t> freed_blocks = {};
  };

  void put(trial::Step step, std::uint32_t subject,
           std::initializer_list<std::uint64_t> fields = {});
  void make_room(std::size_t bytes);
  void give_turn(std::uint32_t thread);

  MemoryFile file_;
  trial::Setup setup_;
  std::uint64_t chunks_ = 0;
  std::string chunk_;
  std::uint32_t turn_ = 0;

  // Rounds count on from window to window.
  std::uint64_t first_round_ = 1;
  std::map<std::pair<std::uint64_t, std::uint32_t>, std::string> window_;  // By round and thread.
  std::size_t window_bytes_ = 0;
  std::vector<Thread> threads_{1};
  std::vector<std::uint32_t> unused_threads_;
  std::vector<LastUse> blocks_{1};  // Number 0 is for Trim, and so keeps those calls in order.
  std::vector<std::uint32_t> unused_blocks_;
};

}  // namespace idealloc
