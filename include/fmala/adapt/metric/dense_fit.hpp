#pragma once

#include "fmala/adapt/metric/cloud.hpp"
#include "fmala/kernels/learned_metric.hpp"

namespace fmala::detail {

/// A dense metric from minus the Hessian at y, by d differences of the gradient. `gradient_at`
/// gives NaN outside the support. The result is not dense if that matrix is not definite.
[[gnu::cold]] inline LearnedMetric dense_metric_at(
    Vector y, const Vector& sds, const std::function<Vector(const Vector&)>& gradient_at) {
  constexpr double step = 1e-3;  // sds
  const Index d = y.size();
  LearnedMetric metric;
  metric.sds = sds;
  metric.root.resize(d * d);
  const Vector base = gradient_at(y);
  for (Index j = 0; j < d; ++j) {
    poll();
    const double own = std::exchange(y[j], y[j] + step * sds[j]);
    const Vector moved = gradient_at(y);
    y[j] = own;
    for (Index i = 0; i < d; ++i) metric.root[j * d + i] = sds[i] * (base[i] - moved[i]) / step;
  }
  if (!std::isfinite(small::factorise(metric.root.data(), d, d))) metric.root = Vector();
  return metric;
}

/// Fisher's divergence, as in FisherFit, of a dense metric.
[[gnu::cold]] inline double dense_divergence(const LearnedMetric& metric, const Cloud& cloud) {
  constexpr Index most_points = 30;  // each costs d^2, and the answer need only be rough
  const Index d = metric.sds.size(), n = std::min(most_points, cloud.values.rows());
  Vector value(d), gradient(d), force(d);
  Scratch scratch;
  double total = 0;
  for (Index k = 0; k < n; ++k) {
    for (Index i = 0; i < d; ++i) {
      value[i] = cloud.values(k * cloud.values.rows() / n, i) / metric.sds[i];
      gradient[i] = cloud.gradients(k * cloud.values.rows() / n, i);
    }
    metric.whiten(gradient, force, scratch);
    for (Index i = 0; i < d; ++i)
      total += std::pow(force[i] + dot(&metric.root[i * (d + 1)], &value[i], d - i), 2);
  }
  return total / static_cast<double>(n);
}

}  // namespace fmala::detail
