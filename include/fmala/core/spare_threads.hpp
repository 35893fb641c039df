#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "fmala/core/types.hpp"

namespace fmala::detail {

/// The threads of a run that have no chain of their own, and take pieces of the chains' work. None
/// is started until there is some.
class SpareThreads {
 public:
  using Piece = std::function<void(Index)>;

  explicit SpareThreads(Index allowed) : allowed_(allowed) {}
  SpareThreads(const SpareThreads&) = delete;
  SpareThreads& operator=(const SpareThreads&) = delete;
  ~SpareThreads() {
    announce([&] { is_closed_ = true; });
    for (std::thread& own : threads_) own.join();
  }

  /// Those that help the present thread; or null.
  static SpareThreads*& current() {
    static thread_local SpareThreads* own = nullptr;
    return own;
  }

  /// As when a chain has ended.
  void allow_another() { ++allowed_; }
  bool any() const { return allowed_.load(std::memory_order_relaxed) > 0; }

  /// Runs the pieces, which are begun in their order, here and on whichever threads are free.
  void share(Index pieces, const Piece& piece) {
    Task task{piece, pieces};
    announce([&] {
      open_.push_back(&task);
      start_threads(pieces - 1);
    });
    task.work();
    {
      const std::lock_guard lock(mutex_);
      std::erase(open_, &task);
    }
    while (task.helpers > 0) std::this_thread::yield();
    if (task.error) std::rethrow_exception(task.error);
  }

 private:
  struct Task {
    const Piece& piece;
    Index pieces;
    std::atomic<Index> next = 0, helpers = 0;
    std::atomic<bool> has_failed = false;
    std::exception_ptr error = nullptr;

    void work() {
      try {
        for (Index k = next++; k < pieces; k = next++) piece(k);
      } catch (...) {
        next = pieces;
        if (!has_failed.exchange(true)) error = std::current_exception();
      }
    }
  };

  template <class Change>
  void announce(Change change) {
    {
      const std::lock_guard lock(mutex_);
      change();
      ++news_;
    }
    changed_.notify_all();
  }

  void start_threads(Index wanted) {
    try {
      while (count(threads_) < std::min<Index>(allowed_, wanted * count(open_)))
        threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      allowed_ = count(threads_);  // the system has no more to give
    }
  }

  void serve() {
    // Waking takes as long as a small piece, and the next pass of a sweep usually comes this soon.
    constexpr int turns_awake = 2000;
    std::unique_lock lock(mutex_);
    while (!is_closed_) {
      const auto found = std::find_if(open_.begin(), open_.end(),
                                      [](const Task* own) { return own->next < own->pieces; });
      if (found != open_.end()) {
        Task& task = **found;
        ++task.helpers;
        lock.unlock();
        task.work();
        --task.helpers;
        lock.lock();
        continue;
      }
      const Index known = news_;
      lock.unlock();
      for (int turn = 0; turn < turns_awake && news_ == known; ++turn) std::this_thread::yield();
      lock.lock();
      changed_.wait(lock, [&] { return news_ != known; });
    }
  }

  std::atomic<Index> allowed_, news_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Task*> open_;
  std::vector<std::thread> threads_;
  bool is_closed_ = false;
};

inline bool has_spare_threads() {
  return SpareThreads::current() != nullptr && SpareThreads::current()->any();
}

/// Runs piece(0) ... piece(pieces - 1). The result must not depend on which thread runs which.
inline void share_out(Index pieces, const SpareThreads::Piece& piece) {
  if (pieces > 1 && has_spare_threads()) return SpareThreads::current()->share(pieces, piece);
  for (Index k = 0; k < pieces; ++k) piece(k);
}

}  // namespace fmala::detail
