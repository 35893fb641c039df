#pragma once

#include "fmala/latent/assembly/categories.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// The log of a link's inverse at z where the `side` is 1, and of its complement where that is -1.
template <class T, class Side>
T log_chance_of_side(Link link, const T& z, const Side& side) {
  using namespace mixed;
  if (link == Link::logit) return -softplus(-side * z);
  if (link == Link::probit) return log_normal_cdf(side * z);
  return where(side > 0.0, log_extreme_value_cdf(z), -exp(z));
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Ordered categories, as for `cumulative`, that are reached one after another. A response that
/// reaches category k stops there with the chance logistic(threshold[k] - eta), or else by the link
/// probit or cloglog. The thresholds need not increase.
inline Family sratio(const Column& categories, Link link = Link::logit) {
  const detail::LinkFunction& function = detail::function_of(link);
  if (link != Link::logit && link != Link::probit && link != Link::cloglog)
    detail::fail({"fmala::latent: the family sratio cannot have the link ", function.name,
                  "; it can have logit, probit or cloglog"});
  detail::Likelihood family = detail::ordinal_likelihood(
      link == Link::logit ? "sratio" : detail::join({"sratio_", function.name}), categories.values,
      detail::Thresholds::free,
      [stops = function.invert](double eta, const Vector& thresholds, double* out) {
        double reached = 1;
        for (const double threshold : detail::all(thresholds))
          reached -= * out++ = reached * stops(threshold - eta);
        *out = reached;
      });
  family.set_kernel([link](const Vector& gaps) {
    return [link, steps = gaps.size() + 1, thresholds = detail::centred_thresholds(gaps)]<class T>(
               T eta, auto /*y*/, auto category) {
      T total(0.0);
      for (Index k = 0; k < steps; ++k) {
        const auto beyond = category - static_cast<double>(k);
        if (!detail::simd::any(beyond >= 0.0)) break;
        const auto side = detail::mixed::choose(beyond == 0.0, 1.0, -1.0);
        total +=
            where(beyond >= 0.0, detail::log_chance_of_side(link, thresholds[k] - eta, side), 0.0);
      }
      return total;
    };
  });
  return family;
}

}  // namespace fmala::latent
