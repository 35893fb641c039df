#pragma once

#include "fmala/latent/assembly/interval_chance.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// Replaces the density by the chance of a tail or an interval, in the rows that are censored.
struct CensoredRows {
  static constexpr double left = -1, none = 0, right = 1, interval = 2;
  RowKernel density, tail;
  Index place;  // of the intervals

  void operator()(const Vector& theta, const Rows& rows) const {
    density(theta, rows);
    const double* const lower = rows.data.at(2 + place);
    if (std::equal(lower, lower + rows.size, rows.data.at(3 + place))) return;
    IntervalChance(tail, place, theta, rows)
        .apply(rows, []<class T>(const T& exact, const T& chance, simd::Mask is_exact) {
          return T::select(is_exact, exact, chance);
        });
  }
};

}  // namespace fmala::detail

namespace fmala::latent {

/// A row's code is 0 if its response is as given, 1 if it is above that, -1 if it is below, and 2
/// if it is between that and `upper`. For a continuous family.
inline Family censored(const Family& family, const Column& codes, const Column& upper = {}) {
  using Code = detail::CensoredRows;
  detail::Likelihood own = family.likelihood();
  if (own.truncation) detail::fail({"fmala::latent: censor a family before you truncate it"});
  if (!own.tail || own.is_count() || own.censoring)
    detail::fail({"fmala::latent: the family ", own.name,
                  own.censoring ? " is censored already" : " cannot be censored"});
  own.require_of(
      "the censoring", codes.values,
      [](double code) {
        return code >= Code::left && code <= Code::interval && code == std::floor(code);
      },
      "0 for none, 1 for right, -1 for left or 2 for an interval");
  Vector from = own.y, to = own.y;
  for (const Index i : own.observed) {
    if (codes.values[i] == Code::left) from[i] = -detail::infinity;
    if (codes.values[i] == Code::right) to[i] = detail::infinity;
    if (codes.values[i] == Code::interval)
      to[i] = upper.values.size() == own.y.size() ? upper.values[i] : detail::not_a_number;
    if (!(to[i] >= from[i]))
      detail::fail({"fmala::latent: the interval in row ", i + 1, " runs from ", from[i], " to ",
                    to[i], "; give each an upper end that is above its response"});
    if (from[i] == to[i]) continue;
    own.drop_constant(i);
    to[i] = own.simplified({from[i], to[i]}, 0).upper;
  }
  own.censoring = detail::count(own.further_data);
  own.kernel = Code{std::move(own.kernel), own.tail, *own.censoring};
  own.further_data.insert(own.further_data.end(), {from, to});
  own.quadratic = false;
  return own;
}

}  // namespace fmala::latent
