#pragma once

#include "fmala/latent/assembly/chain_rule.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// Calls a kernel with the log of each row's whole sd as its second predictor, where `extra` is a
/// known part of that sd. It then takes the derivatives back to log sigma, or drops them if sigma
/// has no predictor.
struct AddedVariance {
  RowKernel inner;

  void operator()(const Vector& theta, const Rows& rows) const {
    const bool predicted = rows.has_predictor(1);
    std::array<TileRow, 2> both{rows.predictors[0]};
    PartialRows<1> log_sd;  // its derivatives in log sigma
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      const simd::Pack sigma =
          predicted ? simd::exp(simd::load(&rows.predictors[1].values[k])) : simd::splat(theta[0]);
      const simd::Pack known = simd::load(rows.data[Rows::extra] + k),
                       variance = sigma * sigma + known * known;
      const simd::Pack share = sigma * sigma / variance, bend = 2.0 * share * (1.0 - share);
      simd::store(&both[1].values[k], 0.5 * simd::log(variance));
      simd::store(&log_sd[1].values[k], share);
      simd::store(&log_sd[2].values[k], bend);
      simd::store(&log_sd[3].values[k], 2.0 * bend * (1.0 - 2.0 * share));
    }
    PartialRows<2> f;
    inner(theta,
          {both, 0b11, rows.data, rows.size, rows.curved, predicted ? rows.partials : f.data()});
    if (predicted) return apply_chain_rule(log_sd, 1, rows);
    using P = Partials<2>;
    constexpr std::array in_eta{0, P::of(0), P::of(0, 0), P::of(0, 0, 0)};
    for (int order = 0; order < (rows.curved ? 4 : 2); ++order)
      rows.partials[order] = f.at(in_eta.at(order));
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
  if (own.range != detail::Range::real || own.known_errors)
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
    own.predictable.pop_back();
  }
  own.extra = errors.values;
  for (detail::RowKernel* kernel : {&own.kernel, &own.tail})
    *kernel = detail::AddedVariance{*kernel};
  own.constant.of = nullptr;
  own.known_errors = true;
  own.quadratic = false;
  own.draw = [draw = own.draw](double eta, double se, Vector theta, Rng& rng) {
    theta[0] = std::hypot(theta[0], se);
    return draw(eta, se, theta, rng);
  };
  return own;
}

}  // namespace fmala::latent
