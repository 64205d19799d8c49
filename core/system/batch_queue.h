// One thread fills batches while another uses them, in the same order.
#pragma once

#include <array>
#include <condition_variable>
#include <mutex>

#include <cassert>
#include "core/system/parallel.h"

namespace idealloc {

// The second thread starts with the first batch that is sent. If `threads` is 1, or no thread can
// be made, batches are used as they are sent.
template <typename Batch>
class BatchQueue {
 public:
  BatchQueue(unsigned threads, std::function<void(const Batch&)> use)
      : threads_(threads), consume_(std::move(use)) {}
  ~BatchQueue() {
    change([&] { is_closed_ = true; });
  }
  BatchQueue(const BatchQueue&) = delete;
  BatchQueue& operator=(const BatchQueue&) = delete;

  // Takes the batch, and leaves an earlier one in its place, or a new one. Throws what `use` threw.
  void send(Batch& batch) {
    assert(!is_finished_);
    if (!consumer_.valid()) consumer_ = in_background(threads_, [this] { consume_all(); }).share();
    if (consumer_.wait_for(std::chrono::seconds(0)) == std::future_status::deferred)
      return consume_(batch);
    if (!wait_for([&] { return sent_ - consumed_ < batches_.size(); })) consumer_.get();
    std::swap(batch, batches_[sent_ % batches_.size()]);
    change([&] { ++sent_; });
  }

  // Waits until all that were sent are used. No more may be sent.
  void finish() {
    is_finished_ = true;
    change([&] { is_closed_ = true; });
    if (consumer_.valid()) consumer_.get();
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

  void consume_all() try {
    while (wait_for([&] { return consumed_ < sent_; })) {
      consume_(batches_[consumed_ % batches_.size()]);
      change([&] { ++consumed_; });
    }
  } catch (...) {
    change([&] { is_closed_ = true; });
    throw;
  }

  unsigned threads_;
  std::function<void(const Batch&)> consume_;
  std::array<Batch, 6> batches_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t sent_ = 0;
  std::size_t consumed_ = 0;
  bool is_closed_ = false;    // By finish(), or by an exception on either side.
  bool is_finished_ = false;  // Only the sender looks at it.
  std::shared_future<void>
      consumer_;  // The last member, so that it is waited for before the others go.
};

}  // namespace idealloc
