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
  /// By the second half of the transient a chain should have reached the bulk.
  bool has_settled(Index step) const { return step >= edge(0) / 2; }
  /// Whether this is the last step of the transient or of a window.
  bool ends_stage(Index step) const { return ends_transient(step) || window(step).ends_at(step); }
  /// The same; or the transient has doubled, for what must follow a chain on its way in.
  bool ends_stage_or_doubles(Index step) const {
    return ends_stage(step) || (in_transient(step) && step > 1 && ((step + 1) & step) == 0);
  }
  bool scheme_is_chosen(Index step) const { return step + 1 >= warmup_ * contest_percent / 100; }
  bool has_windows() const { return warmup_ >= least_with_windows; }
  bool has_window_after(Index step) const { return window(step + 1).length > 0; }
  bool is_last(Index step) const { return step == warmup_ - 1; }

  /// The window that holds `step`, of length 0 if there is none.
  Window window(Index step) const {
    Index first = edge(0);
    for (std::size_t k = 1; k < percents.size() && has_windows() && step >= first; ++k) {
      if (edge(k) - first < shortest_window) continue;  // too short: it joins the next
      if (step < edge(k)) return {first, edge(k) - first};
      first = edge(k);
    }
    return {};
  }

 private:
  /// Where the windows begin and end, as shares of warm-up. Each is about twice as long as the
  /// last, since a better preconditioner makes more draws worth collecting.
  static constexpr std::array<Index, 7> percents{12, 14, 16, 20, 28, 42, 70};
  /// The contest of schemes ends here, so that the winner has the longest window to itself.
  static constexpr Index contest_percent = 42;
  static constexpr Index shortest_window = 40;      // fewer draws give a worse shape than none
  static constexpr Index least_with_windows = 100;  // below this, the step size needs every step

  Index edge(std::size_t k) const {
    return has_windows() ? warmup_ * percents[k] / 100 : warmup_ / 2;
  }

  Index warmup_;
};

}  // namespace fmala::detail
