#pragma once

#include "fmala/linalg/colouring.hpp"
#include "fmala/models/calculus/tape.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala::detail {

/// Differentiates a tape whose Hessian is sparse, with one sweep for each register of colours.
///
/// Let v be a colour's indicator. Derivatives along v, carried through the reverse sweep, give H v,
/// and so that colour's entries. Let w hold Sigma's entries in the rows where those are read. Then
/// trace(Sigma H) is the sum over the colours of w^T H v, and the Laplacian term is its gradient.
template <class Int = int>
class [[FMALA_WIDTH_TAG]] ColouredSweep {
  using Pack = simd::Pack;

 public:
  /// The derivatives of `scale` times node `result`, up to the Hessian at least.
  void run(const Tape& tape, Index result, double scale, const SymmetricColouring<Int>& colouring,
           Derivatives needs, const Sparse& sigma, Evaluation<Sparse>& out) {
    third_order_ = needs >= Derivatives::laplacian;
    if (third_order_) fill(out.laplacian, 0);
    const auto& colours = colouring.colours();
    for (Index first = 0; first < count(colours); first += simd::lanes) {
      const Index lanes = std::min<Index>(simd::lanes, count(colours) - first);
      states_.assign(std::max(result + 1, tape.inputs()), State{});
      for (Index lane = 0; lane < lanes; ++lane) {
        for (const Int column : colours[first + lane].columns) states_[column].along_v[lane] = 1;
        for (const auto& [row, column, slot] : colours[first + lane].readings)
          states_[row].along_w[lane] =
              third_order_ ? (row == column ? 1 : 2) * sigma.values()[slot] : 0;
      }
      sweep(tape, result, scale);
      for (Index lane = 0; lane < lanes; ++lane) {
        for (const auto& [row, column, slot] : colours[first + lane].readings)
          out.hessian.values()[slot] = states_[row].adjoint_along_v[lane];
      }
      for (Index i = 0; i < tape.inputs(); ++i) {
        out.gradient[i] = states_[i].adjoint;
        if (third_order_) out.laplacian[i] += states_[i].adjoint_along_both;
      }
    }
  }

 private:
  /// A node's derivatives, and those of its adjoint. Those along both are summed over the lanes.
  struct State {
    Pack along_v, along_w, adjoint_along_v, adjoint_along_w;
    double along_both, adjoint, adjoint_along_both;
    bool reached;
  };

  void sweep(const Tape& tape, Index result, double scale) {
    for (Index z = tape.inputs(); z <= result; ++z) {
      const Tape::Node& node = tape.nodes()[z];
      const State& a = states_[node.a];
      const State& b = states_[node.b < 0 ? node.a : node.b];
      State& own = states_[z];
      own.along_v = node.by_a * a.along_v + node.by_b * b.along_v;
      if (!third_order_) continue;
      own.along_w = node.by_a * a.along_w + node.by_b * b.along_w;
      own.along_both = node.by_a * a.along_both + node.by_b * b.along_both;
      if (node.second != 0)
        own.along_both += (node.b < 0 ? 0.5 : 1) * node.second *
                          simd::sum(a.along_v * b.along_w + b.along_v * a.along_w);
    }
    states_[result].adjoint = scale;
    states_[result].reached = true;
    for (Index z = result; z >= tape.inputs(); --z) {
      if (!states_[z].reached) continue;  // an unused NaN must not spread
      const Tape::Node& node = tape.nodes()[z];
      pull_back(node, states_[z], states_[node.a], node.by_a,
                states_[node.b < 0 ? node.a : node.b]);
      if (node.b >= 0) pull_back(node, states_[z], states_[node.b], node.by_b, states_[node.a]);
    }
  }

  /// to.adjoint += from.adjoint * partial, where the partial varies with the node `other`.
  void pull_back(const Tape::Node& node, const State& from, State& to, double partial,
                 const State& other) const {
    const double curvature = from.adjoint * node.second;
    to.reached = true;
    to.adjoint += partial * from.adjoint;
    to.adjoint_along_v += partial * from.adjoint_along_v;
    if (curvature != 0) to.adjoint_along_v += curvature * other.along_v;
    if (!third_order_) return;
    to.adjoint_along_w += partial * from.adjoint_along_w;
    if (curvature != 0) to.adjoint_along_w += curvature * other.along_w;
    to.adjoint_along_both += partial * from.adjoint_along_both;
    if (node.second != 0)
      to.adjoint_along_both += curvature * other.along_both +
                               node.second * simd::sum(from.adjoint_along_v * other.along_w +
                                                       from.adjoint_along_w * other.along_v);
    if (node.third != 0)
      to.adjoint_along_both += from.adjoint * node.third * simd::sum(other.along_v * other.along_w);
  }

  bool third_order_ = false;
  std::vector<State> states_;
};

}  // namespace fmala::detail
