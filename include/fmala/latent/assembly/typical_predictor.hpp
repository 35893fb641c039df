#pragma once

#include "fmala/latent/assembly/likelihood.hpp"

// The centre c and the scale s that the response gives to eta's default priors.
namespace fmala::detail {

/// What an offset explains is no part of the scale.
[[gnu::cold]] inline void allow_for_offset(Likelihood& family, const Vector& offset) {
  if (family.range != Range::real || family.through_link) return;
  const double s = Spread(plus_scaled(family.y, -1, offset), family.observed).sd;
  if (!(s > 0))
    fail(
        {"fmala::latent: the response less the offset is the same in every row, so it has no "
         "scale"});
  set_scale(family, s);
}

/// The total response over the total of the trials, or else of `exposure(row)`. With no successes
/// at all, or no failures, half of one stands in.
template <class Exposure>
[[gnu::cold]] double mean_response(const Likelihood& family, Exposure exposure) {
  const bool has_trials = family.range == Range::successes;
  double total = 0, out_of = 0;
  for (const Index i : family.observed) {
    total += family.y[i];
    out_of += has_trials ? family.extra[i] : exposure(i);
  }
  if (has_trials) return out_of > 1 ? std::clamp(total, 0.5, out_of - 0.5) / out_of : 0.5;
  return (total > 0 || family.range == Range::real ? total : 0.5) / out_of;
}

/// Under a link that is not the natural one, s is carried over by the slope between them at the
/// mean response. It is widened to the spread of the responses' own links, if that is greater.
[[gnu::cold]] inline double scale_under_link(const Likelihood& family) {
  constexpr double step = 1e-6;                           // of a difference, as a share of s
  constexpr double tail = 0.1, sds_between_tails = 2.56;  // of a normal distribution
  const Predictable& mu = family.mu();
  const LinkFunction &link = function_of(mu.link), &natural = function_of(mu.natural);
  const double centre = natural.apply(mean_response(family, [](Index /*row*/) { return 1; }));
  const auto link_at = [&](double shift) {
    return link.apply(natural.invert(centre + shift * mu.scale));
  };
  if (family.range == Range::successes || family.range == Range::proportion) {
    if (mu.link != Link::identity) return 1;  // the others are all much like the logit
  }
  const double carried = std::abs(link_at(step) - link_at(-step)) / (2 * step);
  std::vector<double> links;
  for (const Index i : family.observed) {
    const double own = link.apply(family.y[i]);
    if (std::isfinite(own) && family.range != Range::successes) links.push_back(own);
  }
  if (links.empty() || !std::isfinite(carried)) return carried;
  std::sort(links.begin(), links.end());
  const auto outer = static_cast<std::size_t>(tail * static_cast<double>(links.size()));
  return std::max(carried, (links[links.size() - 1 - outer] - links[outer]) / sds_between_tails);
}

/// The link of the mean response, less the offset.
[[gnu::cold]] inline double typical_predictor(const Likelihood& family, const Vector& offset) {
  if (family.range == Range::unknown || family.is_ordinal()) return 0;
  const double shift = Spread(offset, family.observed).mean;
  if (family.is_categorical() || family.of_hazards) return family.mu().centre - shift;
  if (family.of_logs) {
    double total = 0, positive = 0;
    for (const Index i : family.observed) {
      total += family.extra[i];
      positive += family.y[i] > 0 ? 1 : 0;
    }
    return total / positive - shift;
  }
  const Link link = family.mu().link;
  const bool is_plain =
      family.range == Range::proportion || (family.range == Range::real && link != Link::log);
  const auto exposure = [&](Index i) {
    return link == Link::log ? std::exp(offset[i] - shift) : 1;
  };
  return function_of(link).apply(is_plain ? Spread(family.y, family.observed).mean
                                          : mean_response(family, exposure)) -
         shift;
}

}  // namespace fmala::detail
