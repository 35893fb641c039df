#pragma once

#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/differenced.hpp"

namespace fmala::detail {

/// Finds the few coordinates that set the others' curvature, as the sd of some effects does.
///
/// An intercept in a Poisson model changes the curvature too, but the density stays log-concave in
/// it and the effects together. With a scale it does not, wherever the effects are not zero. So the
/// scales are the fewest dense rows without which minus the Hessian is definite at some trial
/// points.
template <class S = Sparse>
class ScaleSearch {
 public:
  /// `whole` has a Hessian in all the coordinates, and is finite at x.
  [[gnu::cold]] ScaleSearch(const Evaluator<S>& whole, const Vector& x, Rng& rng)
      : candidates_(dense_rows(whole.pattern(), x.size() <= most_candidates)) {
    if (candidates_.empty()) return;
    const std::vector<Index> likely = put_likely_scales_last(whole, away_from_zero(whole, x));
    Evaluation<S> at = sized_evaluation(whole, Derivatives::hessian);
    Vector centre(x.size());
    const auto try_both_sides = [&](const Vector& shift, double reach) {
      for (Index i = 0; i < x.size(); ++i) centre[i] = x[i] + 2 * uniform(rng) - 1;
      for (const double side : {reach, -reach}) {
        whole.evaluate(plus_scaled(centre, side, shift), Derivatives::hessian, at);
        if (!find_non_finite(x, Derivatives::hessian, at).empty()) continue;
        scale(at.hessian.values(), -1);
        marginals_.push_back(marginal_precision(at.hessian));
      }
    };
    for (const Index j : likely) {
      for (const double reach : reaches) try_both_sides(unit_vector(x.size(), j), reach);
    }
  }

  /// In ascending order. None if so many would be needed that the density is just not log-concave.
  [[gnu::cold]] std::vector<Index> scales(Index dimension) const {
    std::vector<Index> order(candidates_.size());
    std::iota(order.begin(), order.end(), 0);
    std::vector<Index> found = left_out(order);
    // Among rows that are equally dense, the scales may have come first and kept the others out.
    std::stable_partition(order.begin(), order.end(),
                          [&](Index a) { return std::count(found.begin(), found.end(), a) > 0; });
    if (std::vector<Index> other = left_out(order); other.size() < found.size())
      found = std::move(other);
    if (count(found) > std::min(most_scales, dimension / 2)) return {};
    for (Index& a : found) a = candidates_[a];
    std::sort(found.begin(), found.end());
    return found;
  }

 private:
  /// Each costs a solve at each trial point. In a model no larger than this, any row may be a
  /// scale.
  static constexpr Index most_candidates = 100;
  static constexpr Index times_the_median = 3;  // of the rows' entries, in a row that is dense
  /// They are proposed together from one copula, which is accepted less often as they grow.
  static constexpr Index most_scales = 14;
  /// A scale shows only where it, and not the data, holds its effects. So each likely one is moved
  /// this far, which changes a variance up to a million times.
  static constexpr auto reaches = std::array{2.5, 7.0};
  /// The gradient in a location of Gaussian effects is straight; in a log variance it bends by
  /// 0.46.
  static constexpr double least_bend = 0.01;
  /// Added to the diagonal. A location that its effects can exactly undo is then clearly definite.
  static constexpr double slack = 0.01;

