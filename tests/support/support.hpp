#pragma once

#include <fmala/fmala.hpp>
#include <fstream>

#include <atomic>
#include <random>
#include "support/catch.hpp"

namespace support {

using namespace fmala;

extern std::atomic<long> allocations;
extern thread_local std::function<void(int)> on_sync;

inline constexpr double nan = std::numeric_limits<double>::quiet_NaN();
inline constexpr double inf = std::numeric_limits<double>::infinity();

inline Vector vector(const std::vector<double>& values) { return detail::to_vector(values); }

inline Vector normals(Index size, Rng& rng) {
  Vector z(size);
  rng.fill_normal(z);
  return z;
}

/// The largest difference, relative to the largest entry expected.
template <class M>
double relative_error(const M& actual, const M& expected) {
  if (actual.size() != expected.size()) return inf;
  double error = 0;
  double size = 1e-300;
  for (Index k = 0; k < actual.size(); ++k) {
    error = largest({error, std::isfinite(actual(k)) ? std::abs(actual(k) - expected(k)) : inf});
    size = std::max(size, std::abs(expected(k)));
  }
  return error / size;
}

/// The entries of `full` that structure S holds; for Sparse, those that are not zero.
template <class S>
S stored_as(const Matrix& full) {
  S m(full.rows());
  if constexpr (std::is_same_v<S, Sparse>) {
    std::vector<Edge> edges;
    Dense(full.rows()).for_each_entry([&](Index i, Index j, Index) {
      if (i != j && full(i, j) != 0) edges.emplace_back(i, j);
    });
    m = Sparse(SparsePattern(full.rows(), edges));
  }
  m.for_each_entry([&](Index i, Index j, Index at) { m.values()[at] = full(i, j); });
  return m;
}

inline Banded<1> tridiagonal(Index d, double diagonal, double band) {
  Banded<1> m(d);
  m.for_each_entry([&](Index i, Index j, Index at) { m.values()[at] = i == j ? diagonal : band; });
  return m;
}

/// A product density from g and its derivatives, written without the library's own arithmetic.
struct Product {
  using Hessian = Diagonal;
  Index d;
  std::function<theory::Jet(double)> g;

  Index dimension() const { return d; }
  double log_density(const Vector& x) const {
    double total = 0;
    for (Index i = 0; i < d; ++i) total += g(x[i])[0];
    return total;
  }
  void gradient(const Vector& x, Vector& out) const {
    for (Index i = 0; i < d; ++i) out[i] = g(x[i])[1];
  }
  void hessian(const Vector& x, Hessian& out) const {
    for (Index i = 0; i < d; ++i) out(i, i) = g(x[i])[2];
  }
  void laplacian(const Vector& x, const Hessian& sigma, Vector& out) const {
    for (Index i = 0; i < d; ++i) out[i] = sigma(i, i) * g(x[i])[3];
  }
};

/// The log of a Gamma(2, 1) variable: mean digamma(2), variance trigamma(2).
inline theory::Jet skewed(double x) {
  const double e = std::exp(x);
  return {2 * x - e, 2 - e, -e, -e, -e, -e};
}

/// How many Monte Carlo errors the mean of a kept value is from the truth.
inline double z_score(const Fit& fit, const std::string& name, double truth) {
  const Statistics s = statistics(fit.variable(name));
  return std::abs(s.mean - truth) / s.mcse_mean;
}

/// The mean over coordinates of their p-th powers.
inline Derived mean_power(int p) {
  return {"m" + std::to_string(p), [p](const Vector& x) {
            double total = 0;
            for (Index i = 0; i < x.size(); ++i) total += std::pow(x[i], p);
            return total / static_cast<double>(x.size());
          }};
}

inline std::string all_warnings(const Fit& fit) {
  std::string text;
  const Summary summary = fit.summary();
  for (const std::string& warning : summary.warnings) text += warning;
  return text;
}

inline bool same_draws(const Fit& a, const Fit& b) {
  bool same = a.chains() == b.chains();
  for (Index k = 0; same && k < a.chains(); ++k) same = relative_error(a.draws(k), b.draws(k)) == 0;
  return same;
}

inline std::string contents(const std::filesystem::path& path) {
  return detail::File(path).read(1 << 30);
}

/// A new folder, removed at the end of the test.
struct Folder {
  Folder() {
    do {
      path = std::filesystem::temp_directory_path() /
             ("fmala-" + std::to_string(std::random_device()()));
    } while (!std::filesystem::create_directory(path));
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }
  std::filesystem::path operator/(const char* name) const { return path / name; }

  std::filesystem::path path;
};

}  // namespace support
