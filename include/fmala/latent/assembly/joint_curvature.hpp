#pragma once

#include "fmala/latent/assembly/linear_predictor.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// The Hessian and the Laplacian term of a likelihood with several predictors. A pair's cross terms
/// come from the design of their sum: a^T W b + b^T W a = (a + b)^T W (a + b) - a^T W a - b^T W b.
class [[FMALA_WIDTH_TAG]] JointCurvature {
 public:
  using Predictors = std::vector<LinearPredictor>;

  [[gnu::cold]] JointCurvature(const Stack& stack, const RowList& rows, Index predictors,
                               Index earlier)
      : n_(static_cast<int>(predictors)) {
    for (int a = 1; a < n_; ++a) {
      for (int b = 0; b < a; ++b) sums_.push_back(design_of(stack, rows, earlier + a, earlier + b));
    }
  }

  void for_pairs(const Predictors& predictors, const PairVisitor& visit) const {
    if (sums_.empty()) predictors[0].design.for_pairs(0, visit);
    for (const SparseDesign<>& design : sums_) design.for_pairs(0, visit);
  }

  [[gnu::cold]] void wire(const Predictors& predictors, const SparsePattern& pattern) {
    for_designs(predictors, [&](int /*a*/, int /*b*/, const SparseDesign<>& design) {
      slots_.push_back(slots_of(design, pattern));
    });
  }

  double cost() const {
    double total = 0;
    for (const SparseDesign<>& design : sums_) total += design.cost(/*third=*/true);
    return total;
  }

  /// Makes each row's second derivatives negative semidefinite. Its own curvatures stay, unless
  /// they have the wrong sign, and the cross terms shrink. Raising the curvatures instead would
  /// double that of a log sd.
  static void make_concave(TileRow* partials, int n) {
    TileRow* const second = partials + 1 + n;
    for (int a = 0; a < n; ++a) {
      TileRow& own = second[pair(a, a)];
      transform_tile(own, [](simd::Pack v, Index /*k*/) { return v > 0.0 ? simd::Pack{} : v; });
      for (int b = 0; b < a; ++b) {
        transform_tile(second[pair(a, b)], [&](simd::Pack cross, Index k) {
          const simd::Pack most =
              simd::sqrt(simd::load(&own.values[k]) * simd::load(&second[pair(b, b)].values[k])) /
              static_cast<double>(n - 1);
          return cross > most ? most : cross < -most ? -most : cross;
        });
      }
    }
  }

  /// Of the tile from `first`, whose partials are in the predictors.
  void add_hessian(const Predictors& predictors, Index first, const TileRow* partials,
                   double* hessian) const {
    const auto second = [&](int a, int b, Index k) {
      return predictors[a].scale * predictors[b].scale *
             simd::load(&partials[1 + n_ + pair(a, b)].values[k]);
    };
    TileRow weights{};
    for_designs(predictors, [&](int a, int b, const SparseDesign<>& design) {
      transform_tile(weights, [&](simd::Pack /*unset*/, Index k) {
        simd::Pack weight = second(a, b, k);
        for (int c = 0; c < n_ && a == b; ++c) weight -= c == a ? simd::Pack{} : second(a, c, k);
        return weight;
      });
      design.add_curvature(first, weights, slots_[pair(a, b)], hessian);
    });
  }

  void add_laplacian(const Predictors& predictors, Index first, const TileRow* partials,
                     const Sparse& sigma, double* laplacian) const {
    std::vector<TileRow> variances(pair(n_, 0));  // of each predictor, and of each sum of two
    for_designs(predictors, [&](int a, int b, const SparseDesign<>& design) {
      design.variances(first, sigma.values().data(), slots_[pair(a, b)], variances.at(pair(a, b)));
    });
    const auto variance = [&](int a, int b, Index k) {
      return simd::load(&variances.at(pair(a, b)).values[k]);
    };
    TileRow pulls{};
    for (int c = 0; c < n_; ++c) {
      transform_tile(pulls, [&](simd::Pack /*unset*/, Index k) {
        simd::Pack total{};
        for_designs(predictors, [&](int a, int b, const SparseDesign<>& /*design*/) {
          const simd::Pack both_ways =
              a == b ? variance(a, a, k)
                     : variance(a, b, k) - variance(a, a, k) - variance(b, b, k);
          total += predictors[a].scale * predictors[b].scale * both_ways *
                   simd::load(&partials[1 + n_ + pair(n_, 0) + triple(a, b, c)].values[k]);
        });
        return predictors[c].scale * total;
      });
      predictors[c].design.pull_back(first, pulls, laplacian);
    }
  }

 private:
  /// Places among the partials of one order, which do not depend on the number of variables.
  static int pair(int a, int b) { return Partials<0>::of(a, b) - 1; }
  static int triple(int a, int b, int c) { return Partials<0>::of(a, b, c) - 1; }

  /// In the order of `pair`.
  template <class Visit>
  void for_designs(const Predictors& predictors, Visit visit) const {
    auto sum = sums_.begin();
    for (int a = 0; a < n_; ++a) {
      for (int b = 0; b <= a; ++b) visit(a, b, a == b ? predictors[a].design : *sum++);
    }
  }

  int n_;
  std::vector<SparseDesign<>> sums_;
  std::vector<Track> slots_;
};

}  // namespace fmala::detail
