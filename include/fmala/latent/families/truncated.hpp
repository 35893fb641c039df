#pragma once

#include "fmala/latent/assembly/interval_chance.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// Divides each row's likelihood by the chance of a response within its bounds.
struct TruncatedRows {
  RowKernel whole, tail;
  Index place;  // of the bounds

  void operator()(const Vector& theta, const Rows& rows) const {
    whole(theta, rows);
    IntervalChance(tail, place, theta, rows)
        .apply(rows, []<class T>(const T& given, const T& chance, simd::Mask /*is_exact*/) {
          return T::select(given.value() == -infinity, given, given - chance);
        });
  }
};

/// A censored response is also known to lie within the truncation.
[[gnu::cold]] inline void keep_within(Likelihood& family, Index row, double least, double most) {
  const Bounds seen =
      family.censoring ? family.censored_to(row) : Bounds{family.y[row], family.y[row]};
  const Bounds left = {std::max(seen.lower, least), std::min(seen.upper, most)};
  const bool is_exact = seen.lower == seen.upper;
  if (is_exact ? left.lower != left.upper : !(left.lower < left.upper))
    fail({"fmala::latent: the response in row ", row + 1, " is ", is_exact ? "" : "censored at ",
          family.y[row], ", outside its bounds, which are ", least, " and ", most});
  if (is_exact || !family.censoring) return;
  family.further_data[*family.censoring][row] = family.simplified(left, 0).lower;
  family.further_data[*family.censoring + 1][row] = family.simplified(left, 0).upper;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Only responses from `lower` to `upper`, both included, could have been recorded. Either column
/// may be empty, and a row's bound infinite. Predictions are of the truncated response.
inline Family truncated(const Family& family, const Column& lower, const Column& upper = {}) {
  detail::Likelihood own = family.likelihood();
  if (!own.tail || own.truncation)
    detail::fail({"fmala::latent: the family ", own.name,
                  own.truncation ? " is truncated already" : " cannot be truncated"});
  const auto ends = [&](const Vector& given, double otherwise) {
    if (given.size() > 0 && given.size() != own.y.size())
      detail::fail(
          {"fmala::latent: there are ", given.size(), " bounds for ", own.y.size(), " responses"});
    return given.size() > 0 ? given : detail::filled(own.y.size(), otherwise);
  };
  Vector from = ends(lower.values, -detail::infinity), to = ends(upper.values, detail::infinity);
  for (Index i = 0; i < own.y.size(); ++i) {
    const detail::Bounds bounds = own.bounds_including(from[i], to[i], own.extra[i]);
    if (!std::isnan(own.y[i]) && !(bounds.lower < bounds.upper))
      detail::fail({"fmala::latent: the bounds of row ", i + 1, " are ", from[i], " and ", to[i],
                    "; the lower must be below the upper"});
    if (!std::isnan(own.y[i])) detail::keep_within(own, i, from[i], to[i]);
    from[i] = bounds.lower;
    to[i] = bounds.upper;
  }
  own.truncation = detail::count(own.further_data);
  own.kernel = detail::TruncatedRows{std::move(own.kernel), own.tail, *own.truncation};
  own.further_data.insert(own.further_data.end(), {from, to});
  own.quadratic = false;
  return own;
}

}  // namespace fmala::latent
