#pragma once

#include "fmala/adapt/metric/cloud.hpp"
#include "fmala/kernels/learned_metric.hpp"

namespace fmala::detail {

/// Fits a metric to points and their gradients. Once they are whitened, a standard normal's points
/// and gradients cancel. The mean square of what is left is Fisher's divergence, which is least
/// where Sigma Cov(gradients) Sigma = Cov(points). On a Gaussian that is exact from d + 1 points.
template <class M = Matrix>
class FisherFit {
 public:
  struct Settings {
    /// Standard normals: a row for each point, and a column for each direction that is searched.
    const M& noise;
    double least_log_variance;  // an axis that is nearer to 1 is left out
  };

  /// Only measures this metric.
  FisherFit(Cloud points, LearnedMetric given)
      : cloud(std::move(points)), metric(std::move(given)) {
    measure();
  }

  /// A few long or stiff directions distort every coordinate's own spread. The `corrections` of the
  /// sds for that are worked out if they are empty.
  FisherFit(Cloud points, const LearnedMetric& before, const Settings& settings,
            Vector& corrections)
      : cloud(std::move(points)) {
    const Index d = cloud.values.cols();
    metric.sds = before.sds;
    if (!all_finite(all(cloud.values)) || !all_finite(all(cloud.gradients))) return;
    for (Index i = 0; i < d; ++i) {
      const double sd = spread(cloud.values, cloud.gradients, i);
      if (sd > 0) metric.sds[i] = sd * (corrections.size() > 0 ? corrections[i] : 1);
    }
    fit_axes(settings);
    if (corrections.size() == 0 && metric.rank() > 0 && settings.noise.cols() < d) {
      const M values = stretched(scaled_values(), -1), gradients = stretched(scaled_gradients(), 1);
      corrections = filled(d, 1);
      for (Index i = 0; i < d; ++i) {
        if (const double sd = spread(values, gradients, i); sd > 0) metric.sds[i] *= sd;
        if (const double own = spread(cloud.values, cloud.gradients, i); own > 0)
          corrections[i] = metric.sds[i] / own;
      }
      fit_axes(settings);
    }
    measure();
  }

  /// m (I + axes (stretches^power - 1) axes^T)
  M stretched(M m, double power) const {
    if (metric.rank() == 0) return m;
    const M along = with_scaled_columns(product<M>(m, metric.axes), [&](Index k) {
      return std::pow(metric.stretches[k], power) - 1;
    });
    return sum_of(std::move(m), product<M>(along, transposed(metric.axes)));
  }

  Cloud cloud;
  LearnedMetric metric;
  M residuals;  // whitened
  double divergence = infinity;

 private:
  /// Keeps a direction in which nothing varied at a variance of 1, and the factor definite.
  static constexpr double ridge = 1e-7, relative_ridge = 1e-13;

  /// 0 if coordinate i has not moved.
  static double spread(const M& values, const M& gradients, Index i) {
    const double sd = std::sqrt(std::sqrt(mean_square(values, i) / mean_square(gradients, i)));
    return std::isfinite(sd) ? sd : std::sqrt(mean_square(values, i));
  }

  M scaled_values() const {
    return with_scaled_columns(cloud.values, [&](Index i) { return 1 / metric.sds[i]; });
  }
  M scaled_gradients() const {
    return with_scaled_columns(cloud.gradients, [&](Index i) { return metric.sds[i]; });
  }

  void measure() {
    residuals = sum_of(stretched(scaled_values(), -1), stretched(scaled_gradients(), 1));
    divergence = dot(all(residuals), all(residuals)) / static_cast<double>(residuals.rows());
    if (!std::isfinite(divergence)) divergence = infinity;
  }

  static M covariance(const M& m) {
    M out = with_scaled_columns(cross_product(m, m),
                                [&](Index /*j*/) { return 1 / static_cast<double>(m.rows()); });
    for (Index k = 0; k < out.rows(); ++k) out(k, k) += ridge + relative_ridge * out(k, k);
    return out;
  }

  /// With Cov(values) = L L^T and L^T Cov(gradients) L = V E V^T, Sigma = L V E^-1/2 V^T L^T.
  static M best_covariance(const M& values, const M& gradients) {
    M lower = covariance(values);
    const Index n = lower.rows();
    if (!std::isfinite(small::factorise(lower.data(), n, n))) return {};
    for (Index j = 0; j < n; ++j) std::fill_n(&lower(0, j), j, 0.0);
    M vectors = cross_product(lower, product(covariance(gradients), lower));
    const Vector e = decompose(vectors);
    if (e.size() == 0) return {};
    const M root = transposed(with_scaled_columns(product(lower, vectors), [&](Index k) {
      return std::pow(std::max(e[k], relative_ridge * e[n - 1]), -0.25);
    }));
    return cross_product(root, root);
  }

  /// Unless every direction is searched, they are the leading ones of the diagonal's residuals.
  void fit_axes(const Settings& settings) {
    metric.stretches = Vector();
    if (settings.noise.cols() == 0) return;
    M values = scaled_values(), gradients = scaled_gradients(), basis;
    double bulk = 1;  // the variance that suits the directions that are not searched
    if (settings.noise.cols() < values.cols()) {
      const M left = sum_of(values, gradients);
      basis = orthonormal(cross_product(left, settings.noise));
      basis = orthonormal(cross_product(left, product(left, basis)));
      const auto squares_left_by_projecting = [&](M& m) {
        const double before = dot(all(m), all(m));
        m = product(m, basis);
        return before * (1 + relative_ridge) - dot(all(m), all(m));
      };
      const double ratio =
          squares_left_by_projecting(values) / squares_left_by_projecting(gradients);
      if (ratio > 0 && std::isfinite(ratio)) bulk = std::sqrt(ratio);
      scale(metric.sds, std::sqrt(bulk));
    }
    M vectors = best_covariance(values, gradients);
    Vector variances = vectors.size() > 0 ? decompose(vectors) : Vector();
    scale(variances, 1 / bulk);
    std::vector<Index> kept;
    for (Index k = 0; k < variances.size(); ++k) {
      if (variances[k] > 0 && std::abs(std::log(variances[k])) > settings.least_log_variance)
        kept.push_back(k);
    }
    metric.stretches.resize(count(kept));
    metric.axes.resize(vectors.rows(), count(kept));
    for (Index k = 0; k < count(kept); ++k) {
      metric.stretches[k] = std::sqrt(variances[kept[k]]);
      std::copy_n(&vectors(0, kept[k]), vectors.rows(), &metric.axes(0, k));
    }
    if (basis.size() > 0 && !kept.empty()) metric.axes = product<M>(basis, metric.axes);
  }
};

}  // namespace fmala::detail
