#pragma once

#include <atomic>
#include <mutex>

namespace fmala::detail {

/// Does some work for the first thread that asks, and again only if that threw. A copy has not done
/// it.
class Once {
 public:
  Once() = default;
  Once(const Once& /*other*/) {}
  Once& operator=(const Once&) = delete;
  ~Once() = default;

  template <class Work>
  void operator()(Work work) const {
    if (is_done_.load(std::memory_order_acquire)) return;
    const std::lock_guard lock(mutex_);
    if (!is_done_.load(std::memory_order_relaxed)) work();
    is_done_.store(true, std::memory_order_release);
  }

 private:
  mutable std::atomic<bool> is_done_ = false;
  mutable std::mutex mutex_;
};

}  // namespace fmala::detail
