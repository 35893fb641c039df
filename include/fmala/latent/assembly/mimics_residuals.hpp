#pragma once

#include "fmala/latent/assembly/gram.hpp"

namespace fmala::detail {

/// Whether a group's effects can pass for independent residuals: whether some covariance S of a
/// level's effects gives z_i^T S z_j = 1 where its rows i and j are one, and 0 where they are two.
/// The data then cannot tell sigma from the group's sds. An empty column is the intercept's.
[[gnu::cold]] inline bool mimics_residuals(const latent::Labels& labels,
                                           const std::vector<Vector>& columns, bool correlated,
                                           const RowList& observed) {
  const Index k = count(columns), entries = correlated ? k * (k + 1) / 2 : k;
  std::vector<std::vector<Index>> rows(labels.levels.size());
  for (const Index i : observed) {
    std::vector<Index>& own = rows[labels.index[i]];
    if (count(own) == k) return false;  // k effects cannot make k + 1 rows independent
    own.push_back(i);
  }
  const auto z = [&](Index i, Index a) { return columns[a].size() == 0 ? 1 : columns[a][i]; };
  Gram gram(entries + 1);  // of the entries of S, and then of the right side
  std::vector<Forms::Entry> equation;
  const auto add_pair = [&](Index i, Index j) {
    equation.assign(i == j ? 1 : 0, {entries, 1});
    for (Index a = 0, entry = 0; a < k; ++a) {
      for (Index b = correlated ? 0 : a; b <= a; ++b, ++entry) {
        const double share = z(i, a) * z(j, b) + z(i, b) * z(j, a);
        if (share != 0) equation.push_back({entry, share});
      }
    }
    gram.add_row(equation);
  };
  for (const std::vector<Index>& own : rows) {
    for (Index i = 0; i < count(own); ++i) {
      for (Index j = 0; j <= i; ++j) add_pair(own[i], own[j]);
    }
  }
  return GramFactor(std::move(gram)).is_aliased(entries);
}

}  // namespace fmala::detail
