#pragma once

#include "fmala/core/bisect.hpp"
#include "fmala/core/normal_distribution.hpp"
#include "fmala/theory/gboma_parameters.hpp"
#include "fmala/theory/quadrature.hpp"

// Optimal scaling on the product density exp(g(x_1) + ... + g(x_d)), with Sigma = I, as d grows.
// The parameters `a` are read for Scheme::gboma only.
namespace fmala::theory {

enum class Scheme { rwm, mala, fmala, moma, boma, gboma };

}  // namespace fmala::theory

namespace fmala::detail {

/// The coefficients of xi, xi^3 and xi^5 in a polynomial in the noise.
using OddPolynomial = std::array<double, 3>;

/// E[p(xi) q(xi)] for standard normal xi.
inline double normal_mean_of_product(const OddPolynomial& p, const OddPolynomial& q) {
  constexpr std::array<double, 5> moments{1, 3, 15, 105, 945};
  double total = 0;
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = 0; j < 3; ++j) total += p[i] * q[j] * moments[i + j];
  }
  return total;
}

/// The four schemes' C5 differ only in their multiples of these three terms.
struct C5Weights {
  double cubic;   // xi^3 g''' g''
  double linear;  // xi g''' g''
  double drift;   // xi g' g''^2
};

inline OddPolynomial c5_polynomial(const C5Weights& w, const theory::Jet& g) {
  return {g[4] * g[1] / 48 + g[3] * g[1] * g[1] / 24 + w.linear * g[3] * g[2] +
              w.drift * g[1] * g[2] * g[2],
          g[5] / 144 + g[4] * g[1] / 48 + w.cubic * g[3] * g[2], g[5] / 720};
}

/// Linear in a1^2, a3 and a4^2.
inline C5Weights gboma_weights(double a1_squared, double a3, double a4_squared) {
  return {a4_squared / 6 + 5.0 / 144, a3 / 72 - a4_squared / 6 + 1.0 / 48,
          (1 - a1_squared) / 24 + a4_squared / 6};
}

inline C5Weights c5_weights(theory::Scheme scheme, const theory::GbomaParameters& a) {
  switch (scheme) {
    case theory::Scheme::fmala: return {1.0 / 24, 1.0 / 72, 7.0 / 144};
    case theory::Scheme::moma: return {29.0 / 144, -7.0 / 48, 1.0 / 6};
    case theory::Scheme::boma: return gboma_weights(1, 1, 1);
    case theory::Scheme::gboma:
      require_assumption_1(a);
      return gboma_weights(a[0] * a[0], a[2], a[3] * a[3]);
    default: fail({"fmala::theory::c5: RWM and MALA have an error of lower order, and no C5"});
  }
}

}  // namespace fmala::detail

namespace fmala::theory {

/// With h = l^2 d^(-1/5), one coordinate adds l^5 d^(-1/2) C5 to the log acceptance ratio, to
/// leading order. `g` is taken at that coordinate, and xi is its noise.
inline double c5(Scheme scheme, const Jet& g, double xi,
                 const GbomaParameters& a = boma_parameters) {
  const auto [c1, c3, c5] = detail::c5_polynomial(detail::c5_weights(scheme, a), g);
  return xi * (c1 + xi * xi * (c3 + xi * xi * c5));
}

/// The limit with h = l^2 d^(-1 / order).
struct Limit {
  int order;  ///< 1 for RWM, 3 for MALA, 5 for the others
  double k;   ///< the root mean square of the leading error at l = 1

  double acceptance(double l) const { return 2 * detail::normal_cdf(-k * std::pow(l, order) / 2); }

  /// Of the limiting diffusion: d^(1 / order) times the mean squared jump of a coordinate.
  double speed(double l) const { return l * l * acceptance(l); }

  /// Infinite if k is 0: the step may then shrink more slowly than this order says.
  double optimal_l() const { return std::pow(2 * optimal_argument() / k, 1.0 / order); }
  double optimal_acceptance() const { return 2 * detail::normal_cdf(-optimal_argument()); }

  double step_size(double l, Index dimension) const {
    if (dimension < 1)
      detail::fail({"fmala::theory: the dimension is ", dimension, "; it must be at least 1"});
    return l * l * std::pow(static_cast<double>(dimension), -1.0 / order);
  }
  double optimal_step_size(Index dimension) const { return step_size(optimal_l(), dimension); }

 private:
  /// The speed is proportional to u^(2 / order) Phi(-u), with u = k l^order / 2.
  double optimal_argument() const {
    return detail::bisect(0, 4, [&](double u) {
      return 2 * detail::normal_cdf(-u) - order * u * std::exp(-(u * u + detail::log_two_pi) / 2);
    });
  }
};

inline Limit limit(Scheme scheme, const Marginal& g, const GbomaParameters& a = boma_parameters) {
  const detail::Quadrature under(g);
  if (scheme == Scheme::rwm)
    return {1, std::sqrt(under.mean([](const Jet& j) { return j[1] * j[1]; }))};
  if (scheme == Scheme::mala) {
    return {3, std::sqrt(under.mean(
                   [](const Jet& j) { return (5 * j[3] * j[3] - 3 * j[2] * j[2] * j[2]) / 48; }))};
  }
  const detail::C5Weights weights = detail::c5_weights(scheme, a);
  return {5, std::sqrt(under.mean([&](const Jet& j) {
            const detail::OddPolynomial p = detail::c5_polynomial(weights, j);
            return detail::normal_mean_of_product(p, p);
          }))};
}

/// On exp(-gamma x^2), the h gamma up to which the proposal's mean contracts. Past it the adjusted
/// chain is not geometrically ergodic and the unadjusted one is transient. Infinite if there is no
/// such limit, as for bOMA; and for RWM, which has no drift.
inline double stability_bound(Scheme scheme, const GbomaParameters& a = boma_parameters) {
  if (scheme == Scheme::gboma) detail::require_assumption_1(a);
  const GbomaParameters& p = scheme == Scheme::gboma ? a : boma_parameters;
  const auto margin = [&](double u) {  // 1 + mean / x
    switch (scheme) {
      case Scheme::rwm: return 2.0;
      case Scheme::mala: return 2 - u;
      case Scheme::fmala: return 2 - u * (1 + u / 6);
      case Scheme::moma: return 1 + std::exp(-u) - 2 * u * u / 3;
      default:
        return 2 + std::expm1(-p[0] * u) / p[0] +
               (p[0] / 2 + 1.0 / 6) * std::expm1(-p[1] * u * u) / p[1];
    }
  };
  constexpr double far = 1e12;
  return margin(far) > 0 ? detail::infinity : detail::bisect(0, far, margin);
}

}  // namespace fmala::theory
