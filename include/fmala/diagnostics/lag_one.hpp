#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// The work for an effective draw, if a draw costs `work` and the next has this correlation with
/// it.
inline double work_per_effective_draw(double work, double correlation) {
  constexpr double most = 0.999;  // warm-up cannot measure more
  const double rho = std::clamp(correlation, 0.0, most);
  return work * (1 + rho) / (1 - rho);
}

inline constexpr Index most_repeats = 16;  // what a move changes is as good as redrawn by then

/// How often to repeat a move in each draw, which also has a cost of its own.
inline Index best_repeats(double correlation, double move_cost, double draw_cost) {
  const auto work = [&](Index n) {
    return work_per_effective_draw(static_cast<double>(n) * move_cost + draw_cost,
                                   std::pow(std::max(correlation, 0.0), n));
  };
  Index best = 1;
  while (best < most_repeats && work(best + 1) < work(best)) ++best;
  return best;
}

/// The variances of a few series, and their correlations from one step to the next.
class LagOne {
 public:
  explicit LagOne(Index series = 0)
      : last_(filled(series)), means_(last_), squares_(last_), jumps_(last_) {}

  void add(const double* values) {
    steps_ += 1;
    for (Index i = 0; i < last_.size(); ++i) {
      const double deviation = values[i] - means_[i];
      means_[i] += deviation / steps_;
      squares_[i] += deviation * (values[i] - means_[i]);
      jumps_[i] += steps_ > 1 ? std::pow(values[i] - last_[i], 2) : 0;
      last_[i] = values[i];
    }
  }

  double steps() const { return steps_; }
  double mean(Index i) const { return means_[i]; }
  double variance(Index i) const { return squares_[i] / (steps_ - 1); }

  double worst_correlation() const {
    double worst = 0;
    for (Index i = 0; i < last_.size(); ++i)
      worst = std::fmax(worst, 1 - jumps_[i] / (2 * squares_[i]));
    return worst;
  }

  void clear() { *this = LagOne(last_.size()); }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.field("lag_one.steps", steps_);
    for (Vector* sums : {&last_, &means_, &squares_, &jumps_}) archive.field("lag_one.sums", *sums);
  }

 private:
  double steps_ = 0;
  Vector last_, means_, squares_, jumps_;
};

}  // namespace fmala::detail
