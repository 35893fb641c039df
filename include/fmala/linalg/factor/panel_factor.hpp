#pragma once

#include "fmala/core/pieces.hpp"
#include "fmala/core/poll.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/linalg/factor/panel_product.hpp"
#include "fmala/linalg/factor/short_columns.hpp"
#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// One numeric factorisation. After the short columns, each panel in turn loses the products of the
/// earlier panels that reach it, and is factorised as a dense matrix.
template <class S>
class [[FMALA_WIDTH_TAG]] PanelFactor {
  using Panel = SparseAnalysis::Panel;
  static constexpr int strip = simd::tile_columns;
  static constexpr int widest = SparseAnalysis::widest;
  static_assert(std::max(strip, simd::overreach) <= SparseAnalysis::gap);

 public:
  /// `spare` has room for the dimension and twice the tallest panel.
  PanelFactor(const SparseAnalysis& analysis, double* l, double* pivots, int* spare)
      : a_(analysis),
        l_(l),
        pivots_(pivots),
        position_(spare),
        relative_(spare + a_.original.size()),
        identity_(relative_ + a_.tallest) {
    std::iota(identity_, identity_ + a_.tallest, 0);
  }

  /// False at the first pivot that is not positive.
  [[gnu::noinline]] bool run(const Sum<S>& m) {
    for_ranges(a_.values, static_cast<double>(a_.values),
               [&](Index first, Index end) { std::fill(l_ + first, l_ + end, 0.0); });
    for_ranges(count(a_.places), static_cast<double>(2 * a_.places.size()),
               [&](Index first, Index end) {
                 for (Index at = first; at < end; ++at) l_[a_.places[at]] = m[at];
               });
    if (!ShortColumns<S>{a_}.factorise(l_, pivots_)) return false;
    if (!a_.branches.empty() && has_spare_threads()) return run_shared();
    for (Index k = a_.short_columns; k < count(a_.panels); ++k) {
      if (!complete(k, nullptr)) return false;
    }
    return true;
  }

 private:
  struct Progress {
    std::vector<std::atomic<bool>> is_done;  // each panel
    std::atomic<bool> has_failed = false;
  };

  /// The branches, and then each panel of the trunk, which takes its updates as they become ready.
  /// Every panel has the same arithmetic as on one thread.
  bool run_shared() {
    Progress progress{std::vector<std::atomic<bool>>(a_.panels.size())};
    const Index branches = count(a_.branches);
    share_out(branches + count(a_.trunk), [&](Index task) {
      auto& spare = per_thread<std::vector<int>>([] {});
      spare.resize(a_.original.size() + 2 * a_.tallest);
      PanelFactor own(a_, l_, pivots_, spare.data());
      try {
        for (const int k : task < branches ? std::span(a_.branches[task].panels)
                                           : std::span(a_.trunk).subspan(task - branches, 1)) {
          if (progress.has_failed || !own.complete(k, &progress))
            return void(progress.has_failed = true);
          progress.is_done[k].store(true, std::memory_order_release);
        }
      } catch (...) {
        progress.has_failed = true;
        throw;
      }
    });
    return !progress.has_failed;
  }

  [[gnu::noinline]] bool complete(Index k, const Progress* progress) {
    const Panel& panel = a_.panels[k];
    if (panel.width == widest) poll();
    Index update = k > 0 ? a_.panels[k - 1].updates_end : 0;
    for (int i = 0; i < panel.height && update < panel.updates_end; ++i)
      position_[a_.rows[panel.rows + i]] = i;
    for (; update < panel.updates_end; ++update) {
      while (progress != nullptr &&
             !progress->is_done[a_.updates[update].panel].load(std::memory_order_acquire)) {
        if (progress->has_failed) return false;
        std::this_thread::yield();
      }
      subtract_from(panel, a_.updates[update]);
    }
    return factorise(panel);
  }

