#pragma once

#include "fmala/core/pieces.hpp"
#include "fmala/core/vector_ops.hpp"
#include "fmala/models/calculus/term_data.hpp"
#include "fmala/models/taylor.hpp"
#include "fmala/target/concepts.hpp"

// Terms are evaluated a tile at a time: their inputs are lined up, the user's lambda runs over them
// in packs, and its results are added where they belong. Only the middle stage is compiled for each
// lambda, and no addition has to wait for an overlapping store from its neighbour.
namespace fmala::detail {

inline constexpr Index tile_size = 128;

/// It is aligned for the widest register, since a family built for one width may fill another's.
struct alignas(64) [[FMALA_WIDTH_TAG]] TileRow {
  std::array<double, tile_size> values;
};

/// Up to so many rows, a pass finds most of them in a cache.
inline constexpr Index most_in_cache = 50'000;

template <class T>
void prefetch_tile(const T* first) {
  constexpr Index in_line = 64 / sizeof(T);
  for (Index k = 0; k < tile_size; k += in_line) simd::prefetch(first + k);
}

/// Indices up to number `end` that count up, or are all the same.
struct Run {
  int end;
  bool repeated;
};

/// Where one input or output of a tile's terms lies in an array: from `first` on, or at `indices`,
/// or all at `first`.
struct Places {
  Index first = 0;
  const int* indices = nullptr;
  bool repeated = false;
  const Run* runs = nullptr;  // if given, they cover the indices

  Index operator[](Index k) const {
    return indices != nullptr ? indices[k] : repeated ? first : first + k;
  }
};

[[gnu::noinline]] inline const double* gather(const double* array, Places places, Index n,
                                              TileRow& spare) {
  const auto fetch = [&](const double* from, bool repeated, Index first, Index end) {
    double* const to = spare.values.data();
    const Index start = first;
    for (; first + simd::lanes <= end; first += simd::lanes)
      simd::store(to + first, repeated ? simd::splat(*from) : simd::load(from + (first - start)));
    for (; first < end; ++first) to[first] = from[repeated ? 0 : first - start];
  };
  if (places.indices == nullptr) {
    fetch(array + places.first, places.repeated, 0, n);
  } else if (places.runs != nullptr) {
    for (Index k = 0; k < n; k = places.runs++->end)
      fetch(array + places.indices[k], places.runs->repeated, k, places.runs->end);
  } else {
#pragma GCC unroll 4
    for (Index k = 0; k < n; ++k) spare.values[k] = array[places.indices[k]];
  }
  for (Index k = n; k % simd::lanes != 0; ++k) spare.values[k] = spare.values[0];
  return spare.values.data();
}

/// The n values at `places`, readable up to a whole pack; `spare` holds them if they must be
/// copied.
inline const double* line_up(const double* array, Places places, Index n, TileRow& spare) {
  return places.indices == nullptr && !places.repeated && n % simd::lanes == 0
             ? array + places.first
             : gather(array, places, n, spare);
}

inline void add_run(double* to, bool repeated, const double* values, Index n) {
  if (!repeated) return subtract(-1, values, to, n);
  simd::Pack even{};
  simd::Pack odd{};
  Index k = 0;
  for (; k + simd::lanes <= n; k += simd::lanes)
    even = std::exchange(odd, even + simd::load(values + k));
  double total = simd::sum(even + odd);
  for (; k < n; ++k) total += values[k];
  *to += total;
}

inline double sum_of_tile(const TileRow& row, Index size = tile_size) {
  return sum({row.values.data(), static_cast<std::size_t>(size)});
}

[[gnu::noinline]] inline void add_at(double* array, Places places, Index n, const TileRow& row) {
  const double* const values = row.values.data();
  if (places.indices == nullptr) return add_run(array + places.first, places.repeated, values, n);
  if (places.runs != nullptr) {
    for (Index k = 0; k < n; k = places.runs++->end)
      add_run(array + places.indices[k], places.runs->repeated, values + k, places.runs->end - k);
    return;
  }
  // Neighbouring terms often share a place, and would each wait for the last.
  const Index quarter = n / 4;
  for (Index k = 0; k < quarter; ++k) {
#pragma GCC unroll 4
    for (Index part = 0; part < 4; ++part)
      array[places.indices[k + part * quarter]] += values[k + part * quarter];
  }
  for (Index k = 4 * quarter; k < n; ++k) array[places.indices[k]] += values[k];
}

/// The gradient, the Hessian's values and the Laplacian term, as far as they are needed.
template <class H>
Sums sums_in(Evaluation<H>& out, Derivatives needs) {
  const auto if_needed = [&](Derivatives own, Vector& values) {
    return needs >= own ? sums_in(values) : std::span<double>();
  };
  return {if_needed(Derivatives::gradient, out.gradient),
          if_needed(Derivatives::hessian, out.hessian.values()),
          if_needed(Derivatives::laplacian, out.laplacian)};
}

/// Up to tile_size terms of N arguments and K data.
template <int N, std::size_t K>
struct [[FMALA_WIDTH_TAG]] TermTile {
  using P = Partials<N>;

  Index size = 0;
  std::array<Places, N> arguments;
  std::array<Places, P::pairs> entries;  // of the Hessian, for the pairs a >= b in order

