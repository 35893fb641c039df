#pragma once

#include <atomic>
#include "fmala/linalg/factor/sparse_analysis.hpp"

namespace fmala::detail {

/// One of the short columns at the start of a factor, with its rows. Indices are all read before
/// anything is stored through them, so that no load waits to learn where an earlier store goes.
template <int Height>
struct ShortColumn {
  /// Subtracts its products from the later columns of `l`. False if its pivot is not positive.
  [[gnu::always_inline]] static bool factorise(double* column, double* l, const int* targets) {
    std::array<double, Height> own;
    std::copy_n(column, Height, own.begin());
    const double inverse = 1 / own[0];
#pragma GCC unroll 16
    for (int j = 1; j < Height; targets += Height - j++) {
      const double factor = std::abs(own[j] * inverse) < negligible_fill ? 0 : own[j] * inverse;
      column[j] = factor;
      subtract_at(factor, own.data(), targets - j, j, l);
    }
    return own[0] > 0;
  }

  /// y[rows[i]] -= x column[i], from i = first on.
  [[gnu::always_inline]] static void subtract_at(double x, const double* column, const int* rows,
                                                 int first, double* y) {
    std::array<double*, Height> places;
#pragma GCC unroll 16
    for (int i = first; i < Height; ++i) places[i] = y + rows[i];
    std::atomic_signal_fence(std::memory_order_seq_cst);  // keeps the two loops apart
#pragma GCC unroll 16
    for (int i = first; i < Height; ++i) *places[i] -= column[i] * x;
  }

  /// Of the entries below the diagonal with y.
  [[gnu::always_inline]] static double product(const double* column, const int* rows,
                                               const double* y) {
    double total = 0;
#pragma GCC unroll 16
    for (int i = Height - 1; i > 0; --i) total += column[i] * y[rows[i]];
    return total;
  }
};

/// The short columns come in runs of one height. So there are no branches to mispredict, and each
/// column's work overlaps the next one's.
template <class S>
struct ShortColumns {
  const SparseAnalysis& a;

  /// False if a pivot is not positive.
  [[gnu::noinline, gnu::flatten]] bool factorise(double* l, double* pivots) const {
    const int* targets = a.targets.data();
    double* column = l;
    bool positive = true;
    for (auto run = a.runs.begin(); run != a.runs.end() && positive; ++run) {
      for_columns(*run, [&]<int H>(ShortColumn<H> kind) {
        *pivots++ = column[0];
        positive &= kind.factorise(column, l, targets);
        column += H;
        targets += H * (H - 1) / 2;
      });
    }
    return positive;
  }

  /// y = L^-1 y
  [[gnu::noinline, gnu::flatten]] void forward(const double* l, double* y) const {
    const int* rows = a.rows.data();
    const double* head = y;
    for (const SparseAnalysis::Run run : a.runs) {
      for_columns(run, [&]<int H>(ShortColumn<H> kind) {
        kind.subtract_at(*head++, l, rows, 1, y);
        l += H;
        rows += H;
      });
    }
  }

  /// y = L^-T y
  [[gnu::noinline, gnu::flatten]] void backward(const double* l, double* y) const {
    const int* rows = a.rows.data() + a.short_values;
    double* head = y + a.short_columns;
    l += a.short_values;
    for (Index k = count(a.runs); k-- > 0;) {
      for_columns(a.runs[k], [&]<int H>(ShortColumn<H> kind) {
        l -= H;
        rows -= H;
        *--head -= kind.product(l, rows, y);
      });
    }
  }

  /// y = L^T y
  [[gnu::noinline, gnu::flatten]] void transpose_times(const double* l, double* y) const {
    const int* rows = a.rows.data();
    double* head = y;
    for (const SparseAnalysis::Run run : a.runs) {
      for_columns(run, [&]<int H>(ShortColumn<H> kind) {
        *head++ += kind.product(l, rows, y);
        l += H;
        rows += H;
      });
    }
  }

 private:
  template <int H = 1, class Action>
  [[gnu::always_inline]] static void for_columns(SparseAnalysis::Run run, Action action) {
    if constexpr (H < SparseAnalysis::tallest_short) {
      if (run.height > H) return for_columns<H + 1>(run, action);
    }
    for (int n = 0; n < run.columns; ++n) action(ShortColumn<H>{});
  }
};

}  // namespace fmala::detail
