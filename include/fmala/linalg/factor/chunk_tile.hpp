#pragma once

#include "fmala/core/pack_extended.hpp"
#include "fmala/core/pack_math.hpp"
#include "fmala/core/pack_transpose.hpp"

namespace fmala::detail {

/// One chunk of a band in each lane; see ChunkedLdlt. Row r is coordinate r of each chunk. Rows 0
/// to B - 1 are its own separator, and B rows past its end stand for the next chunk's.
///
/// Eliminating a row touches 2 B neighbours: the B rows after it, and by fill its own separator.
template <int B>
struct [[FMALA_WIDTH_TAG]] ChunkTile {
  using Pack = simd::Pack;
  static constexpr int lanes = simd::lanes;
  static constexpr int neighbours = 2 * B;
  static Index packs(Index rows) { return (rows + B) * neighbours; }

  /// A symmetric matrix on the pattern of the tile's factor.
  struct Entries {
    Index rows;
    Pack* diagonal;
    Pack* below;  // for each row, its entry with each neighbour
    std::array<Pack, std::size_t{B} * B> corner{};

    Pack& at(Index r, int neighbour) { return below[r * neighbours + neighbour]; }
    Pack& band(Index r, int k) { return k == 0 ? diagonal[r] : at(r, k - 1); }

    // Within the chunk's own separator, within the next, and between the two; i >= j in the first
    // two.
    Pack& own(int i, int j) { return corner[i * B + j]; }
    Pack& next(int i, int j) { return band(rows + j, i - j); }
    Pack& across(int in_next, int in_own) { return at(rows + in_next, B + in_own); }

    /// Between neighbours a >= b of row r.
    Pack& between(Index r, int a, int b) {
      if (b >= B) return own(a - B, b - B);
      return a >= B ? at(r + 1 + b, a) : band(r + 1 + b, a - b);
    }

    void set_band(int k, const Pack* natural) {
      for (Index r = 0; r < rows; r += lanes)
        simd::transpose(simd::doubles(natural) + r, rows, simd::doubles(&band(r, k)), stride(k));
    }
    void get_band(int k, Pack* natural) {
      for (Index r = 0; r < rows; r += lanes)
        simd::transpose(simd::doubles(&band(r, k)), stride(k), simd::doubles(natural) + r, rows);
    }

    /// Moves the own separator's entries out of its rows, and clears what the bands do not set.
    void prepare() {
      for (Index r = 0; r < rows; ++r) {
#pragma GCC unroll 16
        for (int a = B; a < neighbours; ++a) at(r, a) = Pack{};
      }
      std::fill_n(&at(rows, 0), B * neighbours, Pack{});
      std::fill_n(diagonal + rows, B, Pack{});
      for_own_bands(
          [](Pack& in_band, Pack& in_factor) { in_factor = std::exchange(in_band, Pack{}); });
    }

    /// Turns the rows into multipliers and inverse pivots, and leaves the separators' share.
    [[gnu::noinline]] void eliminate(simd::LogProduct& determinant) {
      const auto small = negligible();
      Entries m = *this;  // a copy, which no store to the rows can change
      simd::LogProduct product = determinant;
      for (Index r = B; r < rows; ++r) {
        const Pack inverse = 1.0 / m.diagonal[r];
        product.multiply(std::exchange(m.diagonal[r], inverse));
        std::array<Pack, neighbours> column;
#pragma GCC unroll 32
        for (int a = 0; a < neighbours; ++a) {
          column[a] = m.at(r, a);
          if (a >= B)
            column[a] = column[a] * inverse * column[a] < small[a - B] ? Pack{} : column[a];
        }
#pragma GCC unroll 32
        for (int b = 0; b < neighbours; ++b) {
          const Pack multiplier = m.at(r, b) = column[b] * inverse;
#pragma GCC unroll 32
          for (int a = b; a < neighbours; ++a) m.between(r, a, b) -= multiplier * column[a];
        }
      }
      corner = m.corner;
      determinant = product;
    }

    /// The same in extended precision. `errors` has no rows of its own: its B + 1 follow the
    /// elimination, and end as what must be added to the separators' share.
    [[gnu::noinline]] void eliminate_precisely(simd::LogProduct& determinant, Entries& errors) {
      using simd::Extended;
      const auto small = negligible();
      for (Index r = B; r < rows; ++r) {
        const Extended pivot = Extended::of(diagonal[r], errors.diagonal[0]);
        const Pack inverse = diagonal[r] = 1.0 / pivot.rounded();
        determinant.multiply(pivot.rounded());
        std::array<Extended, neighbours> column;
        for (int a = 0; a < neighbours; ++a) {
          Pack entry = at(r, a);
          Pack error = errors.at(0, a);
          if (a >= B) {
            const simd::Mask drop = (entry + error) * inverse * (entry + error) < small[a - B];
            entry = drop ? Pack{} : entry;
            error = drop ? Pack{} : error;
          }
          column[a] = Extended::of(entry, error);
        }
        for (int b = 0; b < neighbours; ++b) {
          const Extended multiplier = column[b].over(pivot, inverse);
          at(r, b) = multiplier.rounded();
          for (int a = b; a < neighbours; ++a)
            simd::subtract_product(multiplier, column[a], between(r, a, b),
                                   errors.between(0, a, b));
        }
        *std::copy_n(errors.diagonal + 1, B, errors.diagonal) = Pack{};
        std::fill_n(std::copy_n(errors.below + neighbours, B * neighbours, errors.below),
                    neighbours, Pack{});
      }
    }

