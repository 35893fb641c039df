#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/linalg/factor/panel_product.hpp"
#include "fmala/linalg/factor/sparse_analysis.hpp"

namespace fmala::detail {

/// Takahashi's recurrence for Z, the inverse on the pattern of the factor, a panel at a time. With
/// R the rows below a panel, most of the work is the product of Z(R, R) and L(R, panel).
template <class S>
class [[FMALA_WIDTH_TAG]] PanelInverse {
  using Panel = SparseAnalysis::Panel;
  static constexpr int widest = SparseAnalysis::widest;

 public:
  PanelInverse(const SparseAnalysis& analysis, const double* l)
      : a_(analysis), l_(l), z_(filled(a_.values)), relative_(a_.tallest), identity_(a_.tallest) {
    std::iota(identity_.begin(), identity_.end(), 0);
    Index most = 0;
    for (const Panel& panel : a_.panels) most = std::max<Index>(most, panel.height - panel.width);
    corner_ = filled(most * most + simd::overreach);
  }

  [[gnu::noinline]] void run(const Vector& inverse_pivots, S& out) {
    for (Index k = count(a_.panels) - 1; k >= 0; --k) {
      const Panel& panel = a_.panels[k];
      if (panel.width == widest) poll();
      gather_corner(panel);
      subtract_corner_product(panel);
      finish(panel, inverse_pivots.data() + panel.first);
    }
    for (Index at = 0; at < count(a_.places); ++at) out.values()[at] = z_[a_.places[at]];
  }

 private:
  /// Both triangles of Z(R, R).
  void gather_corner(const Panel& panel) {
    const int* const rows = a_.rows.data() + panel.rows + panel.width;
    const Index n = panel.height - panel.width;
    for (Index j = 0; j < n;) {
      const Panel& later = a_.panels[a_.panel_of[rows[j]]];
      const int* const its_rows = &a_.rows[later.rows];
      const int* found = its_rows;
      for (Index i = j; i < n; ++i, ++found) {
        if (*found != rows[i]) found = std::lower_bound(found, its_rows + later.height, rows[i]);
        relative_[i] = static_cast<int>(found - its_rows);
      }
      for (; j < n && relative_[j] < later.width; ++j) {
        const double* const column = z_.data() + later.values + Index{relative_[j]} * later.height;
        for (Index i = j; i < n; ++i)
          corner_[j * n + i] = corner_[i * n + j] = column[relative_[i]];
      }
    }
  }

  void subtract_corner_product(const Panel& panel) {
    const int n = panel.height - panel.width;
    std::array<double*, widest> columns;
    for (int j = 0; j < panel.width; ++j)
      columns[j] = z_.data() + panel.values + Index{j} * panel.height + panel.width;
    for (int first = 0; first < n; first += widest) {
      const int depth = std::min(widest, n - first);
      for (int j = 0; j < panel.width; ++j) {
        const double* const column =
            l_ + panel.values + Index{j} * panel.height + panel.width + first;
        for (int k = 0; k < depth; ++k) b_[simd::PanelProduct::place_in_b(k, j, depth)] = column[k];
      }
      simd::PanelProduct{corner_.data() + Index{first} * n,
                         n,
                         n,
                         depth,
                         panel.width,
                         b_.data(),
                         identity_.data(),
                         columns.data(),
                         false}
          .subtract();
    }
  }

  /// What the panel's own columns add, from the last to the first.
  void finish(const Panel& panel, const double* inverse_pivots) {
    const Index height = panel.height;
    double* const z = z_.data() + panel.values;
    for (Index j = panel.width - 1; j >= 0; --j) {
      const double* const l = l_ + panel.values + j * height;
      double* const column = z + j * height;
      for (Index k = j + 1; k < panel.width; ++k) {
        const double* const later = z + k * height;
        column[k] -= dot(later + k, l + k, height - k);
        subtract(l[k], later + k + 1, column + k + 1, height - k - 1);
      }
      column[j] = inverse_pivots[j] - dot(column + j + 1, l + j + 1, height - j - 1);
    }
  }

  const SparseAnalysis& a_;
  const double* l_;
  Vector z_, corner_;
  std::vector<int> relative_, identity_;
  std::array<double, std::size_t{widest} * (widest + simd::tile_columns)> b_{};
};

}  // namespace fmala::detail
