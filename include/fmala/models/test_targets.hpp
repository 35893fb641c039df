#pragma once

#include "fmala/core/normal_distribution.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/linalg/factor/ldlt.hpp"
#include "fmala/models/sum_of_terms.hpp"

// The targets of the paper's theory and experiments. Log densities omit their constants.
namespace fmala::models {

/// N(mean, precision^-1).
template <Structure H = Diagonal>
class Gaussian : public detail::FusedTarget<Gaussian<H>, H> {
 public:
  /// The standard Gaussian.
  explicit Gaussian(Index dimension) : Gaussian(detail::identity_like(H(dimension))) {}
  explicit Gaussian(const H& precision)
      : Gaussian(precision, detail::filled(precision.dimension())) {}
  Gaussian(H precision, Vector mean) : hessian_(std::move(precision)), mean_(std::move(mean)) {
    if (mean_.size() != dimension())
      detail::fail({"fmala::models::Gaussian: the mean has size ", mean_.size(),
                    " but the precision has dimension ", dimension()});
    if (!detail::Ldlt<H>(hessian_).compute(hessian_))
      detail::fail({"fmala::models::Gaussian: the precision is not positive definite"});
    detail::scale(hessian_.values(), -1);
  }

  Index dimension() const { return hessian_.dimension(); }
  SparsePattern pattern() const requires std::is_same_v<H, Sparse> { return hessian_.pattern(); }

  [[gnu::flatten]] void evaluate(const Vector& x, Derivatives needs, const H& /*sigma*/,
                                 Evaluation<H>& out) const {
    auto& scratch = detail::per_thread<detail::Scratch>([] {});
    const auto offset = [x = x.data(), mean = mean_.data()](auto at) { return at(x) - at(mean); };
    const auto slope = detail::times(hessian_, offset, scratch);
    double* const gradient = needs >= Derivatives::gradient ? out.gradient.data() : nullptr;
    detail::simd::Pack total{};
    detail::simd::for_packs(x.size(), [&](auto at) {
      const detail::simd::Pack g = slope(at);
      total += g * offset(at);
      if (gradient != nullptr) at.put(gradient, g);
    });
    out.log_density = detail::simd::sum(total) / 2;
    if (needs >= Derivatives::hessian) out.hessian.values() = hessian_.values();
    if (needs >= Derivatives::laplacian) detail::fill(out.laplacian, 0);
  }

 private:
  H hessian_;
  Vector mean_;
};

/// The product density with log pi(x) = sum_i g(x_i), for a generic lambda g.
template <class Function>
auto product(Index dimension, Function g) {
  return sum_of_terms<Diagonal>(dimension, sites(std::move(g)));
}

// The next two are templates so that only programs that call them compile them.

/// g(x) = -x^4 / 4 + x^2 / 2
template <class = void>
auto double_well(Index dimension) {
  return product(dimension, [](auto x) {
    const auto x2 = x * x;
    return x2 * (0.5 - 0.25 * x2);
  });
}

/// A member of E(beta, gamma): g(x) = -gamma |x|^beta for |x| >= 1. Inside, |x|^beta is replaced
/// by its cubic Taylor polynomial in x^2 about 1, which gives the three derivatives that the class
/// asks for and changes nothing for beta = 2, 4 or 6.
template <class = void>
auto exponential_class(double beta, double gamma, Index dimension = 1) {
  if (!(beta > 0 && gamma > 0 && std::isfinite(beta + gamma))) {
    detail::fail({"fmala::models::exponential_class: beta is ", beta, " and gamma is ", gamma,
                  "; both must be positive"});
  }
  return product(dimension, [p = beta / 2, gamma](auto x) {
    const auto u = x * x - 1.0;
    const auto inside = 1.0 + p * u * (1.0 + (p - 1) / 2 * u * (1.0 + (p - 2) / 3 * u));
    return -gamma * where(u < 0.0, inside, pow(abs(x), 2 * p));
  });
}

/// A member of P_4^+ that is no product: log pi(x) = -|x|^4 / 4.
class RadialQuartic : public detail::FusedTarget<RadialQuartic, Dense> {
 public:
  explicit RadialQuartic(Index dimension) : dimension_(dimension) {}

  Index dimension() const { return dimension_; }

  static void evaluate(const Vector& x, Derivatives needs, const Dense& sigma,
                       Evaluation<Dense>& out) {
    const double r2 = detail::dot(x, x);
    out.log_density = -r2 * r2 / 4;
    if (needs >= Derivatives::gradient) detail::scale(out.gradient = x, -r2);
    if (needs >= Derivatives::hessian) {
      out.hessian.for_each_entry([&](Index i, Index j, Index at) {
        out.hessian.values()[at] = -2 * x[i] * x[j] - (i == j ? r2 : 0);
      });
    }
    if (needs >= Derivatives::laplacian) {
      multiply(sigma, x, out.laplacian);
      detail::combine(-4, out.laplacian, -2 * detail::sum(detail::all(detail::diagonal_of(sigma))),
                      x, out.laplacian);
    }
  }

 private:
  Index dimension_;
};

/// An AR(1) path with Cauchy increments: x_i - alpha(x_(i-1)) is standard Cauchy, with x_0 = 0.
/// `alpha` is a generic lambda; the paper takes x / 2 and sin x.
template <class Function>
auto cauchy_ar1(Index dimension, Function alpha) {
  return sum_of_terms<Banded<1>>(
      dimension, site(0, [alpha](auto x) { return -log1p(square(x - alpha(Taylor<0, 0>(0)))); }),
      windows<2>([alpha](auto before, auto x) { return -log1p(square(x - alpha(before))); }));
}

}  // namespace fmala::models