    /// Puts the entries of the own separator back in its rows, for `get_band`.
    void restore_band() {
      for_own_bands([](Pack& in_band, const Pack& in_factor) { in_band = in_factor; });
    }

   private:
    /// Fill dies away along a chunk. It is dropped before it turns subnormal, which would be slow.
    std::array<Pack, B> negligible() {
      std::array<Pack, B> small;
      for (int j = 0; j < B; ++j) small[j] = 1e-60 * own(j, j);
      return small;
    }

    static Index stride(int k) { return k == 0 ? lanes : lanes * neighbours; }

    template <class Visit>
    void for_own_bands(Visit visit) {
      for (int j = 0; j < B; ++j) {
        for (int k = 0; k <= B; ++k)
          visit(band(j, k), j + k < B ? own(j + k, j) : at(j + k, B + j));
      }
    }
  };

  Index rows;
  const Pack* l;  // Entries::below after elimination

  void to_rows(const Pack* natural, Pack* y) const {
    for (Index r = 0; r < rows; r += lanes) to_rows(natural, y, r);
  }
  void from_rows(const Pack* y, Pack* natural) const {
    for (Index r = 0; r < rows; r += lanes) from_rows(y, natural, r);
  }

  /// y = L^-1 natural in the eliminated rows. The separators' rows get what is left for them.
  void forward(const Pack* natural, Pack* y) const {
    std::array<Pack, B> own{};
    Pack last{};
    for (Index first = 0; first < rows; first += lanes) {
      to_rows(natural, y, first);
      for (Index r = std::max<Index>(first, B); r < first + lanes; ++r) {
        Pack value = y[r];
#pragma GCC unroll 16
        for (int k = B; k > 1; --k) value -= multiplier(r - k, k - 1) * y[r - k];
        y[r] = last = value - multiplier(r - 1, 0) * last;
#pragma GCC unroll 16
        for (int j = 0; j < B; ++j) own[j] -= multiplier(r, B + j) * last;
      }
    }
    for (int j = 0; j < B; ++j) {
      y[j] += own[j];
      y[rows + j] = Pack{};
      for (int k = B; k > j; --k) y[rows + j] -= multiplier(rows + j - k, k - 1) * y[rows + j - k];
    }
  }

  /// natural = L^-T y, given the solution in both separators' rows.
  void backward(Pack* y, Pack* natural) const {
    Pack last = y[rows];
    for (Index first = rows - lanes; first >= 0; first -= lanes) {
      for (Index r = first + lanes - 1; r >= std::max<Index>(first, B); --r)
        y[r] = last = (y[r] - all_but_nearest(r, y)) - multiplier(r, 0) * last;
      from_rows(y, natural, first);
    }
  }

  /// y = L^T y in the eliminated rows.
  void upper_times(Pack* y) const {
    for (Index r = B; r < rows; ++r) y[r] += all_but_nearest(r, y) + multiplier(r, 0) * y[r + 1];
  }

  /// Takahashi's recurrence, given the inverse among the separators and the inverse pivots on the
  /// diagonal.
  void invert(Entries& inverse) const {
    for (Index r = rows - 1; r >= B; --r) {
      std::array<Pack, neighbours> covariance{};
#pragma GCC unroll 32
      for (int b = neighbours - 1; b >= 0; --b) {
#pragma GCC unroll 32
        for (int a = b; a < neighbours; ++a) {
          const Pack entry = inverse.between(r, a, b);
          covariance[a] -= multiplier(r, b) * entry;
          if (a > b) covariance[b] -= multiplier(r, a) * entry;
        }
      }
      Pack variance = inverse.diagonal[r];
#pragma GCC unroll 32
      for (int a = 0; a < neighbours; ++a)
        variance -= multiplier(r, a) * (inverse.at(r, a) = covariance[a]);
      inverse.diagonal[r] = variance;
    }
  }

 private:
  Pack multiplier(Index r, int neighbour) const { return l[r * neighbours + neighbour]; }

  Pack all_but_nearest(Index r, const Pack* y) const {
    Pack fill = multiplier(r, B) * y[0];
    Pack band = multiplier(r, B - 1) * y[r + B];
#pragma GCC unroll 16
    for (int j = 1; j < B; ++j) fill += multiplier(r, B + j) * y[j];
#pragma GCC unroll 16
    for (int k = B - 1; k > 1; --k) band += multiplier(r, k - 1) * y[r + k];
    return fill + band;
  }

  void to_rows(const Pack* natural, Pack* y, Index first) const {
    simd::transpose(simd::doubles(natural) + first, rows, simd::doubles(y + first), lanes);
  }
  void from_rows(const Pack* y, Pack* natural, Index first) const {
    simd::transpose(simd::doubles(y + first), lanes, simd::doubles(natural) + first, rows);
  }
};

}  // namespace fmala::detail
