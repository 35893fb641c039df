#pragma once

#include "fmala/latent/assembly/chain_rule.hpp"
#include "fmala/latent/assembly/typical_predictor.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// Whether a mean on this natural scale can have that link in its place.
inline bool can_replace(Link natural, Link link) {
  const bool of_any = link == Link::identity || link == Link::log;
  const bool of_chance = link >= Link::logit;
  if (natural == Link::identity || natural == Link::log) return !of_chance;
  return natural == Link::logit && (of_any || of_chance);
}

/// Calls a kernel with eta taken from its link to its natural scale. A mean outside the family's
/// range has density 0.
struct ThroughLink {
  Link link, natural;
  RowKernel inner;

  void operator()(const Vector& theta, const Rows& rows) const {
    PartialRows<1> converted;
    differentiate_rows<1, 0, 3>([this](auto eta) { return convert(eta); },
                                rows.into(converted.data()));
    std::array<TileRow, 3> predictors;  // as many as a family with a link has
    std::copy(rows.predictors.begin(), rows.predictors.end(), predictors.begin());
    const auto is_valid = [&](Index k) { return std::isfinite(converted[0].values[k]); };
    for (Index k = 0; k < rows.size; ++k)
      predictors[0].values[k] = is_valid(k) ? converted[0].values[k] : 0;
    Rows own = rows;
    own.predictors = {predictors.data(), rows.predictors.size()};
    inner(theta, own);
    apply_chain_rule(converted, 0, rows);
    const Index partials = partial_count(count(rows.predictors), rows.curved);
    for (Index k = 0; k < rows.size; ++k) {
      for (Index j = 0; !is_valid(k) && j < partials; ++j)
        rows.partials[j].values[k] = j == 0 ? -infinity : 0;
    }
  }

 private:
  template <class T>
  T convert(const T& eta) const {
    using namespace mixed;
    if (natural == Link::logit) return logit_of(eta);
    if (natural == Link::identity && link == Link::inverse)
      return 1.0 / eta;  // which may be negative
    const double power = link == Link::identity  ? 1
                         : link == Link::inverse ? -1
                         : link == Link::sqrt    ? 2
                                                 : -0.5;
    const T log_mean = link == Link::log ? eta : power * log(eta);
    return natural == Link::log ? log_mean : exp(log_mean);
  }

  template <class T>
  T logit_of(const T& eta) const {
    using namespace mixed;
    switch (link) {
      case Link::probit: return logit_of_probit(eta);
      case Link::cloglog: return logit_of_cloglog(eta);
      case Link::cauchit: return log_cauchy_cdf(eta) - log_cauchy_cdf(-eta);
      case Link::log: return eta - log_complement(eta);
      default: return log(eta) - log1p(-eta);
    }
  }
};

}  // namespace fmala::detail

namespace fmala::latent {

/// The same family, with eta as this function of its mean. A mean of chances or proportions may
/// have identity, log, logit, probit, cloglog or cauchit, and any other identity, log, inverse,
/// inverse_square or sqrt.
inline Family with_link(const Family& family, Link link) {
  using detail::function_of;
  detail::Likelihood own = family.likelihood();
  detail::Predictable& mu = own.mu();
  if (link == mu.link) return own;
  if (own.through_link || own.of_logs || own.of_hazards || !own.categories.empty() ||
      own.range == detail::Range::unknown || !detail::can_replace(mu.natural, link))
    detail::fail({"fmala::latent: the family ", own.name, " cannot have the link ",
                  function_of(link).name, " in place of ", function_of(mu.link).name});
  mu.link = link;
  mu.scale = detail::scale_under_link(own);
  if (!(mu.scale > 0 && mu.scale < detail::infinity))
    detail::fail({"fmala::latent: the link ", function_of(link).name,
                  " has no value at the mean response, which is ",
                  detail::Spread(own.y, own.observed).mean, "; use the link identity"});
  own.through_link = [link, natural = mu.natural](detail::RowKernel inner) {
    return detail::ThroughLink{link, natural, std::move(inner)};
  };
  own.quadratic = false;
  return own;
}

}  // namespace fmala::latent
