// idealloc-trial: makes a trace's calls again, on whichever allocator is preloaded.
//
// All of its own memory is mapped shared, so that the process's anonymous memory is the
// allocator's alone. One thread runs at a time, and hands the script on to the next.
#include <dlfcn.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>
#include <utility>

#include "tracer/format/trial.h"
#include "tracer/trial/gauge.h"

namespace idealloc::trial {
namespace {

constexpr std::size_t kStackBytes = 512 << 10;
constexpr std::uint64_t kSmallestPage = 4096;
constexpr std::uint64_t kLeastNoticedRealloc = 1 << 20;

Report* report;

[[noreturn]] void end(Ending ending) {
  report->ending = ending;
  _exit(0);
}

template <typename Element>
Element* map_shared(std::size_t count) {
  void* memory = mmap(nullptr, count * sizeof(Element) + 1, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) end(Ending::NoMemory);
  return static_cast<Element*>(memory);
}

void touch(volatile char* block, std::uint64_t from, std::uint64_t to) {
  for (std::uint64_t at = from; at < to; at += kSmallestPage) block[at] = 1;
  if (from < to) block[to - 1] = 1;
}

class Player {
 public:
  Player() : gauge_(*report) { sem_init(&threads_[0].turn, 0, 0); }

  // Returns when this thread ends.
  void play(std::uint64_t self) {
    for (gauge_.start_timing();; gauge_.start_timing()) {
      const auto [step, subject] = make_calls();
      gauge_.stop_timing();
      if (step == Step::Sample) {
        const std::uint64_t place = number();
        gauge_.sample(place, static_cast<std::int64_t>(number()));
      } else if (step == Step::End) {
        ended_ = &threads_[self];
        return give_turn(0);
      } else if (subject != self) {
        give_turn(subject);
        wait_for_turn(self);
      }
    }
  }

 private:
  struct Thread {
    sem_t turn;
    pthread_t id;
    char* stack;  // Null until it is started.
    Player* player;
  };

  std::uint64_t number() {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      value |= std::uint64_t{*next_ & 0x7fU} << shift;
      if (*next_++ < 0x80) return value;
    }
  }

  void read_chunk() {
    gauge_.stop_timing();
    std::uint32_t length = 0;
    if (pread(kScriptDescriptor, &length, sizeof length, position_) != sizeof length) {
      gauge_.finish(live_threads_);
      end(Ending::Done);
    }
    if (pread(kScriptDescriptor, compressed_, length, position_ + 4) != length) std::abort();
    position_ += 4 + length;
    const std::size_t bytes =
        ZSTD_decompressDCtx(context_, chunk_, kChunkBytes, compressed_, length);
    if (ZSTD_isError(bytes) != 0) std::abort();
    end_ = (next_ = chunk_) + bytes;
    ++report->chunks_read;
    gauge_.start_timing();
  }

  // Takes steps until one comes that is no call, and returns that.
  std::pair<Step, std::uint64_t> make_calls() {
    for (;;) {
      if (next_ == end_) read_chunk();
      const std::uint64_t word = number();
      const auto step = static_cast<Step>(word % (1 << kStepBits));
      const std::uint64_t subject = word >> kStepBits;
      if (step == Step::Free) {
        std::free(blocks_[subject]);
      } else if (step < Step::Free) {
        allocate(step, blocks_[subject], number());
      } else if (step == Step::Touch) {
        const std::uint64_t from = number();
        touch(static_cast<char*>(blocks_[subject]), from, number());
      } else if (step == Step::Trim) {
        malloc_trim(0);
      } else {
        return {step, subject};
      }
    }
  }

  void allocate(Step step, void*& block, std::uint64_t size) {
    if (step == Step::Malloc) {
      block = std::malloc(size);
    } else if (step == Step::Calloc) {
      block = std::calloc(1, size);
    } else if (step == Step::Memalign) {
      block = memalign(std::size_t{1} << number(), size);
    } else {
      const auto old = reinterpret_cast<std::uintptr_t>(block);
      block = std::realloc(block, std::max<std::uint64_t>(size, 1));
      if (size >= kLeastNoticedRealloc && reinterpret_cast<std::uintptr_t>(block) != old)
        gauge_.after_moving_realloc();
    }
    if (block == nullptr && size > 0) end(Ending::NoMemory);
    if (size <= kLargestAlwaysTouched) touch(static_cast<char*>(block), 0, size);
  }