  void subtract_from(const Panel& panel, const SparseAnalysis::Update& update) {
    const Panel& earlier = a_.panels[update.panel];
    const int* const rows = &a_.rows[earlier.rows + update.from];
    const int height = earlier.height - update.from;
    const int width = update.to - update.from;
    for (int i = 0; i < height; ++i) relative_[i] = position_[rows[i]];
    for (int j = 0; j < width; ++j)
      columns_[j] = l_ + panel.values + Index{relative_[j]} * panel.height;
    const simd::PanelProduct product{l_ + earlier.values + update.from,
                                     earlier.height,
                                     height,
                                     earlier.width,
                                     width,
                                     b_.data(),
                                     relative_,
                                     columns_.data(),
                                     true};
    const double* const pivots = pivots_ + earlier.first;
    switch (earlier.width) {
      case 1: return subtract_thin<1>(product, pivots);
      case 2: return subtract_thin<2>(product, pivots);
      case SparseAnalysis::thin: return subtract_thin<SparseAnalysis::thin>(product, pivots);
      default: return subtract(product, pivots);
    }
  }

  /// B is D times the transpose of A's first rows.
  void subtract(const simd::PanelProduct& p, const double* pivots) {
    double* b = b_.data();
    for (int j = 0; j < p.width; j += strip) {
      for (int k = 0; k < p.depth; ++k, b += strip) {
        // Past the last column these are other entries of the factor, whose products are not used.
        const double* const from = p.a + k * p.stride + j;
#pragma GCC unroll 8
        for (int c = 0; c < strip; ++c) b[c] = from[c] * pivots[k];
      }
    }
    p.subtract();
  }

  template <int Depth>
  static void subtract_thin(const simd::PanelProduct& p, const double* pivots) {
    for (int j = 0; j < p.width; ++j) {
      std::array<double, Depth> b;
#pragma GCC unroll 4
      for (int k = 0; k < Depth; ++k) b[k] = p.a[k * p.stride + j] * pivots[k];
      double* const column = p.columns[j];
      for (int i = j; i < p.height; ++i) {
        double total = column[p.rows[i]];
#pragma GCC unroll 4
        for (int k = 0; k < Depth; ++k) total -= p.a[k * p.stride + i] * b[k];
        column[p.rows[i]] = total;
      }
    }
  }

  bool factorise(const Panel& panel) {
    double* const values = l_ + panel.values;
    double* const pivots = pivots_ + panel.first;
    const Index height = panel.height;
    for (int first = 0; first < panel.width; first += strip) {
      const int end = std::min(first + strip, panel.width);
      if (first > 0) {
        for (int j = first; j < end; ++j) columns_[j - first] = values + j * height + first;
        subtract({values + first, height, panel.height - first, first, end - first, b_.data(),
                  identity_, columns_.data(), true},
                 pivots);
      }
      for (int j = first; j < end; ++j) {
        double* const column = values + j * height;
        pivots[j] = column[j];
        if (!(pivots[j] > 0)) return false;
        const double inverse = 1 / pivots[j];
        for (int k = j + 1; k < end; ++k)
          detail::subtract(column[k] * inverse, column + k, values + k * height + k, height - k);
        normalise(column + j + 1, height - j - 1, inverse);
      }
    }
    return true;
  }

  static void normalise(double* column, Index n, double inverse) {
    Index i = 0;
    for (; i + simd::lanes <= n; i += simd::lanes) {
      const simd::Pack entries = simd::load(column + i) * inverse;
      simd::store(column + i, simd::abs(entries) < negligible_fill ? simd::Pack{} : entries);
    }
    for (; i < n; ++i) column[i] *= inverse;
  }

  const SparseAnalysis& a_;
  double *l_, *pivots_;
  int* position_;  // of each row in the panel at hand
  int *relative_, *identity_;
  std::array<double*, widest> columns_;
  std::array<double, std::size_t{widest} * (widest + strip)> b_;
};

}  // namespace fmala::detail
