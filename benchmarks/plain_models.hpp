#pragma once

#include <fmala/fmala.hpp>

// Models as a newcomer writes them: one density over one vector, in plain loops. Each has its
// gradient by hand, and the same loops serve `autodiff`. Positive parameters are logs.
namespace plain {

using fmala::Index;
using fmala::Vector;
using std::exp, std::log, std::log1p, fmala::square;

template <class Model>
auto by_autodiff(const Model& model) {
  return fmala::autodiff(model.dimension(),
                         [model](const fmala::VarVector& x) { return model.log_density(x); });
}

/// Neal's: v ~ N(0, 9) is first, and the others are N(0, exp(v)).
struct Funnel {
  Index d;

  Index dimension() const { return d; }

  template <class V>
  typename V::Scalar log_density(const V& x) const {
    typename V::Scalar squares = 0;
    for (Index i = 1; i < d; ++i) squares += x[i] * x[i];
    return -x[0] * x[0] / 18 - 0.5 * static_cast<double>(d - 1) * x[0] - 0.5 * squares * exp(-x[0]);
  }

  void gradient(const Vector& x, Vector& out) const {
    const double precision = exp(-x[0]);
    out[0] = -x[0] / 9;
    for (Index i = 1; i < d; ++i) {
      out[i] = -x[i] * precision;
      out[0] += 0.5 * (x[i] * x[i] * precision - 1);
    }
  }
};

/// Centred: mu ~ N(0, 5^2), tau ~ half-Cauchy(5), and then the schools' effects.
struct Schools {
  std::vector<double> y{28, 8, -3, 7, -1, 1, 18, 12}, sd{15, 10, 16, 11, 9, 11, 10, 18};

  Index dimension() const { return 10; }

  template <class V>
  typename V::Scalar log_density(const V& x) const {
    const auto tau = exp(x[1]);
    auto total = -x[0] * x[0] / 50 - log1p(tau * tau / 25) + x[1];
    for (Index j = 0; j < 8; ++j)
      total -=
          0.5 * square((x[2 + j] - x[0]) / tau) + x[1] + 0.5 * square((y[j] - x[2 + j]) / sd[j]);
    return total;
  }

  void gradient(const Vector& x, Vector& out) const {
    const double variance = exp(2 * x[1]);
    out[0] = -x[0] / 25;
    out[1] = 1 - 2 * variance / (25 + variance);
    for (Index j = 0; j < 8; ++j) {
      const double pull = (x[2 + j] - x[0]) / variance;
      out[0] += pull;
      out[1] += pull * (x[2 + j] - x[0]) - 1;
      out[2 + j] = (y[j] - x[2 + j]) / square(sd[j]) - pull;
    }
  }
};

/// The model of examples/common/volatility_model.hpp. Unless they are `given`, mu, the logit of
/// (phi + 1) / 2 and log sigma come first.
struct Volatility {
  Vector returns;
  std::optional<std::array<double, 3>> given{};

  Index first() const { return given ? 0 : 3; }
  Index dimension() const { return first() + returns.size(); }

  template <class V>
  typename V::Scalar log_density(const V& v) const {
    using T = typename V::Scalar;
    using std::tanh;
    const T mu = given ? T((*given)[0]) : v[0];
    const T phi = given ? T((*given)[1]) : tanh(v[1] / 2);
    const T sigma = given ? T((*given)[2]) : exp(v[2]);
    const Index n = returns.size();
    T total = -mu * mu / 200 + 20.5 * log1p(phi) + 2 * log1p(-phi) - sigma * sigma / 2 -
              static_cast<double>(n - 1) * log(sigma);
    T squares = (1 - phi * phi) * square(v[first()] - mu);
    for (Index t = 0; t < n; ++t) {
      const T x = v[first() + t];
      if (t > 0) squares += square(x - mu - phi * (v[first() + t - 1] - mu));
      total -= 0.5 * (x + square(returns[t]) * exp(-x));
    }
    return total - 0.5 * squares / (sigma * sigma);
  }

