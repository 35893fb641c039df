#pragma once

#include <bit>
#include <span>

#include "fmala/models/calculus/mixed.hpp"
#include "fmala/models/calculus/wiring.hpp"

// From a formula for one row's log likelihood to its derivatives in the predictors, a tile at a
// time.
namespace fmala::detail {

inline constexpr int most_row_data = 9;

/// The value and the partial derivatives of each row of a tile, numbered as by Partials.
template <int N>
using PartialRows = std::array<TileRow, Partials<N>::up_to(3)>;

/// How many of those there are in so many predictors: up to the third order, or the first.
inline Index partial_count(Index predictors, bool curved) {
  return curved ? (predictors + 1) * (predictors + 2) * (predictors + 3) / 6 : predictors + 1;
}

/// Some rows of a tile, a multiple of 8.
struct Rows {
  static constexpr int y = 0, extra = 1;  // among the data

  std::span<const TileRow> predictors;  // of the parameters that have one, on their natural scales
  std::uint64_t predicted;              // bit k says whether parameter k does
  std::array<const double*, most_row_data> data;
  Index size;
  bool curved;  // whether the second and third derivatives are wanted
  TileRow* partials;

  bool has_predictor(int parameter) const { return (predicted >> parameter & 1) != 0; }

  Rows into(TileRow* other) const { return {predictors, predicted, data, size, curved, other}; }

  /// As a family with only the first so many parameters takes them.
  Rows with_parameters(int kept) const {
    const std::uint64_t own = predicted & ((std::uint64_t{1} << kept) - 1);
    return {predictors.first(std::popcount(own)), own, data, size, curved, partials};
  }
};

/// Theta has all the family's parameters, and 0 for any that a predictor replaces.
using RowKernel = std::function<void(const Vector& theta, const Rows& rows)>;

struct StoredPartials {
  /// A function of the first `From` variables.
  template <int N, int Order, int From = N>
  static Taylor<N, Order> load(const TileRow* partials, Index row) {
    return Taylor<N, Order>::generate(Order, [&](auto k) {
      using P = Partials<From>;
      constexpr auto by = Partials<N>::variables(decltype(k)::value);
      constexpr int own = by.order == 0   ? 0
                          : by.order == 1 ? P::of(by.a)
                          : by.order == 2 ? P::of(by.a, by.b)
                                          : P::of(by.a, by.b, by.c);
      return by.a < From ? simd::load(&partials[own].values[row]) : simd::Pack{};
    });
  }

  template <int N, int Order>
  static void store(const Taylor<N, Order>& term, TileRow* partials, Index row) {
    unrolled<Partials<N>::up_to(Order)>(
        [&](auto k) { simd::store(&partials[k].values[row], term[k]); });
  }
};

/// `formula` takes the first N predictors and the first D data.
template <int N, int D, int Order, class Formula>
[[gnu::noinline, gnu::flatten]] void differentiate_rows(const Formula& formula, Rows rows) {
  using T = Taylor<N, Order>;
  [&]<int... P, int... C>(std::integer_sequence<int, P...>, std::integer_sequence<int, C...>) {
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      const T term = formula(T::variable(simd::load(&rows.predictors[P].values[k]), P)...,
                             T::Datum::variable(simd::load(rows.data[C] + k), 0)...);
      StoredPartials::store(term, rows.partials, k);
    }
  }
  (std::make_integer_sequence<int, N>{}, std::make_integer_sequence<int, D>{});
}

template <int N, int D = 2, class Formula>
void differentiate(const Formula& formula, const Rows& rows) {
  rows.curved ? differentiate_rows<N, D, 3>(formula, rows)
              : differentiate_rows<N, D, 1>(formula, rows);
}

/// For a family whose second parameter is positive, and is theta[0]. `given(theta, p)` takes its
/// log and returns a formula of eta and the data. With a `usual` kernel, this serves only where p
/// is a predictor.
template <int D = 2, class Given, class Usual = std::nullptr_t>
RowKernel with_dispersion(Given given, Usual usual = nullptr) {
  return [=](const Vector& theta, const Rows& rows) {
    if (rows.has_predictor(1)) {
      differentiate<2, D>(
          [&](auto eta, auto p, auto... data) { return given(theta, p)(eta, data...); }, rows);
    } else if constexpr (std::is_null_pointer_v<Usual>) {
      differentiate<1, D>(given(theta, std::log(theta[0])), rows);
    } else {
      usual(theta, rows);
    }
  };
}

}  // namespace fmala::detail