  /// Adds the terms to `out`, and returns the sum of their values. `first` indexes the data.
  template <class Function, class H>
  double add(const Function& function, const std::array<Datum, K>& data, Index first,
             const Vector& x, Derivatives needs, const H& sigma, const Sums& out) {
    for (int a = 0; a < N; ++a) x_[a] = line_up(x.data(), arguments[a], size, spare_[a]);
    line_up_data(data, first);
    for (int p = 0; p < P::pairs && needs >= Derivatives::laplacian; ++p)
      sigma_[p] = line_up(sigma.values().data(), entries[p], size, spare_[N + K + p]);

    // Orders 0 and 2 would save too little to be worth compiling.
    const double total =
        needs >= Derivatives::hessian ? run<3>(function, needs) : run<1>(function, needs);

    for (int a = 0; a < N && needs >= Derivatives::gradient; ++a)
      add_at(out[0].data(), arguments[a], size, gradient_[a]);
    for (int p = 0; p < P::pairs && needs >= Derivatives::hessian; ++p)
      add_at(out[1].data(), entries[p], size, hessian_[p]);
    for (int a = 0; a < N && needs >= Derivatives::laplacian && curved_; ++a)
      add_at(out[2].data(), arguments[a], size, laplacian_[a]);
    return total;
  }

  /// For terms of one argument whose values are in a row: their sum. Their derivatives stay in the
  /// tile, the third times `variances`, with zeros past its size.
  template <class Function>
  double evaluate_at(const Function& function, const std::array<Datum, K>& data, Index first,
                     const TileRow& values, Derivatives needs, const TileRow* variances = nullptr) {
    x_[0] = values.values.data();
    sigma_[0] = variances != nullptr ? variances->values.data() : nullptr;
    line_up_data(data, first);
    const double total =
        needs >= Derivatives::hessian ? run<3>(function, needs) : run<1>(function, needs);
    for (TileRow* row : {&gradient_[0], &hessian_[0], &laplacian_[0]})
      std::fill(row->values.begin() + size, row->values.end(), 0.0);
    return total;
  }

  const TileRow& slopes() const { return gradient_[0]; }
  const TileRow& second_derivatives(int pair) const { return hessian_[pair]; }
  /// Null if they are all zero.
  const TileRow* third_derivatives() const { return curved_ ? &laplacian_[0] : nullptr; }

 private:
  void line_up_data(const std::array<Datum, K>& data, Index first) {
    for (std::size_t k = 0; k != K; ++k)
      data_[k] = line_up(data[k]->data(), {first}, size, spare_[N + k]);
  }

  template <int Order, class Function>
  [[gnu::noinline, gnu::flatten]] double run(const Function& shared, Derivatives needs) {
    // A copy of a small lambda keeps what it captured in registers.
    const std::conditional_t<std::is_trivially_copy_constructible_v<Function> &&
                                 sizeof(Function) <= 256,
                             Function, const Function&>
        function = shared;
    using T = Taylor<N, Order>;
    simd::Pack total{};
    simd::Pack last{};
    for (Index k = 0; k < size; k += simd::lanes) {
      const T term = [&]<int... A, std::size_t... D>(std::integer_sequence<int, A...>,
                                                     std::index_sequence<D...>) {
        return function(T::variable(simd::load(x_[A] + k), A)...,
                        T::Datum::variable(simd::load(data_[D] + k), 0)...);
      }
      (std::make_integer_sequence<int, N>{}, std::make_index_sequence<K>{});
      total += std::exchange(last, term.value());
      unrolled<N>([&](auto a) { simd::store(&gradient_[a].values[k], term[P::of(a)]); });
      if constexpr (Order == 3) {
        unrolled<P::pairs>(
            [&](auto p) { simd::store(&hessian_[p].values[k], term[P::up_to(1) + p]); });
        curved_ = term.has(P::up_to(2));
        if (curved_ && needs >= Derivatives::laplacian) contract(term, k);
      }
    }
    return simd::sum(total +
                     simd::Cursor<true>{(size - 1) / simd::lanes * simd::lanes, size}.inside(last));
  }

  /// t_c = sum_ab Sigma_ab d_a d_b d_c
  void contract(const Taylor<N, 3>& term, Index k) {
    std::array<simd::Pack, N> t{};
    unrolled<P::pairs>([&](auto p) {
      constexpr int a = P::variables(P::up_to(1) + decltype(p)::value).a;
      constexpr int b = P::variables(P::up_to(1) + decltype(p)::value).b;
      const simd::Pack weight = (a == b ? 1.0 : 2.0) * simd::load(sigma_[p] + k);
      unrolled<N>([&](auto c) {
        constexpr int third = P::of(a, b, decltype(c)::value);
        if (term.has(third)) t[c] += weight * term[third];
      });
    });
    unrolled<N>([&](auto c) { simd::store(&laplacian_[c].values[k], t[c]); });
  }

  bool curved_ = false;  // the terms have third derivatives
  std::array<const double*, N> x_;
  std::array<const double*, K> data_;
  std::array<const double*, P::pairs> sigma_;
  std::array<TileRow, N + K + P::pairs> spare_;
  std::array<TileRow, N> gradient_, laplacian_;
  std::array<TileRow, P::pairs> hessian_;
};

}  // namespace fmala::detail