  void gradient(const Vector& v, Vector& out) const {
    const auto [mu, phi, sigma] = given.value_or(std::array{v[0], std::tanh(v[1] / 2), exp(v[2])});
    const Index n = returns.size();
    const double* const x = v.data() + first();
    double* const g = out.data() + first();
    const double precision = 1 / (sigma * sigma);
    double squares = (1 - phi * phi) * square(x[0] - mu);
    double by_mu = (1 - phi * phi) * (x[0] - mu);
    double by_phi = phi * square(x[0] - mu);
    for (Index t = 0; t < n; ++t) g[t] = 0.5 * (square(returns[t]) * exp(-x[t]) - 1);
    g[0] -= precision * by_mu;
    for (Index t = 1; t < n; ++t) {
      const double shock = x[t] - mu - phi * (x[t - 1] - mu);
      g[t] -= precision * shock;
      g[t - 1] += precision * phi * shock;
      squares += shock * shock;
      by_mu += (1 - phi) * shock;
      by_phi += shock * (x[t - 1] - mu);
    }
    if (given) return;
    out[0] = precision * by_mu - mu / 100;
    out[1] = (precision * by_phi + 20.5 / (1 + phi) - 2 / (1 - phi)) * (1 - phi * phi) / 2;
    out[2] = precision * squares - sigma * sigma - static_cast<double>(n - 1);
  }
};

/// The model of examples/common/disease_model.hpp. Unless they are `given`, mu and log sigma come
/// first.
struct DiseaseMap {
  Vector cases, exposure;
  std::vector<fmala::Edge> edges;
  std::optional<std::array<double, 2>> given{};

  Index first() const { return given ? 0 : 2; }
  Index dimension() const { return first() + cases.size(); }

  template <class V>
  typename V::Scalar log_density(const V& v) const {
    using T = typename V::Scalar;
    const T mu = given ? T((*given)[0]) : v[0];
    const T sigma = given ? T((*given)[1]) : exp(v[1]);
    const auto* const x = v.data() + first();
    T total =
        -mu * mu / 200 - sigma * sigma / 2 - static_cast<double>(cases.size() - 1) * log(sigma);
    T squares = 0;
    for (const auto& [a, b] : edges) squares += 0.9 * square(x[a] - x[b]);
    for (Index i = 0; i < cases.size(); ++i) {
      squares += 0.1 * square(x[i] - mu);
      total += cases[i] * x[i] - exposure[i] * exp(x[i]);
    }
    return total - 0.5 * squares / (sigma * sigma);
  }

  void gradient(const Vector& v, Vector& out) const {
    const auto [mu, sigma] = given.value_or(std::array{v[0], exp(v[1])});
    const double* const x = v.data() + first();
    double* const g = out.data() + first();
    const double precision = 1 / (sigma * sigma);
    double squares = 0;
    double sum = 0;
    for (Index i = 0; i < cases.size(); ++i) {
      g[i] = cases[i] - exposure[i] * exp(x[i]) - 0.1 * precision * (x[i] - mu);
      squares += 0.1 * square(x[i] - mu);
      sum += x[i] - mu;
    }
    for (const auto& [a, b] : edges) {
      g[a] -= 0.9 * precision * (x[a] - x[b]);
      g[b] += 0.9 * precision * (x[a] - x[b]);
      squares += 0.9 * square(x[a] - x[b]);
    }
    if (given) return;
    out[0] = 0.1 * precision * sum - mu / 100;
    out[1] = precision * squares - sigma * sigma - static_cast<double>(cases.size() - 1);
  }
};

/// Counts with log mean level + x[i], where the level is last. Neighbours' x are alike.
struct PoissonGrid {
  Vector counts;
  std::vector<fmala::Edge> edges;

  Index dimension() const { return counts.size() + 1; }

  template <class V>
  typename V::Scalar log_density(const V& x) const {
    const auto level = x[counts.size()];
    auto total = -level * level / 50;
    for (const auto& [a, b] : edges) total -= 5 * square(x[a] - x[b]);
    for (Index i = 0; i < counts.size(); ++i)
      total += counts[i] * (level + x[i]) - exp(level + x[i]) - 0.05 * x[i] * x[i];
    return total;
  }