  /// The densest last. With `all`, any row that has a neighbour counts.
  [[gnu::cold]] static std::vector<Index> dense_rows(const SparsePattern& pattern, bool all) {
    const Graph<std::enable_if_t<Structure<S>, int>> graph(pattern.layout());
    const auto degree = [&](Index i) { return graph.starts[i + 1] - graph.starts[i]; };
    std::vector<Index> rows(graph.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::stable_sort(rows.begin(), rows.end(),
                     [&](Index a, Index b) { return degree(a) < degree(b); });
    const Index least = all ? 1 : times_the_median * (degree(rows[rows.size() / 2]) + 1);
    std::erase_if(rows, [&](Index i) { return degree(i) < least; });
    rows.erase(rows.begin(), rows.end() - std::min(count(rows), most_candidates));
    return rows;
  }

  /// A scale has no hold on effects that are zero. This is x if the support ends sooner.
  static Vector away_from_zero(const Evaluator<S>& whole, const Vector& x) {
    Vector moved = x;
    for (Index i = 0; i < x.size(); ++i) moved[i] += std::copysign(0.5, x[i]);
    return std::isfinite(whole.log_density(moved)) ? moved : x;
  }

  /// An effect and its own scale may have equally many entries, and without either the other is
  /// log-concave. The effect is the one whose gradient is nearer a straight line.
  /// Returns the last few whose gradients bend.
  std::vector<Index> put_likely_scales_last(const Evaluator<S>& whole, const Vector& x) {
    const Graph<std::enable_if_t<Structure<S>, int>> graph(whole.pattern().layout());
    Evaluation<S> at = sized_evaluation(whole, Derivatives::gradient);
    const auto slope = [&](Index j, double step) {
      poll();
      whole.evaluate(plus_scaled(x, step, unit_vector(x.size(), j)), Derivatives::gradient, at);
      return std::isfinite(at.log_density) ? at.gradient[j] : not_a_number;
    };
    std::vector<std::tuple<Index, double, Index>> ranked;
    for (const Index j : candidates_) {
      const double here = slope(j, 0);
      const double ahead = slope(j, 1) - here;
      const double behind = here - slope(j, -1);
      const double bend = std::abs(ahead - behind) / (std::abs(ahead) + std::abs(behind));
      ranked.emplace_back(graph.starts[j + 1] - graph.starts[j], std::isfinite(bend) ? bend : 1, j);
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<Index> likely;
    for (Index a = count(ranked) - 1; a >= 0; --a) {
      const auto [entries, bend, j] = ranked[a];
      candidates_[a] = j;
      if (bend > least_bend && count(likely) < most_scales) likely.push_back(j);
    }
    return likely;
  }

  /// Of the candidates, by columns: the Schur complement of the other rows.
  Vector marginal_precision(S& precision) const {
    const Index m = count(candidates_);
    const Index d = precision.dimension();
    for (Index i = 0; i < d; ++i) precision(i, i) += slack * std::abs(precision(i, i));
    std::vector<bool> is_candidate(d);
    for (const Index j : candidates_) is_candidate[j] = true;
    S rest = precision;
    rest.for_each_entry([&](Index i, Index j, Index at) {
      if (is_candidate[i] || is_candidate[j]) rest.values()[at] = i == j ? 1 : 0;
    });
    Preconditioner<S> sigma(identity_like(rest));
    assign_positive_definite(rest, sigma);
    Vector marginal(m * m), column, undone;
    for (Index a = 0; a < m; ++a) {
      poll();
      multiply(precision, unit_vector(d, candidates_[a]), column);
      for (Index b = 0; b < m; ++b) marginal[a * m + b] = std::exchange(column[candidates_[b]], 0);
      multiply(precision, sigma.covariance_times(column), undone);
      for (Index b = 0; b < m; ++b) marginal[a * m + b] -= undone[candidates_[b]];
    }
    return marginal;
  }

  /// Eliminates the candidates in this order, but not one whose pivot is negative at any point.
  std::vector<Index> left_out(const std::vector<Index>& order) const {
    const Index m = count(candidates_);
    std::vector<Vector> remaining = marginals_;
    std::vector<Index> found;
    for (const Index a : order) {
      if (std::any_of(remaining.begin(), remaining.end(),
                      [&](const Vector& q) { return q[a * m + a] < 0; })) {
        found.push_back(a);
        continue;
      }
      for (Vector& q : remaining) {
        const Vector pivots = slice(q, a * m, m);
        for (Index b = 0; b < m && pivots[a] > 0; ++b)
          subtract(pivots[b] / pivots[a], pivots.data(), &q[b * m], m);
      }
    }
    return found;
  }

  std::vector<Index> candidates_;
  std::vector<Vector> marginals_;  // at each trial point
};

}  // namespace fmala::detail
