#pragma once

#include <Eigen/SparseCholesky>  // programs may rely on the Eigen modules that fmala brings

#include "fmala/core/system/threads.hpp"
#include "fmala/linalg/factor/panel_factor.hpp"
#include "fmala/linalg/factor/panel_inverse.hpp"
#include "fmala/linalg/factor/panel_sweeps.hpp"

namespace fmala::detail {

/// The unit lower factor of P^T L D L^T P, by supernodes. It is a template so that programs
/// without a sparse target do not compile it.
template <class S>
class SparseElimination {
 public:
  explicit SparseElimination(const S& shape)
      : analysis_(SparseAnalyser<Int>::of(shape.pattern())),
        l_(filled(analysis_->values + slack)) {}

  /// Writes D to `pivots`; false if one is not positive.
  bool compute(const Sum<S>& m, Vector& pivots) {
    indices_.resize(analysis_->original.size() + 2 * analysis_->tallest);
    return PanelFactor<S>(*analysis_, l_.data(), pivots.data(), indices_.data()).run(m);
  }

  /// out = L^-1 P in. This and the next two overwrite `in`.
  [[gnu::noinline]] void forward(Vector& in, Vector& out) const {
    permute(in, out);
    ShortColumns<S>{*analysis_}.forward(l_.data(), out.data());
    if (!analysis_->branches.empty()) return forward_by_branches(out.data(), in.data());
    for (const Panel& panel : analysis_->later_panels())
      sweep(panel).forward(out.data(), in.data());
  }

  /// out = P^T L^-T in
  [[gnu::noinline]] void backward(Vector& in, Vector& out) const {
    if (!analysis_->branches.empty()) backward_by_branches(in.data(), out.data());
    const std::span panels = analysis_->later_panels();
    for (auto panel = panels.rbegin(); panel != panels.rend() && analysis_->branches.empty();
         ++panel)
      sweep(*panel).template backward<true>(in.data(), out.data());
    ShortColumns<S>{*analysis_}.backward(l_.data(), in.data());
    for (Index j = 0; j < in.size(); ++j) out[analysis_->original[j]] = in[j];
  }

  /// out = L^T P in
  [[gnu::noinline]] void upper_times(Vector& in, Vector& out) const {
    permute(in, out);
    ShortColumns<S>{*analysis_}.transpose_times(l_.data(), out.data());
    for (const Panel& panel : analysis_->later_panels())
      sweep(panel).template backward<false>(out.data(), in.data());
  }

  void selected_inverse(const Vector& inverse_pivots, S& out) const {
    PanelInverse<S>(*analysis_, l_.data()).run(inverse_pivots, out);
  }

 private:
  using Panel = SparseAnalysis::Panel;
  using Int = std::enable_if_t<Structure<S>, int>;
  static constexpr Index slack = 16;  // that the dense kernel may read

  PanelSweep sweep(const Panel& panel) const {
    return {l_.data() + panel.values, panel.width, panel.height,
            analysis_->rows.data() + panel.rows};
  }

  /// For this thread.
  static double* room_for(Index size) {
    auto& room = per_thread<std::vector<double>>([] {});
    room.resize(std::max(count(room), size));
    return room.data();
  }

  /// Each branch works on a copy, and what it takes from the trunk's rows is added in order.
  void forward_by_branches(double* y, double* spare) const {
    const SparseAnalysis& a = *analysis_;
    const Index n = count(a.original);
    std::vector<std::vector<double>> changes(a.branches.size());
    share_out(count(a.branches), [&](Index b) {
      const auto& [panels, above] = a.branches[b];
      double* const own = room_for(n + a.tallest);
      for (const int row : above) own[row] = 0;
      for (const int k : panels)
        std::copy_n(y + a.panels[k].first, a.panels[k].width, own + a.panels[k].first);
      for (const int k : panels) {
        sweep(a.panels[k]).forward(own, own + n);
        std::copy_n(own + a.panels[k].first, a.panels[k].width, y + a.panels[k].first);
      }
      changes[b].reserve(above.size());
      for (const int row : above) changes[b].push_back(own[row]);
    });
    for (std::size_t b = 0; b < changes.size(); ++b) {
      for (std::size_t k = 0; k < changes[b].size(); ++k)
        y[a.branches[b].above[k]] += changes[b][k];
    }
    for (const int k : a.trunk) sweep(a.panels[k]).forward(y, spare);
  }

  void backward_by_branches(double* y, double* spare) const {
    const auto through = [&](const std::vector<int>& panels, double* room) {
      for (auto k = panels.rbegin(); k != panels.rend(); ++k)
        sweep(analysis_->panels[*k]).template backward<true>(y, room);
    };
    through(analysis_->trunk, spare);
    share_out(count(analysis_->branches), [&](Index b) {
      through(analysis_->branches[b].panels, room_for(analysis_->tallest));
    });
  }

  void permute(const Vector& in, Vector& out) const {
    for (Index j = 0; j < in.size(); ++j) out[j] = in[analysis_->original[j]];
  }

  std::shared_ptr<const SparseAnalysis> analysis_;
  Vector l_;
  std::vector<int> indices_;
};

}  // namespace fmala::detail
