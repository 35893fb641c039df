#pragma once

#include <Eigen/SparseCholesky>  // programs may rely on the Eigen modules that fmala brings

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
    for (const Panel& panel : analysis_->later_panels())
      sweep(panel).forward(out.data(), in.data());
  }

  /// out = P^T L^-T in
  [[gnu::noinline]] void backward(Vector& in, Vector& out) const {
    const std::span panels = analysis_->later_panels();
    for (auto panel = panels.rbegin(); panel != panels.rend(); ++panel)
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

  void permute(const Vector& in, Vector& out) const {
    for (Index j = 0; j < in.size(); ++j) out[j] = in[analysis_->original[j]];
  }

  std::shared_ptr<const SparseAnalysis> analysis_;
  Vector l_;
  std::vector<int> indices_;
};

}  // namespace fmala::detail
