#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/step_info.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// How far some coordinates and their squares have moved after each time t = k sqrt(h) along a
/// trajectory. One trajectory measures all the times that it passes, and the curves are nearly the
/// same for every scheme and step size, since all follow the same flow.
class JumpCurves {
 public:
  static constexpr Index bins = 28;  // four to a doubling of t, up to four times the reference
  using Weights = std::array<double, bins>;
  static constexpr Index most_watched = 64;

  /// Watches every coordinate, or the first and last few and some between.
  [[gnu::cold]] explicit JumpCurves(Index dimension) {
    for (Index i = 0; i < dimension;
         i += i < at_each_end || i + at_each_end + 1 >= dimension
                  ? 1
                  : std::min(1 + (dimension - 2 * at_each_end - 1) / in_between,
                             dimension - at_each_end - i))
      watched_.push_back(i);
    const Index n = count(watched_);
    centre_ = filled(n);
    inverse_sd_ = filled(n);
    moments_ = filled(6 * n);
    start_ = now_ = left_ = others_ = filled(2 * n);
    path_ = jumps_ = filled(bins * 2 * n);
  }

  /// Starts a trajectory at x. `offset`, unless it is null, is taken from every point.
  void begin(const Vector& x, const Vector* offset, double step_time) {
    offset_ = offset;
    step_time_ = step_time;
    path_times_ = {};
    steps_ = 0;
    features(x, start_);
    const Index n = count(watched_);
    for (Index i = 0; i < n; ++i) {
      const double deviation = value(x, i) - centre_[i];
      double* sums = &moments_[6 * i];
      for (const double term : {deviation, start_[i], start_[n + i]}) {
        *sums++ += term;
        *sums++ += term * term;
      }
    }
    for (Index k = 0; k < 2 * n && starts_ > 0; ++k)
      others_[k] += std::pow(start_[k] - left_[k], 2);
    left_ = start_;
    starts_ += 1;
  }

  void visit(Index step, const Vector& x) {
    steps_ = step;
    const double time = static_cast<double>(step) * step_time_;
    const Index bin = bin_of(time);
    if (path_times_[bin] > 0) return;
    path_times_[bin] = time;
    features(x, now_);
    for (Index k = 0; k < now_.size(); ++k)
      path_[bin * now_.size() + k] = (now_[k] - start_[k]) * (now_[k] - start_[k]);
  }

  /// The trajectory was accepted. What changes before the next begins is the work of other moves.
  void accept(const Vector& x) { features(x, left_); }

  /// Ends a trajectory that had about this length. False if it ran into a boundary after several
  /// steps, which says that the time is too long and not the step. It then has the `usual` weight.
  bool end(double probability, Rejection rejection, double length, double usual) {
    const bool boundary = steps_ > 1 && (rejection == Rejection::non_finite_density ||
                                         rejection == Rejection::non_finite_derivative);
    end(boundary ? usual : probability, boundary ? std::llround(length) : 0);
    return !boundary;
  }

  /// Counts the trajectory with a weight. Steps that it lacks of `length` count as jumps of zero.
  void end(double weight, Index length) {
    for (Index bin = 0; bin < bins; ++bin) {
      if (path_times_[bin] == 0) continue;
      for (Index k = bin * now_.size(); k < (bin + 1) * now_.size(); ++k)
        jumps_[k] += weight * path_[k];
    }
    for (Index step = steps_ + 1; step <= length; ++step) {
      const double time = static_cast<double>(step) * step_time_;
      if (path_times_[bin_of(time)] == 0) path_times_[bin_of(time)] = time;
    }
    for (Index bin = 0; bin < bins; ++bin) {
      weights_[bin] += path_times_[bin] > 0 ? weight : 0;
      times_[bin] += weight * path_times_[bin];
    }
  }

  /// Pools with it those of another chain, which were the same at the last restart.
  [[gnu::cold]] void add(const JumpCurves& other) {
    add_scaled(moments_, 1, other.moments_);
    add_scaled(jumps_, 1, other.jumps_);
    add_scaled(others_, 1, other.others_);
    for (Index bin = 0; bin < bins; ++bin) {
      weights_[bin] += other.weights_[bin];
      times_[bin] += other.times_[bin];
    }
    starts_ += other.starts_;
  }

  /// The longest time for which there is evidence; 0 if there is none.
  double horizon() const {
    Index bin = bins - 1;
    while (bin >= 0 && !known(bin)) --bin;
    return bin < 0 || starts_ < fewest_starts ? 0 : times_[bin] / weights_[bin];
  }

  /// Adds `share` of the curves at `time` to a mixture of bins.
  [[gnu::cold]] void mix_in(double time, double share, Weights& mixture) const {
    Index below = -1;
    for (Index bin = 0; bin < bins; ++bin) {
      if (!known(bin)) continue;
      const double upper = times_[bin] / weights_[bin];
      if (upper >= time) {
        const double lower = below < 0 ? 0 : times_[below] / weights_[below];
        const double part = (time * time - lower * lower) / (upper * upper - lower * lower);
        mixture[bin] += share * part;
        if (below >= 0) mixture[below] += share * (1 - part);
        return;
      }
      below = bin;
    }
    if (below >= 0) mixture[below] += share;
  }

