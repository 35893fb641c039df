#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/kernels/metric.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// A metric whose precision is the mean square of the gradient, which is the mean curvature. It is
/// a full matrix among a few `shared` coordinates, and diagonal among the `separate` ones. Any
/// others do not move. No coordinate is wider than 1, or need move as if it were.
class GradientMetric final : public Metric {
 public:
  GradientMetric(Index dimension, std::vector<Index> shared, const std::vector<Index>& separate)
      : shared_(std::move(shared)),
        n_(count(shared_)),
        sds_(filled(dimension)),
        root_(filled(n_ * n_)),
        squares_(sds_),
        products_(root_),
        on_the_way_(root_),
        work_(n_) {
    for (const Index i : separate) sds_[i] = 1;
    for (Index j = 0; j < n_; ++j) root_[j * n_ + j] = 1;
  }

  void whiten(const Vector& g, Vector& out, Scratch& /*scratch*/) const override {
    simd::for_packs(g.size(), [to = out.data(), sd = sds_.data(), from = g.data()](auto at) {
      at.put(to, at(sd) * at(from));
    });
    small::solve_forward(root_.data(), n_, n_, gather(g));
    for (Index j = 0; j < n_; ++j) out[shared_[j]] = work_[j];
  }

  void advance(double length, const Vector& p, Vector& x, Scratch& /*scratch*/) const override {
    simd::for_packs(p.size(), [length, to = x.data(), sd = sds_.data(), from = p.data()](auto at) {
      at.add(to, length * at(sd) * at(from));
    });
    small::solve_backward(root_.data(), n_, n_, gather(p));
    for (Index j = 0; j < n_; ++j) x[shared_[j]] += length * work_[j];
  }

  /// The gradient at a draw.
  void observe(const Vector& g) {
    if (!all_finite(g)) return;
    simd::for_packs(g.size(),
                    [&](auto at) { at.add(squares_.data(), at(g.data()) * at(g.data())); });
    counts_[0] += 1;
    observe_on_the_way(g);
    end_trajectory(/*accepted=*/true);
  }

  /// One along a trajectory. The full matrix needs more than the draws alone give.
  void observe_on_the_way(const Vector& g) {
    const double* const own = gather(g);
    for (Index j = 0; j < n_; ++j) subtract(-own[j], own + j, &on_the_way_[j * n_ + j], n_ - j);
    passed_ += 1;
  }

  /// Those count only if the trajectory was accepted.
  void end_trajectory(bool accepted) {
    if (accepted && all_finite(on_the_way_)) {
      add_scaled(products_, 1, on_the_way_);
      counts_[1] += passed_;
    }
    fill(on_the_way_, passed_ = 0);
  }

  bool is_fitted() const { return counts_[2] > 0; }

  /// The full matrix is shrunk towards its diagonal by as much as its noise.
  [[gnu::cold]] void refit() {
    const double n = counts_[0];
    if (n < fewest_gradients) return;
    for (Index i = 0; i < sds_.size(); ++i) {
      if (sds_[i] > 0) sds_[i] = 1 / std::sqrt(std::clamp(squares_[i] / n, 1.0, 1e300));
    }
    Vector root = products_;
    scale(root, 1 / counts_[1]);
    for (Index j = 0; j < n_; ++j)
      root[j * n_ + j] =
          std::max(root[j * n_ + j] * (1 + static_cast<double>(n_) / (2 * counts_[1])), 1.0);
    if (std::isfinite(small::factorise(root.data(), n_, n_))) root_ = root;
    for (Vector* sums : {&squares_, &products_}) scale(*sums, memory);
    counts_ = {memory * n, memory * counts_[1], 1};
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    for (Vector* values : {&sds_, &root_, &squares_, &products_})
      archive.field("metric.values", *values);
    archive.field("metric.counts", counts_);
  }

 private:
  static constexpr double fewest_gradients = 15;  // fewer give a worse metric than none
  static constexpr double memory = 0.3;  // the weight of earlier stages, which were less settled

  double* gather(const Vector& v) const {
    for (Index j = 0; j < n_; ++j) work_[j] = v[shared_[j]];
    return work_.data();
  }

  std::vector<Index> shared_;
  Index n_;
  Vector sds_, root_, squares_, products_, on_the_way_;
  std::array<double, 3> counts_{};  // of the squares, of the products, and 1 once it is fitted
  double passed_ = 0;
  mutable Vector work_;
};

}  // namespace fmala::detail
