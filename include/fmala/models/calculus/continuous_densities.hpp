#pragma once

#include "fmala/models/calculus/mixed.hpp"

// The formulas behind fmala::lpdf. At large shapes the terms of a textbook density are huge and
// cancel. Following Loader (2000), they are regrouped into Stirling errors and into deviances
// a (e^d - 1 - d), where d is the log of an expected value over a; all of these are small.
namespace fmala::detail::mixed {

inline constexpr double large_shape = 30;

template <class T>
T log_gamma_of(const T& x) {
  return stirling_error(x) + (x - 0.5) * log(x) - x + log_two_pi / 2;
}

struct Normal {
  static auto of(const auto& y, const auto& mu, const auto& sigma) {
    return -0.5 * square((y - mu) / sigma) - (log(sigma) + log_two_pi / 2);
  }
};

struct NormalCdf {
  static auto of(const auto& y, const auto& mu, const auto& sigma) {
    return log_normal_cdf((y - mu) / choose(sigma > 0.0, sigma, not_a_number));
  }
};

struct Lognormal {
  static auto of(const auto& y, const auto& mu, const auto& sigma) {
    const auto log_y = log(y);
    return only_if(y > 0.0, Normal::of(log_y, mu, sigma) - log_y);
  }
};

struct StudentT {
  static auto of(const auto& y, const auto& nu, const auto& mu, const auto& sigma) {
    const auto h = 0.5 * nu;
    // log(Gamma(h + 1/2) / (Gamma(h) sqrt(h)))
    const auto ratio = h * log1p(1.0 / nu) - 0.5 + (stirling_error(h + 0.5) - stirling_error(h));
    using std::sqrt;
    return ratio - log_two_pi / 2 - log(sigma) -
           (h + 0.5) * log1p_square((y - mu) / (sigma * sqrt(nu)));
  }
};

struct Cauchy {
  static auto of(const auto& y, const auto& mu, const auto& sigma) {
    return -log1p_square((y - mu) / sigma) - log(std::numbers::pi * sigma);
  }
};

struct Exponential {
  static auto of(const auto& y, const auto& beta) {
    return only_if(y >= 0.0, log(beta) - beta * y);
  }
};

struct Gamma {
  static auto of(const auto& y, const auto& alpha, const auto& beta) {
    const auto log_y = log(y);
    const auto regrouped = [&] {
      return 0.5 * (log(alpha) - log_two_pi) - stirling_error(alpha) - log_y -
             alpha * exp_excess(log(beta * y / alpha));
    };
    const auto plain = [&] {
      return alpha * log(beta) - log_gamma_of(alpha) + weighted(alpha - 1.0, log_y) - beta * y;
    };
    return only_if(y >= 0.0,
                   branch(choose(y > 0.0, to_compare(alpha), 0.0) > large_shape, regrouped, plain));
  }
};

struct Beta {
  static auto of(const auto& y, const auto& a, const auto& b) {
    const auto n = a + b;
    const auto log_y = log(y);
    const auto log_rest = log1p(-y);
    const auto log_n_over_a = log1p(b / a);
    const auto log_n_over_b = log1p(a / b);
    const auto common = stirling_error(n) - stirling_error(a) - stirling_error(b) +
                        0.5 * (log(n) - log_n_over_a - log_n_over_b - log_two_pi);
    const auto regrouped = [&] {
      return -log_y - log_rest - a * exp_excess(log_y + log_n_over_a) -
             b * exp_excess(log_rest + log_n_over_b);
    };
    const auto plain = [&] {
      return a * log_n_over_a + b * log_n_over_b + weighted(a - 1.0, log_y) +
             weighted(b - 1.0, log_rest);
    };
    const auto room = to_compare(y) * (1.0 - to_compare(y));
    const auto least = choose(room > 0.0, choose(a < b, to_compare(a), to_compare(b)), 0.0);
    return only_if(room >= 0.0, common + branch(least > large_shape, regrouped, plain));
  }
};

struct Weibull {
  static auto of(const auto& y, const auto& alpha, const auto& sigma) {
    const auto w = log(y / sigma);
    return only_if(y >= 0.0, log(alpha) - log(sigma) + weighted(alpha - 1.0, w) - exp(alpha * w));
  }
};

}  // namespace fmala::detail::mixed
