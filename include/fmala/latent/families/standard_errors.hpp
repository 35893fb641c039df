#pragma once

#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// Calls a kernel with the log of each row's whole sd as its second predictor, where `extra` is a
/// known part of that sd. It then takes the derivatives back to log sigma, or drops them if sigma
/// has no predictor.
struct AddedVariance {
  RowKernel inner;

  void operator()(const Vector& theta, const Rows& rows) const {
    using P = Partials<2>;
    const double* const log_sigma = rows.predictors[Rows::dispersion];
    TileRow log_sd, shares;  // of sigma in the variance
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      const simd::Pack sigma =
          log_sigma != nullptr ? simd::exp(simd::load(log_sigma + k)) : simd::splat(theta[0]);
      const simd::Pack known = simd::load(rows.data[Rows::extra] + k),
                       variance = sigma * sigma + known * known;
      simd::store(&log_sd.values[k], 0.5 * simd::log(variance));
      simd::store(&shares.values[k], sigma * sigma / variance);
    }
    PartialRows<2> f;
    Rows whole = rows.into(log_sigma != nullptr ? rows.partials : f.data());
    whole.predictors[Rows::dispersion] = log_sd.values.data();
    inner(theta, whole);
    if (log_sigma == nullptr) {
      constexpr std::array in_eta{0, P::of(0), P::of(0, 0), P::of(0, 0, 0)};
      for (int order = 0; order < (rows.curved ? 4 : 2); ++order)
        rows.partials[order] = f.at(in_eta.at(order));
      return;
    }
    for (Index k = 0; k < rows.size; ++k) {
      const auto at = [&](int partial) -> double& { return rows.partials[partial].values[k]; };
      const double first = shares.values[k], second = 2 * first * (1 - first),
                   third = 2 * second * (1 - 2 * first);
      if (rows.curved) {
        at(P::of(1, 1, 1)) =
            (at(P::of(1, 1, 1)) * first * first + 3 * at(P::of(1, 1)) * second) * first +
            at(P::of(1)) * third;
        at(P::of(1, 1, 0)) = at(P::of(1, 1, 0)) * first * first + at(P::of(1, 0)) * second;
        at(P::of(1, 1)) = at(P::of(1, 1)) * first * first + at(P::of(1)) * second;
        for (const int partial : {P::of(1, 0, 0), P::of(1, 0)}) at(partial) *= first;
      }
      at(P::of(1)) *= first;
    }
  }
};

}  // namespace fmala::detail

namespace fmala::latent {

enum class Sigma { absent, added };

/// Each response has a known sd, as in a meta-analysis. That replaces sigma, or their variances
/// add. For gaussian and student.
inline Family with_standard_errors(const Family& family, const Column& errors,
                                   Sigma sigma = Sigma::absent) {
  detail::Likelihood own = family.likelihood();
  if (own.link != detail::Likelihood::Link::identity || own.known_errors)
    detail::fail(
        {"fmala::latent: the family ", own.name,
         own.known_errors ? " has standard errors already" : " cannot have standard errors"});
  if (sigma == Sigma::added) {
    own.require_of(
        "the standard error", errors.values, [](double se) { return se >= 0; }, "0 or positive");
  } else {
    own.require_of(
        "the standard error", errors.values, [](double se) { return se > 0; }, "positive");
    own.omit(0);
    own.predictable.clear();
  }
  own.extra = errors.values;
  for (detail::RowKernel* kernel : {&own.kernel, &own.tail})
    *kernel = detail::AddedVariance{*kernel};
  own.constant = nullptr;
  own.known_errors = true;
  own.quadratic = false;
  own.draw = [draw = own.draw](double eta, double se, Vector theta, Rng& rng) {
    theta[0] = std::hypot(theta[0], se);
    return draw(eta, se, theta, rng);
  };
  return own;
}

}  // namespace fmala::latent
