#pragma once

#include "fmala/models/calculus/mixed.hpp"

// The formulas behind fmala::lpdf for counts, regrouped at large values as those in
// continuous_densities.hpp are.
namespace fmala::detail::mixed {

/// log n! - n log n + n, for n > 0.
template <class T>
T factorial_remainder(const T& n) {
  return stirling_error(n) + 0.5 * (log(n) + log_two_pi);
}

inline constexpr double large_count = rules::tabled_factorials;

struct PoissonLog {
  static auto of(const auto& count, const auto& eta) {
    const auto y = fixed(count);
    const auto regrouped = [&] { return -factorial_remainder(y) - y * exp_excess(eta - log(y)); };
    const auto plain = [&] { return weighted(y, eta) - exp(eta) - small_log_factorial(y); };
    return only_if(is_count(y), branch(y >= large_count, regrouped, plain));
  }
};

struct BernoulliLogit {
  static auto of(const auto& outcome, const auto& eta) {
    const auto y = fixed(outcome);
    return only_if(y * (1.0 - y) == 0.0, -softplus((1.0 - 2.0 * y) * eta));
  }
};

struct BernoulliProbit {
  static auto of(const auto& outcome, const auto& eta) {
    const auto y = fixed(outcome);
    return only_if(y * (1.0 - y) == 0.0, log_normal_cdf((2.0 * y - 1.0) * eta));
  }
};

struct BinomialLogit {
  static auto of(const auto& successes, const auto& trials, const auto& eta) {
    const auto y = fixed(successes);
    const auto n = fixed(trials);
    const auto f = n - y;
    const auto log_p = -softplus(-eta);
    const auto log_q = -softplus(eta);
    const auto regrouped = [&] {
      return factorial_remainder(n) - factorial_remainder(y) - factorial_remainder(f) -
             y * exp_excess(log_p + log1p(f / y)) - f * exp_excess(log_q + log1p(y / f));
    };
    // If y or f is 0 the factorials cancel, whether or not they are in the table.
    const auto plain = [&] {
      return small_log_factorial(n) - small_log_factorial(y) - small_log_factorial(f) +
             weighted(y, log_p) + weighted(f, log_q);
    };
    const auto large = choose(y * f > 0.0, n, 0.0) >= large_count;
    return only_if(is_count(y), only_if(is_count(f), branch(large, regrouped, plain)));
  }
};

/// As a binomial of phi successes and y failures. Each log of an expected over an observed number
/// is written as a difference of small terms on its side of mu = phi.
struct NegBinomial2Log {
  static auto of(const auto& count, const auto& eta, const auto& phi) {
    const auto y = fixed(count);
    const auto log_phi = log(phi);
    const auto z = eta - log_phi;
    const auto spread = softplus(z);  // log(1 + mu / phi)
    const auto growth = log1p(y / phi);
    const auto d_phi = growth - spread;
    const auto d_y = choose(z < 0.0, eta - log(y) + d_phi, log1p(phi / y) - softplus(-z));
    const auto positive = stirling_error(y + phi) - stirling_error(phi) - factorial_remainder(y) -
                          0.5 * growth - phi * exp_excess(d_phi) - y * exp_excess(d_y);
    return only_if(is_count(y), choose(y > 0.0, positive, -phi * spread));
  }
};

}  // namespace fmala::detail::mixed
