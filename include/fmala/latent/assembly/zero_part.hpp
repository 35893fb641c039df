#pragma once

#include "fmala/latent/assembly/likelihood.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// Gives a family zeros of their own, with a chance that is its last parameter.
struct ZeroPart {
  int parameter;  // its number among the predictable ones
  bool hurdle;    // they are then the only zeros
  RowKernel base;
  RowKernel base_zero;  // the log of the base's own chance of a zero; null if it is continuous

  void operator()(const Vector& theta, const Rows& rows) const {
    PartialRows<2> given, zero;
    const Rows of_base = rows.with_parameters(parameter);
    base(theta, of_base.into(given.data()));
    if (base_zero) base_zero(theta, of_base.into(zero.data()));
    const double chance = theta[theta.size() - 1];
    const Parts parts{given.data(), base_zero ? zero.data() : nullptr, std::log(chance),
                      std::log1p(-chance)};
    const bool dispersion = of_base.has_predictor(1);
    if (rows.has_predictor(parameter))
      return dispersion ? join_parts<3, 2>(parts, rows) : join_parts<2, 1>(parts, rows);
    dispersion ? join_parts<2, 2>(parts, rows) : join_parts<1, 1>(parts, rows);
  }

 private:
  struct Parts {
    const TileRow *given, *zero;
    double log_chance, log_rest;
  };

  /// The base has the first B of the N predictors.
  template <int N, int B>
  void join_parts(const Parts& parts, const Rows& rows) const {
    rows.curved ? join_rows<N, B, 3>(parts, rows) : join_rows<N, B, 1>(parts, rows);
  }

  template <int N, int B, int Order>
  [[gnu::noinline, gnu::flatten]] void join_rows(const Parts& parts, const Rows& rows) const {
    using T = Taylor<N, Order>;
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      T at_zero(parts.log_chance), log_rest(parts.log_rest);
      if constexpr (N > B) {
        const T logit = T::variable(simd::load(&rows.predictors[B].values[k]), B);
        log_rest = -softplus(logit);
        at_zero = log_rest + logit;
      }
      T positive = log_rest + StoredPartials::load<N, Order, B>(parts.given, k);
      const simd::Mask is_zero = simd::load(rows.data[Rows::y] + k) == 0.0;
      if (hurdle && parts.zero != nullptr) {
        positive -= mixed::log_complement(StoredPartials::load<N, Order, B>(parts.zero, k));
      } else if (!hurdle && simd::any(is_zero)) {
        at_zero = log_sum_exp(at_zero, log_rest + StoredPartials::load<N, Order, B>(parts.zero, k));
      }
      StoredPartials::store(T::select(is_zero, at_zero, positive), rows.partials, k);
    }
  }
};

/// The family's `draw` and `mean` must be those of a response that is not one of the new zeros.
[[gnu::cold]] inline Likelihood with_zero_part(Likelihood family, bool hurdle,
                                               RowKernel base_zero) {
  const std::string name = hurdle ? "hu" : "zi";
  const Index last = count(family.hyperparameters);
  const auto parameter = static_cast<int>(family.predictable.size());
  family.add_parameter({name, latent::prior::uniform(0, 1), 0, 1}, Link::logit);
  family.extra_zeros = true;
  family.tail = nullptr;
  for (const Index i : family.observed) {
    if (family.y[i] == 0) family.drop_constant(i);
  }
  family.kernel = ZeroPart{parameter, hurdle, std::move(family.kernel), std::move(base_zero)};
  family.mean = [base = std::move(family.mean), last](double eta, double extra,
                                                      const Vector& theta) {
    return (1 - theta[last]) * base(eta, extra, theta);
  };
  family.draw = [base = std::move(family.draw), last](double eta, double extra, const Vector& theta,
                                                      Rng& rng) {
    return uniform(rng) < theta[last] ? 0 : base(eta, extra, theta, rng);
  };
  return family;
}

}  // namespace fmala::detail
