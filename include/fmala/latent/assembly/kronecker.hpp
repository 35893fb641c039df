#pragma once

#include "fmala/latent/assembly/part.hpp"

namespace fmala::detail {

/// Adds the products of the two parts' contrasts. Weight (a, b) is number a * inner.weights + b.
[[gnu::cold]] inline void multiply_contrasts(const Part& outer, const Part& inner, Part& out) {
  for (Index r = 0; r < outer.contrasts.size(); ++r) {
    for (Index s = 0; s < inner.contrasts.size(); ++s) {
      out.add_contrast(outer.weight_of[r] * inner.weights + inner.weight_of[s]);
      for (const auto& [copy, value] : outer.contrasts[r])
        out.contrasts.extend(inner.contrasts[s], value, copy * inner.size);
    }
  }
}

/// A copy of `inner` for each unknown of `outer`, one after another. Its precision is the Kronecker
/// product of theirs, and its hyperparameters are the inner ones and then the outer. It has no
/// names.
[[gnu::cold]] inline Part kronecker(const Part& outer, const Part& inner) {
  const Index copies = outer.size;
  const int products =
      outer.weights * inner.weights;  // then come the inner weights alone, for the pins
  Part out(inner.description, copies * inner.size);
  multiply_contrasts(outer, inner, out);
  for (Index copy = 0; copy < copies; ++copy) {
    for (Index k = 0; k < inner.effects.size(); ++k) {
      out.effects.add();
      out.effects.extend(inner.effects[k], 1, copy * inner.size);
    }
    for (Index j = 0; j < inner.flat.size(); ++j) {
      out.flat.add();
      out.flat.extend(inner.flat[j], 1, copy * inner.flat_directions);
    }
    for (Part::ZeroSum sum : inner.zero_sums) {
      for (Index& j : sum.unknowns) j += copy * inner.size;
      out.zero_sums.push_back({std::move(sum.unknowns), products + sum.pin});
    }
  }
  out.flat_directions = copies * inner.flat_directions;
  out.loadings = inner.loadings;
  for (Part::Loading& loading : out.loadings) {
    for (std::size_t i = 0; i < loading.index.size(); ++i)
      loading.index[i] += outer.loadings[0].index[i] * inner.effects.size();
  }
  out.hyperparameters = inner.hyperparameters;
  out.hyperparameters.insert(out.hyperparameters.end(), outer.hyperparameters.begin(),
                             outer.hyperparameters.end());
  out.review = inner.review;
  out.is_on_knots = inner.is_on_knots;
  out.is_spatial = inner.is_spatial;
  out.has_mesh = inner.has_mesh;
  out.weights = products + inner.weights;
  const auto rank =
      static_cast<double>(inner.size - count(inner.zero_sums) - inner.flat_directions);
  out.weigh = [first = inner.weigh, second = outer.weigh, n = inner.weights, m = outer.weights,
               shift = count(inner.hyperparameters), rank,
               copies](const double* theta, double* weights) {
    double* const own = weights + static_cast<Index>(m) * n;
    std::vector<double> across(m);
    const double log_determinant = static_cast<double>(copies) * first(theta, own) +
                                   rank * second(theta + shift, across.data());
    for (int k = 0; k < m * n; ++k) weights[k] = across[k / n] * own[k % n];
    return log_determinant;
  };
  return out;
}

/// Makes a series that sums to zero out of the differences of one unknown fewer, so that it needs
/// no constraint. That costs its precision two orders of conditioning.
[[gnu::cold]] inline void sum_to_zero_by_differences(Part& part) {
  const Index n = --part.size;
  for (Forms* forms : {&part.effects, &part.contrasts}) {
    Forms changed;
    for (Index r = 0; r < forms->size(); ++r) {
      std::map<Index, double> sums;
      for (const auto& [t, value] : (*forms)[r]) {
        if (t < n) sums[t] += value;
        if (t > 0) sums[t - 1] -= value;
      }
      changed.add();
      for (const auto& [j, value] : sums) changed.extend({j, value});
    }
    *forms = std::move(changed);
  }
  Forms flat;
  std::vector<double> totals(part.flat_directions);
  for (Index t = 0; t < n && part.flat_directions > 0; ++t) {
    for (const auto& [direction, share] : part.flat[t]) totals[direction] += share;
    flat.add();
    for (Index k = 0; k < part.flat_directions; ++k) flat.extend({k, totals[k]});
  }
  part.flat = std::move(flat);
  part.zero_sums.clear();
}

}  // namespace fmala::detail
