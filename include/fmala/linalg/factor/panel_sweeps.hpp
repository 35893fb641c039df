#pragma once

#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// W neighbouring columns of a unit lower factor, from the diagonal down, in a sweep over a vector.
/// Row i belongs to entry rows[i] of the vector, or to entry i where there is no list.
template <int W>
struct Columns {
  const double* l;
  Index stride;
  int height;

  double operator()(int i, int j) const { return l[j * stride + i]; }

  /// y = L^-1 y, for these columns.
  template <class... Rows>
  [[gnu::always_inline]] void forward(double* y, Rows... rows) const {
    double* const head = y + (0 + ... + rows[0]);
    std::array<double, W> x;
#pragma GCC unroll 4
    for (int j = 0; j < W; ++j) {
      x[j] = head[j];
#pragma GCC unroll 4
      for (int k = 0; k < j; ++k) x[j] -= (*this)(j, k) * x[k];
      head[j] = x[j];
    }
    const int end = scalar_end<Rows...>();
    for (int i = W; i < end; ++i) {
      double& entry = y[sizeof...(Rows) == 0 ? i : (0 + ... + rows[i])];
      double total = (*this)(i, 0) * x[0];
#pragma GCC unroll 4
      for (int j = 1; j < W; ++j) total += (*this)(i, j) * x[j];
      entry -= total;
    }
    for (int i = end; i < height; i += simd::lanes) {
      simd::Pack entries = simd::load(y + i);
#pragma GCC unroll 4
      for (int j = 0; j < W; ++j) entries -= simd::load(l + j * stride + i) * x[j];
      simd::store(y + i, entries);
    }
  }

  /// y = L^-T y if `Solve`, and otherwise L^T y.
  template <bool Solve, class... Rows>
  [[gnu::always_inline]] void backward(double* y, Rows... rows) const {
    std::array<double, W> totals{};
    const int end = scalar_end<Rows...>();
    if (end < height) {
      std::array<simd::Pack, W> sums{};
      for (int i = height - simd::lanes; i >= end; i -= simd::lanes) {
#pragma GCC unroll 4
        for (int j = 0; j < W; ++j) sums[j] += simd::load(l + j * stride + i) * simd::load(y + i);
      }
#pragma GCC unroll 4
      for (int j = 0; j < W; ++j) totals[j] = simd::sum(sums[j]);
    }
    // Upwards, so that the entry solved last is needed last.
    for (int i = end - 1; i >= W; --i) {
      const double entry = y[sizeof...(Rows) == 0 ? i : (0 + ... + rows[i])];
#pragma GCC unroll 4
      for (int j = 0; j < W; ++j) totals[j] += (*this)(i, j) * entry;
    }
    double* const head = y + (0 + ... + rows[0]);
#pragma GCC unroll 4
    for (int j = W - 1; j >= 0; --j) {
      const double before = head[j];
      head[j] = Solve ? before - totals[j] : before + totals[j];
#pragma GCC unroll 4
      for (int k = 0; k < j; ++k) totals[k] += (*this)(j, k) * (Solve ? head[j] : before);
    }
  }

 private:
  /// Packs are counted from the bottom, so that successive columns load what the last ones stored.
  template <class... Rows>
  int scalar_end() const {
    return sizeof...(Rows) > 0 ? height : W + (height - W) % simd::lanes;
  }
};

/// A whole panel in a sweep. A narrow one works on the vector itself, and a wide one on a copy of
/// its rows.
struct PanelSweep {
  const double* l;
  int width, height;
  const int* rows;

  [[gnu::always_inline]] void forward(double* y, double* spare) const {
    if (narrow([&](auto columns) { columns.forward(y, rows); })) return;
    for (int i = 0; i < height; ++i) spare[i] = y[rows[i]];
    for (int j = 0; j < width; j += 4) group(j, [&](auto columns) { columns.forward(spare + j); });
    for (int i = 0; i < height; ++i) y[rows[i]] = spare[i];
  }

  template <bool Solve>
  [[gnu::always_inline]] void backward(double* y, double* spare) const {
    if (narrow([&](auto columns) { columns.template backward<Solve>(y, rows); })) return;
    for (int i = 0; i < height; ++i) spare[i] = y[rows[i]];
    for (int done = 0, last = (width - 1) / 4 * 4; done < width; done += 4) {
      const int j = Solve ? last - done : done;
      group(j, [&](auto columns) { columns.template backward<Solve>(spare + j); });
    }
    std::copy_n(spare, width, y + rows[0]);
  }

 private:
  template <class Action>
  [[gnu::always_inline]] bool narrow(Action action) const {
    if (width <= 4) group(0, action);
    return width <= 4;
  }

  template <class Action>
  [[gnu::always_inline]] void group(int j, Action action) const {
    const double* const corner = l + Index{j} * height + j;
    switch (width - j) {
      case 1: return action(Columns<1>{corner, height, height - j});
      case 2: return action(Columns<2>{corner, height, height - j});
      case 3: return action(Columns<3>{corner, height, height - j});
      default: return action(Columns<4>{corner, height, height - j});
    }
  }
};

}  // namespace fmala::detail
