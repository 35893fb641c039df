#pragma once

#include "fmala/models/calculus/continuous_densities.hpp"

// The formulas behind fmala::lpdf for vectors and matrices, whose entries are numbers or Var.
namespace fmala::detail::mixed {

inline void require_length(const char* density, const char* what, Index length, Index expected) {
  if (length != expected)
    fail({"fmala::lpdf::", density, ": ", what, " has ", length, " entries where ", expected,
          " are needed"});
}

struct Dirichlet {
  auto operator()(const auto& shares, const auto& concentration) const {
    const auto& y = evaluated(shares);
    const auto& alpha = evaluated(concentration);
    if constexpr (Sequence<decltype(alpha)>)
      require_length("dirichlet", "alpha", count(alpha), count(y));
    constexpr double tolerance = 1e-8;  // of the sum, as in Stan
    decltype(entry(y, 0) * entry(alpha, 0)) total = 0.0;
    decltype(entry(y, 0)) sum = 0.0;
    decltype(entry(alpha, 0)) strength = 0.0;
    for (Index k = 0; k < count(y); ++k) {
      if (entry(y, k) < 0.0) return decltype(total)(-infinity);
      total += weighted(entry(alpha, k) - 1.0, log(entry(y, k))) - log_gamma_of(entry(alpha, k));
      sum += entry(y, k);
      strength += entry(alpha, k);
    }
    return only_if(sum < 1 + tolerance && sum > 1 - tolerance, total + log_gamma_of(strength));
  }
};

struct MultiNormalCholesky {
  auto operator()(const auto& values, const auto& mean, const auto& factor) const {
    const auto& y = evaluated(values);
    const auto& mu = evaluated(mean);
    const auto& l = evaluated(factor);
    const Index n = count(y);
    if constexpr (Sequence<decltype(mu)>)
      require_length("multi_normal_cholesky", "mu", count(mu), n);
    for (const Index side : {l.rows(), l.cols()})
      require_length("multi_normal_cholesky", "a side of L", side, n);
    using T = decltype((entry(y, 0) - entry(mu, 0)) * entry(l(0, 0), 0));
    std::vector<T> z(n);
    T total = 0.0;
    for (Index i = 0; i < n; ++i) {
      T rest = entry(y, i) - entry(mu, i);
      for (Index j = 0; j < i; ++j) rest -= l(i, j) * z[j];
      z[i] = rest / l(i, i);
      total -= 0.5 * square(z[i]) + log(entry(l(i, i), 0)) + log_two_pi / 2;
    }
    return total;
  }
};

/// The constant is that of the partial correlations, which are independent betas on (-1, 1)
/// (Lewandowski, Kurowicka and Joe 2009).
struct LkjCorrCholesky {
  auto operator()(const auto& factor, const auto& shape) const {
    const auto& l = evaluated(factor);
    const auto eta = choose(entry(shape, 0) > 0.0, entry(shape, 0), not_a_number);
    require_length("lkj_corr_cholesky", "a side of L", l.cols(), l.rows());
    decltype(eta * entry(l(0, 0), 0)) total = 0.0;
    for (Index i = 1; i < l.rows(); ++i) {
      const auto later = static_cast<double>(l.rows() - 1 - i);
      const auto b = eta + later / 2;
      const auto log_beta =
          (2.0 * b - 1.0) * std::numbers::ln2 + 2.0 * log_gamma_of(b) - log_gamma_of(2.0 * b);
      total += weighted(2.0 * b - 2.0, log(entry(l(i, i), 0))) - (later + 1) * log_beta;
    }
    return total;
  }
};

}  // namespace fmala::detail::mixed
