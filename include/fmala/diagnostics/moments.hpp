#pragma once

#include <span>

#include "fmala/core/archive.hpp"
#include "fmala/core/pieces.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala {

/// Estimates for every coordinate, from every step after warm-up, kept or not.
struct Moments {
  Vector mean;
  Vector sd;
  Vector mcse;  ///< the Monte Carlo standard error of the mean, from batch means

  /// The effective sample size of the mean.
  Vector ess() const {
    Vector size(sd.size());
    for (Index i = 0; i < sd.size(); ++i) size[i] = std::pow(sd[i] / mcse[i], 2);
    return size;
  }
};

namespace detail {

/// One chain's running sums. Batch k has 4 k steps, so the batches lengthen with the chain in
/// constant memory, and a chain that is extended gives what a longer one would have.
class RunningMoments {
 public:
  explicit RunningMoments(Index size = 0) : size_(size) {}

  Index size() const { return size_; }

  void add(const Vector& x) { add(x.data()); }

  void add(const double* x) {
    if (steps_ == 0) {
      allocate();
      std::copy_n(x, size_, origin_.data());  // sums about a typical value do not cancel
    }
    constexpr double work_per_value = 2;
    for_ranges(size_, work_per_value * static_cast<double>(size_), [&](Index first, Index end) {
      accumulate(x + first, origin_.data() + first, open_.data() + first, squares_.data() + first,
                 end - first);
    });
    ++steps_;
    if (++filled_ < growth * (closed_ + 1)) return;
    add_scaled(total_, 1, open_);
    add_scaled(weighted_, static_cast<double>(filled_), open_);
    for (Index i = 0; i < size_; ++i) batch_squares_[i] += open_[i] * open_[i];
    fill(open_, 0);
    ++closed_;
    filled_ = 0;
  }

  void transfer(Archive& archive) {
    archive.count("moments.steps", steps_);
    archive.count("moments.closed", closed_);
    archive.count("moments.filled", filled_);
    if (closed_ > (1 << 28) || steps_ != growth * closed_ * (closed_ + 1) / 2 + filled_)
      Archive::damaged("moments.steps");
    if (steps_ == 0) return;
    if (archive.reading()) allocate();
    for (Vector* sums : {&origin_, &open_, &total_, &squares_, &batch_squares_, &weighted_})
      archive.field("moments.sums", *sums);
  }

  struct Pooled : Moments {
    /// As split R-hat, with each chain's mean and trend in place of the means of its halves.
    Vector rhat;
    /// The share of the variance that lies between batches. It tends to 1 for a value that drifts.
    Vector persistence;
    double batches = 0;

    /// Adds further values after these.
    void append(const Pooled& more) {
      const auto extend = [](Vector& own, const Vector& other) {
        Vector both(own.size() + other.size());
        std::copy_n(other.data(), other.size(), std::copy_n(own.data(), own.size(), both.data()));
        own.swap(both);
      };
      extend(mean, more.mean);
      extend(sd, more.sd);
      extend(mcse, more.mcse);
      extend(rhat, more.rhat);
      extend(persistence, more.persistence);
      batches = std::min(batches, more.batches);
    }
  };

  /// Batches are compared with the mean of all chains, so chains that disagree raise the error.
  static Pooled pool(std::span<const RunningMoments* const> chains, Index size) {
    double n = 0;
    double batches = 0;
    double length_squares = 0;
    double fitted = 0;
    for (const RunningMoments* chain : chains) {
      n += static_cast<double>(chain->steps_);
      batches += static_cast<double>(chain->closed_ + (chain->filled_ > 0 ? 1 : 0));
      length_squares += chain->length_squares();
      fitted += chain->steps_ > 0 ? 2 : 0;
    }
    Pooled pooled{{Vector(size), Vector(size), Vector(size)}, Vector(size), Vector(size), batches};
    for (Index i = 0; i < size; ++i) {
      double sum = 0;
      for (const RunningMoments* chain : chains) {
        if (chain->steps_ > 0)
          sum += chain->sum(i) + static_cast<double>(chain->steps_) * chain->origin_[i];
      }
      const double mean = sum / n;
      double squares = 0;
      double batch_squares = 0;
      double within = 0;
      for (const RunningMoments* chain : chains) {
        if (chain->steps_ == 0) continue;
        chain->add_squares_about(mean, i, squares, batch_squares);
        within += chain->squares_about_trend(i);
      }
      const double variance = std::max(squares, 0.0) / (n - 1);
      const double tau = batch_squares / (n - length_squares / n) / variance;
      // Batches of length b miss (tau^2 - 1) / (2 b) of an AR(1) chain's autocorrelation time.
      const double missed = std::clamp((tau - 1 / tau) * batches / (2 * n), 0.0, 1.0);
      pooled.mean[i] = mean;
      pooled.rhat[i] = std::sqrt(variance * (n - fitted) / std::max(within, 0.0));
      pooled.persistence[i] = tau * n / length_squares;
      pooled.sd[i] = n > 1 ? std::sqrt(variance) : not_a_number;
      pooled.mcse[i] =
          batches > 1 && variance > 0 ? std::sqrt(variance * tau * (1 + missed) / n) : not_a_number;
    }
    return pooled;
  }

 private:
  static constexpr Index growth = 4;

  [[gnu::flatten]] static void accumulate(const double* x, const double* origin, double* sums,
                                          double* squares, Index size) {
    simd::for_packs(size, [&](auto at) {
      const simd::Pack deviation = at(x) - at(origin);
      at.add(sums, deviation);
      at.add(squares, deviation * deviation);
    });
  }

  void allocate() {
    for (Vector* sums : {&origin_, &open_, &total_, &squares_, &batch_squares_, &weighted_})
      *sums = filled(size_);
  }

  double sum(Index i) const { return total_[i] + open_[i]; }

  double length_squares() const {
    const auto k = static_cast<double>(closed_);
    return growth * growth * k * (k + 1) * (2 * k + 1) / 6 +
           std::pow(static_cast<double>(filled_), 2);
  }

  /// What is left of the sum of squares after a regression on the length of each step's batch,
  /// which
  /// grows with time.
  double squares_about_trend(Index i) const {
    const auto n = static_cast<double>(steps_);
    const auto k = static_cast<double>(closed_);
    const double last = growth * (k + 1);  // the open batch counts at the length that it will have
    const auto open = static_cast<double>(filled_);
    const double lengths = length_squares() + open * (last - open);
    const double cubes = std::pow(growth, 3) * std::pow(k * (k + 1) / 2, 2) + open * last * last;
    const double spread = cubes - lengths * lengths / n;
    const double along = weighted_[i] + last * open_[i] - lengths * sum(i) / n;
    return squares_[i] - sum(i) * sum(i) / n - (spread > 0 ? along * along / spread : 0);
  }

  void add_squares_about(double mean, Index i, double& squares, double& batch_squares) const {
    const double m = mean - origin_[i];
    squares += squares_[i] - 2 * m * sum(i) + m * m * static_cast<double>(steps_);
    batch_squares += batch_squares_[i] + open_[i] * open_[i] -
                     2 * m * (weighted_[i] + static_cast<double>(filled_) * open_[i]) +
                     m * m * length_squares();
  }

  Index size_;
  Index steps_ = 0;
  Index closed_ = 0;  // whole batches
  Index filled_ = 0;  // steps in the open batch
  Vector origin_, open_, squares_;
  Vector total_, batch_squares_, weighted_;  // over whole batches: sums of S, S^2 and length x S
};

}  // namespace detail
}  // namespace fmala
