#pragma once

#include <array>

#include "fmala/core/types.hpp"

namespace fmala::detail {

/// Warm-up is a transient, then growing windows that each end in a new preconditioner, then a last
/// stretch in which only step sizes move. Under 100 steps there are no windows.
class Schedule {
 public:
  explicit Schedule(Index warmup) : warmup_(warmup) {}

  struct Window {
    Index first = 0;
    Index length = 0;

    bool ends_at(Index step) const { return step == first + length - 1; }
    bool in_second_half(Index step) const { return step - first >= length / 2; }
  };

  bool in_transient(Index step) const { return step < edge(0); }
  bool ends_transient(Index step) const { return step == edge(0) - 1; }
  bool is_past(Index step, Index percent) const { return step + 1 >= warmup_ * percent / 100; }
  bool has_window_after(Index step) const { return window(step + 1).length > 0; }
  bool is_last(Index step) const { return step == warmup_ - 1; }

  /// The window that holds `step`, of length 0 if there is none.
  Window window(Index step) const {
    Index first = edge(0);
    for (std::size_t k = 1; k < percents.size() && warmup_ >= 100 && step >= first; ++k) {
      if (edge(k) - first < 40) continue;  // too short: it joins the next
      if (step < edge(k)) return {first, edge(k) - first};
      first = edge(k);
    }
    return {};
  }

  /// What follows the windows; of length 0 if it is too short to learn a shape from.
  Window last_stretch() const {
    const Index first = warmup_ < 500 ? warmup_ : edge(percents.size() - 1);
    return {first, warmup_ - first};
  }

 private:
  static constexpr std::array<Index, 7> percents{12, 14, 16, 20, 28, 42, 70};

  Index edge(std::size_t k) const {
    return warmup_ < 100 ? warmup_ / 2 : warmup_ * percents[k] / 100;
  }

  Index warmup_;
};

}  // namespace fmala::detail