  /// The autocorrelation time of a sweep with `repeats` such moves, as their first autocorrelation
  /// implies, for the worst of the values and their squares. A fourth-power mean stands for the
  /// worst, which noise would otherwise choose.
  [[gnu::cold]] double autocorrelation_time(const Weights& mixture, Index repeats) const {
    const Index n = count(watched_);
    Vector jump = filled(2 * n);
    for (Index bin = 0; bin < bins; ++bin) {
      for (Index k = 0; k < 2 * n && mixture[bin] > 0; ++k)
        jump[k] += mixture[bin] / weights_[bin] * jumps_[bin * 2 * n + k];
    }
    double powers = 0;
    for (Index k = 0; k < 2 * n; ++k) {
      // A value that has lingered in one place must still have the spread that it showed before.
      constexpr double least_spread = 0.5;
      constexpr double nearly_one = 1 - 1e-9;  // keeps the time finite
      const double spread =
          std::max(variance(k % n, 1 + k / n), k < n && inverse_sd_[k] > 0 ? least_spread : 0);
      const double once =
          spread > 0 ? std::clamp(1 - jump[k] / (2 * spread), least_autocorrelation, nearly_one)
                     : 0;
      double rho =
          spread > 0 ? std::clamp(1 - others_[k] / starts_ / (2 * spread), 0.0, nearly_one) : 0;
      for (Index r = 0; r < repeats; ++r) rho *= once;
      const double time = (1 + rho) / (1 - rho);
      powers += time * time * time * time;
    }
    return std::pow(powers / static_cast<double>(2 * n), 0.25);
  }

  /// Forgets the curves, and standardises by the points since the last restart.
  [[gnu::cold]] void restart(double reference_time) {
    for (Index i = 0; i < centre_.size() && starts_ > 1; ++i) {
      const double shift = moments_[6 * i] / starts_;
      const double before = inverse_sd_[i] > 0 ? 1 / (inverse_sd_[i] * inverse_sd_[i]) : 0;
      const double spread =
          std::max(variance(i, 0) + (before > 0 ? shift * shift / 4 : 0), before / 2);
      if (spread > 0) inverse_sd_[i] = 1 / std::sqrt(spread);
      centre_[i] += shift;
    }
    fill(moments_, 0);
    fill(jumps_, 0);
    fill(others_, 0);
    weights_ = times_ = {};
    starts_ = 0;
    reference_ = reference_time;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    for (Vector* values : {&centre_, &inverse_sd_, &moments_, &jumps_, &left_, &others_})
      archive.field("curves.sums", *values);
    for (Weights* values : {&weights_, &times_}) archive.field("curves.bins", *values);
    for (double* value : {&starts_, &reference_}) archive.field("curves.state", *value);
  }

 private:
  /// Hyperparameters and coefficients usually come first or last, so both ends are watched whole.
  /// The rest are sampled, which keeps the cost of watching independent of the dimension.
  static constexpr Index at_each_end = 12, in_between = most_watched - 2 * at_each_end;
  static constexpr Index bins_per_doubling = 4, bins_past_reference = 2 * bins_per_doubling;
  static constexpr double fewest_starts = 10;  // to estimate the variances that scale the jumps
  /// A time is known once this weight, and this share of the trajectories, have reached it.
  static constexpr double least_weight = 3, least_share = 0.04;
  /// A negative autocorrelation helps means and not squares, so it earns only so much credit.
  static constexpr double least_autocorrelation = -0.8;

  double value(const Vector& x, Index i) const {
    return x[watched_[i]] - (offset_ != nullptr ? (*offset_)[watched_[i]] : 0);
  }

  /// Tails are drawn in, as ranks would be, so that a heavy one does not decide alone.
  void features(const Vector& x, Vector& out) const {
    const Index n = count(watched_);
    for (Index i = 0; i < n; ++i) {
      const double u = (value(x, i) - centre_[i]) * inverse_sd_[i];
      constexpr double tail = 2;  // sds, beyond which a value counts by its root
      out[i] = u / std::sqrt(std::sqrt(1 + u * u / (tail * tail)));
      out[n + i] = out[i] * out[i];
    }
  }

  double variance(Index i, Index feature) const {
    const double* const sums = &moments_[6 * i + 2 * feature];
    return (sums[1] - sums[0] * sums[0] / starts_) / (starts_ - 1);
  }

  Index bin_of(double time) const {
    const double place =
        bins_per_doubling * std::log2(time / reference_) + (bins - bins_past_reference);
    return place > 0 ? static_cast<Index>(std::min<double>(place, bins - 1)) : 0;
  }

  bool known(Index bin) const { return weights_[bin] > least_weight + least_share * starts_; }

  std::vector<Index> watched_;
  Vector centre_, inverse_sd_;
  Vector
      moments_;  // for each coordinate, sums of its deviation, its two features, and their squares
  double starts_ = 0;
  double reference_ = 1;
  Vector jumps_;  // by bin: weighted squared jumps of the values, then of the squares
  Weights weights_{}, times_{};
  Vector left_,
      others_;  // the features after the last trajectory, and the squared jumps in between

  // The trajectory under way.
  const Vector* offset_ = nullptr;
  double step_time_ = 0;
  Index steps_ = 0;
  Vector start_, now_, path_;
  Weights path_times_{};
};

}  // namespace fmala::detail
