#pragma once

#include <fmala/fmala.hpp>

namespace support {

/// y_t ~ N(x_t, 1/4);  x_1 ~ N(mu, sigma^2),  x_t ~ N(mu + (x_{t-1} - mu) / 2, sigma^2);
/// mu ~ N(0, 1), log sigma ~ N(0, 1). The checkpoint fixtures were written on this model.
struct LinearGaussian {
  using Hessian = fmala::Banded<1>;
  static constexpr fmala::Index n = 12;
  static double y(fmala::Index t) { return static_cast<double>(t * t % 7) / 2; }

  double mu = 0;
  double sigma = 1;
  const std::function<void()>* on_evaluation = nullptr;

  static fmala::Index dimension() { return n; }

  void evaluate(const fmala::Vector& x, fmala::Derivatives needs, const Hessian& /*sigma*/,
                fmala::Evaluation<Hessian>& out) const {
    if (on_evaluation != nullptr) (*on_evaluation)();
    const double p = 1 / (sigma * sigma);
    const auto shock = [&](fmala::Index t) {
      return t == n ? 0 : x[t] - mu - (t > 0 ? (x[t - 1] - mu) / 2 : 0);
    };
    out.log_density = -(mu * mu + std::pow(std::log(sigma), 2)) / 2 - (n + 1) * std::log(sigma);
    for (fmala::Index t = 0; t < n; ++t) {
      out.log_density -= p * shock(t) * shock(t) / 2 + 2 * std::pow(y(t) - x[t], 2);
      if (needs >= fmala::Derivatives::gradient)
        out.gradient[t] = p * (shock(t + 1) / 2 - shock(t)) + 4 * (y(t) - x[t]);
      if (needs >= fmala::Derivatives::hessian) out.hessian(t, t) = -4 - p * (t + 1 < n ? 1.25 : 1);
      if (needs >= fmala::Derivatives::hessian && t > 0) out.hessian(t, t - 1) = p / 2;
      if (needs >= fmala::Derivatives::laplacian) out.laplacian[t] = 0;
    }
  }
};

inline auto linear_gaussian_model(const std::function<void()>* on_evaluation = nullptr) {
  return fmala::hierarchical(fmala::Parameters().real("mu").positive("sigma"),
                             [=](const fmala::Vector& theta) {
                               return LinearGaussian{theta[0], theta[1], on_evaluation};
                             });
}

inline fmala::Options fixture_options() {
  return {.chains = 1,
          .warmup = 200,
          .draws = 20,
          .seed = 7,
          .thin = 2,
          .keep = {0, 1, 5},
          .snapshots = 4};
}

}  // namespace support
