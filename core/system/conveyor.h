// One thread fills batches while another uses them, in the same order.
#pragma once

#include <array>
#include <condition_variable>
#include <mutex>

#include "core/system/tasks.h"

namespace idealloc {

// The second thread starts with the first batch that is sent. If `threads` is 1, or no thread can
// be made, batches are used as they are sent.
template <typename Batch>
class Conveyor {
 public:
  Conveyor(unsigned threads, std::function<void(const Batch&)> use)
      : threads_(threads), use_(std::move(use)) {}
  ~Conveyor() {
    change([&] { is_closed_ = true; });
  }
  Conveyor(const Conveyor&) = delete;
  Conveyor& operator=(const Conveyor&) = delete;

  // Takes the batch, and leaves an earlier one in its place, or a new one. Throws what `use` threw.
  void send(Batch& batch) {
    if (!user_.valid()) user_ = in_background(threads_, [this] { use_all(); }).share();
    if (user_.wait_for(std::chrono::seconds(0)) == std::future_status::deferred) return use_(batch);
    if (!wait_for([&] { return sent_ - used_ < batches_.size(); })) user_.get();
    std::swap(batch, batches_[sent_ % batches_.size()]);
    change([&] { ++sent_; });
  }

  // Waits until all that were sent are used. No more may be sent.
  void finish() {
    change([&] { is_closed_ = true; });
    if (user_.valid()) user_.get();
  }

 private:
  void change(auto how) {
    {
      const std::lock_guard lock(mutex_);
      how();
    }
    changed_.notify_one();
  }

  // Returns false if it never will hold.
  bool wait_for(auto holds) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return holds() || is_closed_; });
    return holds();
  }

  void use_all() try {
    while (wait_for([&] { return used_ < sent_; })) {
      use_(batches_[used_ % batches_.size()]);
      change([&] { ++used_; });
    }
  } catch (...) {
    change([&] { is_closed_ = true; });
    throw;
  }

  unsigned threads_;
  std::function<void(const Batch&)> use_;
  std::array<Batch, 6> batches_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t sent_ = 0;
  std::size_t used_ = 0;
  bool is_closed_ = false;
  std::shared_future<void>
      user_;  // The last member, so that it is waited for before the others go.
};

}  // namespace idealloc
