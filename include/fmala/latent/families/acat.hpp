#pragma once

#include "fmala/latent/assembly/categories.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// The log of the sum of exp(k eta - sums[k]) over so many categories k. Its derivatives are the
/// cumulants of k.
inline rules::Jet<simd::Pack> adjacent_total(simd::Pack eta, const double* sums, Index categories) {
  using simd::Pack;
  std::array<Pack, most_categories> terms;
  Pack largest{}, total{}, centre{}, second{}, third{};
  for (Index k = 0; k < categories; ++k) {
    terms[k] = static_cast<double>(k) * eta - sums[k];
    largest = terms[k] > largest ? terms[k] : largest;
  }
  for (Index k = 0; k < categories; ++k) {
    total += terms[k] = simd::exp(terms[k] - largest);
    centre += static_cast<double>(k) * terms[k];
  }
  centre /= total;
  for (Index k = 0; k < categories; ++k) {
    const Pack gap = static_cast<double>(k) - centre;
    second += gap * gap * terms[k];
    third += gap * gap * gap * terms[k];
  }
  return {largest + simd::log(total), centre, second / total, third / total};
}

/// For each category, that of the thresholds below it.
inline std::array<double, most_categories> threshold_sums(const Vector& gaps) {
  std::array sums = centred_thresholds(gaps);
  std::exclusive_scan(sums.begin(), sums.end(), sums.begin(), 0.0);
  return sums;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Ordered categories, as for `cumulative`. The log odds of category k + 1 against the adjacent k
/// are eta - threshold[k]. The thresholds need not increase.
inline Family acat(const Column& categories) {
  detail::Likelihood family =
      detail::ordinal_likelihood("acat", categories.values, detail::Thresholds::free,
                                 [](double eta, const Vector& thresholds, double* out) {
                                   out[0] = 0;
                                   for (Index k = 0; k < thresholds.size(); ++k)
                                     out[k + 1] = out[k] + eta - thresholds[k];
                                   detail::normalise_logs(out, thresholds.size() + 1);
                                 });
  family.set_kernel([](const Vector& gaps) {
    return [n = gaps.size() + 2, sums = detail::threshold_sums(gaps)](auto eta, auto /*y*/,
                                                                      auto category) {
      return category * eta - eta.chain(detail::adjacent_total(eta.value(), sums.data(), n));
    };
  });
  family.constant.needs_data = true;
  family.constant.of = [](double /*y*/, double category, const Vector& gaps) {
    return -detail::threshold_sums(gaps)[static_cast<std::size_t>(category)];
  };
  return family;
}

}  // namespace fmala::latent
