#pragma once

#include "fmala/core/pack.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/models/calculus/tape.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala::detail {

/// Differentiates a tape.
///
/// The reverse sweep computes g. Carrying through it the gradient of every quantity gives H, and
/// carrying also its Laplacian, sum_ij Sigma_ij d_i d_j, gives t: each operation costs O(d), where
/// third-order forward arithmetic would cost O(d^3).
class [[FMALA_WIDTH_TAG]] ReverseSweep {
 public:
  /// Keeps its buffers between evaluations.
  static ReverseSweep& of_this_thread() {
    return per_thread<ReverseSweep>([] {});
  }

  /// The derivatives of `scale` times node `result`.
  void run(const Tape& tape, Index result, double scale, Derivatives needs, const Dense& sigma,
           Evaluation<Dense>& out) {
    nodes_ = tape.nodes();
    inputs_ = tape.inputs();
    const Index used = std::max<Index>(result + 1, inputs_);
    if (needs == Derivatives::gradient) return gradient_only(used, result, scale, out.gradient);
    adjoints_.assign(used, {});
    adjoints_[result] = {.value = scale, .reached = true};
    packs_ = needs >= Derivatives::hessian ? (inputs_ + simd::lanes - 1) / simd::lanes : 0;
    third_order_ = needs >= Derivatives::laplacian;
    if (packs_ > 0) forward(used, sigma);
    for (Index z = result; z >= inputs_; --z) {
      if (!adjoints_[z].reached) continue;  // an unused NaN must not spread
      const Node& node = nodes_[z];
      pull_back(z, node.a, node.by_a, node.b < 0 ? node.a : node.b);
      if (node.b >= 0) pull_back(z, node.b, node.by_b, node.a);
    }
    for (Index i = 0; i < inputs_; ++i) {
      out.gradient[i] = adjoints_[i].value;
      if (third_order_) out.laplacian[i] = adjoints_[i].laplacian;
      for (Index j = 0; j <= i && packs_ > 0; ++j)
        out.hessian(i, j) = adjoint_gradient(i)[j / simd::lanes][j % simd::lanes];
    }
  }

 private:
  using Pack = simd::Pack;
  using Node = Tape::Node;

  struct Adjoint {
    double value = 0;
    double laplacian = 0;
    double own_laplacian = 0;  // of the node, not of its adjoint
    bool reached = false;
  };

  void gradient_only(Index used, Index result, double scale, Vector& out) {
    plain_.assign(used + 1, 0);
    double* const adjoint = plain_.data() + 1;  // a node of one argument adds nothing to entry -1
    adjoint[result] = scale;
    for (Index z = result; z >= inputs_; --z) {
      const double weight = adjoint[z];
      if (weight == 0) continue;  // an unused NaN must not spread
      const Node& node = nodes_[z];
      adjoint[node.a] += weight * node.by_a;
      adjoint[node.b] += weight * node.by_b;
    }
    std::copy_n(adjoint, inputs_, out.data());
  }

  Pack* gradient(Index node) { return &vectors_[3 * node * packs_]; }
  Pack* sigma_gradient(Index node) { return gradient(node) + packs_; }
  Pack* adjoint_gradient(Index node) { return gradient(node) + 2 * packs_; }

  double dot(const Pack* u, const Pack* v) const {
    Pack total{};
    for (Index k = 0; k < packs_; ++k) total += u[k] * v[k];
    return simd::sum(total);
  }

  void forward(Index used, const Dense& sigma) {
    if (count(vectors_) < 3 * used * packs_) vectors_.resize(3 * used * packs_);
    std::fill_n(vectors_.begin(), 3 * inputs_ * packs_, Pack{});
    for (Index i = 0; i < inputs_; ++i) {
      gradient(i)[i / simd::lanes][i % simd::lanes] = 1;
      for (Index j = 0; j < inputs_ && third_order_; ++j)
        sigma_gradient(i)[j / simd::lanes][j % simd::lanes] = sigma(i, j);
    }
    for (Index z = inputs_; z < used; ++z) {
      const Node& node = nodes_[z];
      const int b = node.b < 0 ? node.a : node.b;
      for (Index k = 0; k < (third_order_ ? 2 : 1) * packs_; ++k)
        gradient(z)[k] = node.by_a * gradient(node.a)[k] + node.by_b * gradient(b)[k];
      for (Index k = 0; k < packs_; ++k) adjoint_gradient(z)[k] = Pack{};
      if (!third_order_) continue;
      double& laplacian = adjoints_[z].own_laplacian;
      laplacian =
          node.by_a * adjoints_[node.a].own_laplacian + node.by_b * adjoints_[b].own_laplacian;
      if (node.second != 0)
        laplacian += (node.b < 0 ? 1 : 2) * node.second * dot(gradient(node.a), sigma_gradient(b));
    }
  }

  /// adjoint(parent) += adjoint(z) * partial, where the partial varies with node `other`.
  [[gnu::always_inline]] void pull_back(Index z, int parent, double partial, int other) {
    const Node& node = nodes_[z];
    const Adjoint& from = adjoints_[z];
    Adjoint& to = adjoints_[parent];
    to.reached = true;
    to.value += from.value * partial;
    if (packs_ == 0) return;
    Pack* const sum = adjoint_gradient(parent);
    const Pack* const own = adjoint_gradient(z);
    const Pack* const along = gradient(other);
    const double curvature = from.value * node.second;
    for (Index k = 0, n = packs_; k < n; ++k)
      sum[k] += curvature == 0 ? partial * own[k] : partial * own[k] + curvature * along[k];
    if (!third_order_) return;
    to.laplacian += partial * from.laplacian;
    if (node.second != 0)
      to.laplacian += node.second * (from.value * adjoints_[other].own_laplacian +
                                     2 * dot(adjoint_gradient(z), sigma_gradient(other)));
    if (node.third != 0)
      to.laplacian += from.value * node.third * dot(gradient(other), sigma_gradient(other));
  }

  Index inputs_ = 0;
  Index packs_ = 0;  // in one vector of length d
  bool third_order_ = false;
  const Node* nodes_ = nullptr;
  std::vector<double> plain_;
  std::vector<Adjoint> adjoints_;
  std::vector<Pack> vectors_;
};

}  // namespace fmala::detail
