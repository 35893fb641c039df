#pragma once

#include "fmala/kernels/metric.hpp"
#include "fmala/target/structure/spectrum.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// A metric for a Hessian with no useful sparsity: diagonal plus low rank, or dense. The
/// spectrum of the Hessian decides which, or that the diagonal alone is best. It is then `empty`.
template <std::same_as<Dense> S = Dense>
class DensePrecision final : public Metric {
  using Plain = std::enable_if_t<Structure<S>, Diagonal>;

 public:
  bool empty() const { return !dense_ && stretches_.empty(); }

  [[gnu::cold]] std::string describe() const {
    return dense_    ? "dense"
           : empty() ? "diagonal"
                     : join({"diagonal plus rank ", stretches_.size()});
  }

  void whiten(const Vector& g, Vector& out, Scratch& scratch) const override {
    if (dense_) return dense_->whiten(simd::read(g), out, scratch);
    for (Index i = 0; i < g.size(); ++i) out[i] = sds_[i] * g[i];
    stretch(out);
  }

  void advance(double length, const Vector& p, Vector& x, Scratch& scratch) const override {
    if (dense_) return dense_->colour(combination(length, p, 0, p), offset_from(x, x), scratch);
    stretch(scratch.in = p);
    for (Index i = 0; i < x.size(); ++i) x[i] += length * sds_[i] * scratch.in[i];
  }

  /// Fits minus the Hessian at x. `diagonal` is the precision that it has to improve on. A gradient
  /// costs `cost`, or `perhaps_more` if that is a guess.
  [[gnu::cold]] void fit(const Evaluator<Plain>& target, const Vector& x, const Vector& diagonal,
                         double cost, bool perhaps_more, Rng& rng) {
    dense_.reset();
    axes_.clear();
    stretches_.clear();
    sds_ = diagonal;
    for (Index i = 0; i < x.size(); ++i) sds_[i] = 1 / std::sqrt(diagonal[i]);
    Curvature<Plain> curvature(target, x, sds_);
    const Spectrum<Plain> spectrum(curvature, rng);
    if (!spectrum.definite()) return;
    const auto [low, high, low_rank_work] = best_rank(spectrum, cost);
    const double diagonal_work = spectrum.root_condition(0, 0) * cost;
    const double work = std::min(low_rank_work, dense_work(x.size(), cost));
    if (work * least_gain > diagonal_work) {
      // A linear gradient that is neither sparse nor of low rank is a product with a full matrix. A
      // dense precision then at most doubles a step's cost, and makes the draws independent.
      if (perhaps_more && x.size() <= most_dense &&
          spectrum.root_condition(low, high) > wide_spectrum && curvature.is_constant(rng))
        fit_dense(curvature);
      return;
    }
    if (work < low_rank_work) return fit_dense(curvature);
    const Index m = spectrum.size();
    const double bulk = std::sqrt(spectrum.value(low) * spectrum.value(m - 1 - high));
    for (Index k = 0; k < m; ++k) {
      if (k >= low && k < m - high) continue;
      axes_.push_back(spectrum.axis(k));
      stretches_.push_back(std::sqrt(bulk / spectrum.value(k)) - 1);
    }
    scale(sds_, 1 / std::sqrt(bulk));
  }

  /// Whether it is dense, and so dear to fit, and still suits the gradient at a draw. The mean
  /// square of that gradient, whitened, is 1 if the precision is the mean of minus the Hessian.
  [[gnu::cold]] bool worth_keeping(const Vector& gradient) const {
    constexpr double tolerance = 2;
    if (!dense_) return false;
    const double square =
        dot(gradient, dense_->covariance_times(gradient)) / static_cast<double>(gradient.size());
    return square < tolerance && square > 1 / tolerance;
  }

  [[gnu::cold]] void transfer(Archive& archive, Index d) {
    Index rank = dense_ ? d : count(stretches_);
    archive.count("dense.rank", rank);
    if (rank > d || (rank == d && d > most_dense)) Archive::damaged("dense.rank");
    if (rank == d) {
      S precision = dense_ ? dense_->precision() : S(d);
      archive.field("dense.precision", precision.values());
      if (archive.reading()) dense_.emplace(std::move(precision));
    } else if (rank > 0) {
      if (archive.reading()) sds_.resize(d);
      archive.field("dense.sds", sds_);
      archive.field("dense.stretches", stretches_);
      if (count(stretches_) != rank) Archive::damaged("dense.stretches");
      axes_.resize(rank, Vector(d));
      for (Vector& axis : axes_) archive.field("dense.axis", axis);
    }
  }

 private:
  /// A trajectory's length goes as the root of the condition number only roughly, so a small
  /// promised gain may be none.
  static constexpr double least_gain = 1.3;
  static constexpr double wide_spectrum =
      1.7;                                   // more than the errors of a learned diagonal explain
  static constexpr Index most_dense = 4000;  // 128 MB a copy
  static constexpr double steps_in_a_run = 1e4;  // over which the cost of a dense fit is spread

  struct Rank {
    Index low, high;
    double work;
  };

  static double cost_of_rank(Index rank, Index d) {
    constexpr double per_entry = 0.4;  // a product and an update, in vector registers
    return per_entry * static_cast<double>((rank + 1) * d);
  }

  static double dense_work(Index d, double cost) {
    if (d > most_dense) return infinity;
    const AlgebraCost algebra = cost_of_dense_algebra(static_cast<double>(d));
    return cost + 2 * algebra.sweep +
           (static_cast<double>(d) * cost + algebra.factor) / steps_in_a_run;
  }

  Rank best_rank(const Spectrum<Plain>& spectrum, double cost) const {
    Rank best{0, 0, infinity};
    const Index m = spectrum.size();
    for (Index low = 0; low < m && (low == 0 || spectrum.resolved(low - 1)); ++low) {
      for (Index high = 0; low + high < m && (high == 0 || spectrum.resolved(m - high)); ++high) {
        const double work =
            spectrum.root_condition(low, high) * (cost + 2 * cost_of_rank(low + high, sds_.size()));
        if (work < best.work) best = {low, high, work};
      }
    }
    return best;
  }

  void fit_dense(Curvature<Plain>& curvature) {
    const Index d = sds_.size();
    S precision(d);
    for (Index j = 0; j < d; ++j) {
      const Vector column = curvature.times(unit_vector(d, j));
      for (Index i = j; i < d; ++i) precision.values()[j * d + i] = column[i] / (sds_[i] * sds_[j]);
    }
    if (!all_finite(precision.values())) return;
    dense_.emplace(identity_like(precision));
    if (!dense_->try_assign(precision)) dense_.reset();
  }

  void stretch(Vector& v) const {
    for (std::size_t k = 0; k < axes_.size(); ++k)
      add_scaled(v, stretches_[k] * dot(axes_[k], v), axes_[k]);
  }

  std::optional<Preconditioner<S>> dense_;
  // Otherwise C = diag(sds) (I + sum_k stretch_k axis_k axis_k^T), with orthonormal axes.
  Vector sds_;
  std::vector<Vector> axes_;
  std::vector<double> stretches_;
};

}  // namespace fmala::detail