  void gradient(const Vector& x, Vector& out) const {
    const Index n = counts.size();
    out[n] = -x[n] / 25;
    for (Index i = 0; i < n; ++i) {
      const double excess = counts[i] - exp(x[n] + x[i]);
      out[i] = excess - 0.1 * x[i];
      out[n] += excess;
    }
    for (const auto& [a, b] : edges) {
      out[a] -= 10 * (x[a] - x[b]);
      out[b] += 10 * (x[a] - x[b]);
    }
  }
};

/// A random order of n things, the same on every machine.
inline std::vector<Index> shuffled(Index n) {
  fmala::Rng rng(/*seed=*/5);
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  for (Index k = n - 1; k > 0; --k) std::swap(order[k], order[rng() % (k + 1)]);
  return order;
}

/// With its cells in a random order.
inline PoissonGrid simulated_grid(Index rows, Index columns) {
  const std::vector<Index> place = shuffled(rows * columns);
  PoissonGrid grid{Vector(rows * columns), {}};
  fmala::Rng rng(/*seed=*/6);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) {
      const Index cell = place[i * columns + j];
      const double mean = exp(1 + 0.7 * std::sin(static_cast<double>(i) / 6) *
                                      std::cos(static_cast<double>(j) / 8));
      grid.counts[cell] = 0;
      for (double time = 0; (time -= log(1 - fmala::uniform(rng))) < mean;) grid.counts[cell] += 1;
      if (i > 0) grid.edges.emplace_back(cell, place[(i - 1) * columns + j]);
      if (j > 0) grid.edges.emplace_back(cell, place[i * columns + j - 1]);
    }
  }
  return grid;
}

/// The model of multilevel_models.hpp, centred: the logs of sigma and of the two sds, the
/// intercept, the slope, and then each county's two effects.
struct Radon {
  Radon(Vector log_radon, Vector floors, std::vector<int> homes)
      : y(std::move(log_radon)),
        x(std::move(floors)),
        county(std::move(homes)),
        counties(*std::max_element(county.begin(), county.end()) + 1),
        mean_y(y.mean()),
        mean_x(x.mean()),
        sd_y(sd(y)),
        sd_x(sd(x)) {}

  static double sd(const Vector& v) {
    return std::sqrt((v.array() - v.mean()).square().sum() / static_cast<double>(v.size() - 1));
  }

  Index dimension() const { return 5 + 2 * counties; }

  template <class V>
  typename V::Scalar log_density(const V& v) const {
    using T = typename V::Scalar;
    std::array<T, 3> squares{T(0), T(0), T(0)};
    for (Index i = 0; i < y.size(); ++i)
      squares[0] +=
          square(y[i] - v[3] - v[5 + county[i]] - (v[4] + v[5 + counties + county[i]]) * x[i]);
    for (Index j = 0; j < 2 * counties; ++j) squares[1 + j / counties] += square(v[5 + j]);
    T total =
        -(square(v[3] + v[4] * mean_x - mean_y) + square(v[4] * sd_x)) / (2 * square(2.5 * sd_y));
    for (Index k = 0; k < 3; ++k)
      total -= 0.5 * squares[k] * exp(-2 * v[k]) + (size(k) - 1) * v[k] + rate(k) * exp(v[k]);
    return total;
  }

  void gradient(const Vector& v, Vector& out) const {
    const std::array precision{exp(-2 * v[0]), exp(-2 * v[1]), exp(-2 * v[2])};
    std::array<double, 3> squares{};
    for (Index j = 0; j < 2 * counties; ++j) {
      out[5 + j] = -v[5 + j] * precision[1 + j / counties];
      squares[1 + j / counties] += square(v[5 + j]);
    }
    double by_intercept = -(v[3] + v[4] * mean_x - mean_y) / square(2.5 * sd_y);
    double by_slope = by_intercept * mean_x - v[4] * square(sd_x / (2.5 * sd_y));
    for (Index i = 0; i < y.size(); ++i) {
      const double residual =
          y[i] - v[3] - v[5 + county[i]] - (v[4] + v[5 + counties + county[i]]) * x[i];
      const double pull = precision[0] * residual;
      squares[0] += residual * residual;
      by_intercept += pull;
      by_slope += pull * x[i];
      out[5 + county[i]] += pull;
      out[5 + counties + county[i]] += pull * x[i];
    }
    out[3] = by_intercept;
    out[4] = by_slope;
    for (Index k = 0; k < 3; ++k)
      out[k] = squares[k] * precision[k] - (size(k) - 1) - rate(k) * exp(v[k]);
  }

  double size(Index k) const { return static_cast<double>(k == 0 ? y.size() : counties); }
  double rate(Index k) const { return (k == 2 ? sd_x : 1) / sd_y; }

  Vector y, x;
  std::vector<int> county;
  Index counties;
  double mean_y, mean_x, sd_y, sd_x;
};

/// With mean 0, and a precision that is multiplied out in full.
struct DenseGaussian {
  fmala::Matrix precision;

  Index dimension() const { return precision.rows(); }
  double log_density(const Vector& x) const { return -0.5 * x.dot(precision * x); }
  void gradient(const Vector& x, Vector& out) const { out.noalias() = -precision * x; }
};

}  // namespace plain
