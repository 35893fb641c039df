#pragma once

#include <functional>
#include <utility>

namespace fmala::detail {

/// While one of these lives, long computations on its thread call its function every so often. That
/// may show progress, or throw to abandon the work. It has no other effect on the result.
class Polling {
 public:
  explicit Polling(std::function<void()> check)
      : check_(std::move(check)), outer_(std::exchange(innermost(), this)) {}
  Polling(const Polling&) = delete;
  Polling& operator=(const Polling&) = delete;
  ~Polling() { innermost() = outer_; }

 private:
  friend void poll();

  static const Polling*& innermost() {
    static thread_local const Polling* current = nullptr;
    return current;
  }

  std::function<void()> check_;
  const Polling* outer_;
};

/// What a poll throws. It is no std::exception, so that no handler takes it for a failure.
struct Abandoned {};

inline void poll() {
  if (const Polling* const polling = Polling::innermost()) polling->check_();
}

/// For a loop over rows or the like, whose passes are too short to poll in each.
template <class Integer>
void poll_at(Integer pass) {
  constexpr Integer interval =
      4096;  // a multiple of a tile, and under a second of the slowest rows
  if (pass % interval == 0 && pass > 0) poll();
}

}  // namespace fmala::detail
