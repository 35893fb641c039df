#pragma once

#include "fmala/latent/assembly/zero_part.hpp"
#include "fmala/latent/families/negative_binomial.hpp"

namespace fmala::detail {

inline RowKernel poisson_zero() {
  return [](const Vector& /*theta*/, const Rows& rows) {
    differentiate<1, 0>([](auto eta) { return -exp(eta); }, rows);
  };
}

inline RowKernel negative_binomial_zero() {
  return with_dispersion<0>([](const Vector& /*theta*/, auto log_c) {
    using mixed::exp, fmala::exp;
    return
        [log_c, phi = exp(-2.0 * log_c)](auto eta) { return -phi * softplus(eta + 2.0 * log_c); };
  });
}

inline Likelihood renamed(const latent::Family& family, std::string name) {
  Likelihood own = family.likelihood();
  own.name = std::move(name);
  return own;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// y is 0 with the chance zi, and otherwise is as under `poisson`.
inline Family zero_inflated_poisson(const Column& counts) {
  return detail::with_zero_part(detail::renamed(poisson(counts), "zero_inflated_poisson"),
                                /*hurdle=*/false, detail::poisson_zero());
}

inline Family zero_inflated_negative_binomial(const Column& counts) {
  return detail::with_zero_part(
      detail::renamed(negative_binomial(counts), "zero_inflated_negative_binomial"),
      /*hurdle=*/false, detail::negative_binomial_zero());
}

}  // namespace fmala::latent