  void give_turn(std::uint64_t number) {
    Thread& thread = threads_[number];
    if (number != 0 && thread.stack == nullptr) start(thread);
    sem_post(&thread.turn);
  }

  void start(Thread& thread) {
    thread = {{}, {}, map_shared<char>(kStackBytes), this};
    sem_init(&thread.turn, 0, 0);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, thread.stack, kStackBytes);
    const auto run = [](void* argument) -> void* {
      Player& player = *static_cast<Thread*>(argument)->player;
      const auto self =
          static_cast<std::uint64_t>(static_cast<Thread*>(argument) - player.threads_);
      player.wait_for_turn(self);
      player.play(self);
      return nullptr;
    };
    if (pthread_create(&thread.id, &attributes, run, &thread) != 0) end(Ending::NoThread);
    ++live_threads_;
  }

  // The allocator must have cleaned up after a thread that has ended, before the next call.
  void wait_for_turn(std::uint64_t self) {
    while (sem_wait(&threads_[self].turn) != 0) continue;
    if (ended_ == nullptr) return;
    pthread_join(ended_->id, nullptr);
    munmap(ended_->stack, kStackBytes);
    ended_->stack = nullptr;
    ended_ = nullptr;
    --live_threads_;
  }

  Gauge gauge_;
  void** blocks_ = map_shared<void*>(report->setup.blocks);
  Thread* threads_ = map_shared<Thread>(report->setup.threads);
  Thread* ended_ = nullptr;
  std::int64_t live_threads_ = 1;

  ZSTD_DCtx* context_ =
      ZSTD_initStaticDCtx(map_shared<char>(ZSTD_estimateDCtxSize()), ZSTD_estimateDCtxSize());
  char* compressed_ = map_shared<char>(ZSTD_compressBound(kChunkBytes));
  std::uint8_t* chunk_ = map_shared<std::uint8_t>(kChunkBytes);
  const std::uint8_t* next_ = nullptr;
  const std::uint8_t* end_ = nullptr;
  off_t position_ = 0;
};

template <typename Function>
Function* function_named(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

// It allocates, so only a trial without a script does it.
void identify_allocator() {
  Dl_info found{};
  if (dladdr(dlsym(RTLD_DEFAULT, "malloc"), &found) != 0)
    std::snprintf(report->library.data(), report->library.size(), "%s", basename(found.dli_fname));
  const char* version = gnu_get_libc_version();
  std::size_t length = sizeof version;
  if (const auto control =
          function_named<int(const char*, void*, std::size_t*, void*, std::size_t)>("mallctl"))
    control("version", static_cast<void*>(&version), &length, nullptr, 0);
  if (const auto tcmalloc = function_named<const char*(int*, int*, const char**)>("tc_version"))
    version = tcmalloc(nullptr, nullptr, nullptr);
  std::snprintf(report->version.data(), report->version.size(), "%s", version);
  if (const auto mimalloc = function_named<int()>("mi_version"))
    std::snprintf(report->version.data(), report->version.size(), "%d", mimalloc());
}

// It leaves no core, does not outlive idealloc-tune, and is the first to go if memory runs out.
void make_expendable() {
  const rlimit none{};
  setrlimit(RLIMIT_CORE, &none);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  [[maybe_unused]] const auto written =
      write(open("/proc/self/oom_score_adj", O_WRONLY), "1000", 4);
}

}  // namespace
}  // namespace idealloc::trial

int main(int count, char** /*words*/) {
  using namespace idealloc::trial;
  void* shared = count > 1 ? MAP_FAILED
                           : mmap(nullptr, sizeof(Report), PROT_READ | PROT_WRITE, MAP_SHARED,
                                  kReportDescriptor, 0);
  if (shared == MAP_FAILED) {
    std::fputs("This program is a part of idealloc-tune. Run that instead.\n", stderr);
    return 2;
  }
  report = static_cast<Report*>(shared);
  make_expendable();
  if (report->setup.blocks == 0) identify_allocator();
  Player().play(0);
}
