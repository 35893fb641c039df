#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// Replaces the density by the chance of a tail or an interval, in the rows that are censored.
struct CensoredRows {
  static constexpr double left = -1, none = 0, right = 1, interval = 2;
  RowKernel density, tail;

  void operator()(const Vector& theta, const Rows& rows) const {
    density(theta, rows.into(rows.partials));
    const double *const codes = rows.data[Rows::censoring], *const y = rows.data[Rows::y];
    if (std::count(codes, codes + rows.size, none) == rows.size) return;
    PartialRows<2> nearer, farther;
    TileRow sides, bounds;
    const auto take_tail = [&](PartialRows<2>& into, const double* from) {
      Rows own = rows.into(into.data());
      own.data[Rows::y] = from;
      own.data[Rows::censoring] = sides.values.data();
      tail(theta, own);
    };
    for (Index k = 0; k < rows.size; ++k) sides.values[k] = codes[k] == left ? left : right;
    take_tail(nearer, y);
    if (std::count(codes, codes + rows.size, interval) > 0) {
      // An interval is the difference of two tails, which should be the smaller ones.
      for (Index k = 0; k < rows.size; ++k) {
        if (codes[k] == interval && nearer[0].values[k] > -std::numbers::ln2)
          sides.values[k] = left;
      }
      for (const double side : {left, right}) {
        for (Index k = 0; k < rows.size; ++k)
          bounds.values[k] =
              codes[k] == interval && sides.values[k] == side ? rows.data[Rows::upper][k] : y[k];
        take_tail(side == left ? nearer : farther, bounds.values.data());
      }
    }
    if (rows.predictors[Rows::dispersion] != nullptr)
      return rows.curved ? choose<2, 3>(nearer, farther, rows)
                         : choose<2, 1>(nearer, farther, rows);
    rows.curved ? choose<1, 3>(nearer, farther, rows) : choose<1, 1>(nearer, farther, rows);
  }

 private:
  template <int N, int Order>
  [[gnu::noinline, gnu::flatten]] static void choose(const PartialRows<2>& nearer,
                                                     const PartialRows<2>& farther,
                                                     const Rows& rows) {
    using T = Taylor<N, Order>;
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      const simd::Pack codes = simd::load(rows.data[Rows::censoring] + k);
      T own = StoredPartials::load<N, Order>(nearer.data(), k);
      if (simd::any(codes == interval))
        own = T::select(
            codes == interval,
            mixed::log_difference(own, StoredPartials::load<N, Order>(farther.data(), k)), own);
      StoredPartials::store(
          T::select(codes == none, StoredPartials::load<N, Order>(rows.partials, k), own),
          rows.partials, k);
    }
  }
};

}  // namespace fmala::detail

namespace fmala::latent {

/// A row's code is 0 if its response is as given, 1 if it is above that, -1 if it is below, and 2
/// if it is between that and `upper`. For gaussian, student, gamma, lognormal and weibull.
inline Family censored(const Family& family, const Column& codes, const Column& upper = {}) {
  using Code = detail::CensoredRows;
  detail::Likelihood own = family.likelihood();
  if (!own.tail || own.censored)
    detail::fail({"fmala::latent: the family ", own.name,
                  own.censored ? " is censored already" : " cannot be censored"});
  own.require_of(
      "the censoring", codes.values,
      [](double code) {
        return code >= Code::left && code <= Code::interval && code == std::floor(code);
      },
      "0 for none, 1 for right, -1 for left or 2 for an interval");
  own.further_data = {codes.values, own.y};
  for (const Index i : own.observed) {
    if (codes.values[i] == Code::interval) {
      const double end = own.further_data[1][i] =
          upper.values.size() == own.y.size() ? upper.values[i] : detail::not_a_number;
      if (!(end >= own.y[i]))
        detail::fail({"fmala::latent: the interval in row ", i + 1, " runs from ", own.y[i], " to ",
                      end, "; give each an upper end that is above its response"});
      if (end == own.y[i] || end == detail::infinity)
        own.further_data[0][i] = end == own.y[i] ? Code::none : Code::right;
    }
    if (own.further_data[0][i] != Code::none) own.drop_constant(i);
  }
  own.kernel = Code{std::move(own.kernel), own.tail};
  own.censored = true;
  own.quadratic = false;
  return own;
}

}  // namespace fmala::latent
