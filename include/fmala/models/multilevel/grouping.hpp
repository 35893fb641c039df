#pragma once

#include "fmala/core/row_list.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// Writes the Cholesky factor, by rows, of the k by k correlation matrix with these partial
/// correlations, which are listed by columns of the lower triangle. Null stands for none.
inline void write_correlation_factor(const double* partial, Index k, double* l) {
  std::fill_n(l, k * k, 0.0);
  for (Index i = 0; i < k; ++i) l[i * k + i] = 1;
  for (Index j = 0; j < k && partial != nullptr; ++j) {
    for (Index i = j + 1; i < k; ++i, ++partial) {
      l[i * k + j] = *partial * l[i * k + i];
      l[i * k + i] *= std::sqrt((1 - *partial) * (1 + *partial));
    }
  }
}

/// The effects of one term such as (1 + x | g). Each level's are L z, with z standard normal. The
/// terms are in the order of L's rows.
struct Grouping {
  Index levels = 0;
  std::vector<Index> first_unknown;  // of each term; its levels follow one another
  std::vector<Index>
      parameters;   // among the hyperparameters: the sds, then any partial correlations
  RowLevels level;  // of each row

  Index terms() const { return count(first_unknown); }
  bool is_sd(Index parameter) const { return parameter < terms(); }

  /// L, by rows.
  void factor(const Vector& theta, Vector& l) const {
    const Index k = terms();
    l.resize(k * k);
    write_correlation_factor(count(parameters) > k ? theta.data() + parameters[k] : nullptr, k,
                             l.data());
    for (Index i = 0; i < k; ++i) {
      for (Index j = 0; j <= i; ++j) l[i * k + j] *= theta[parameters[i]];
    }
  }

  /// The power of 1 - p^2 that turns independent priors on the partial correlations p into LKJ's
  /// (Lewandowski, Kurowicka and Joe 2009).
  double lkj_power(Index parameter) const {
    Index later = terms() - 1;
    for (Index rest = parameter - terms(); rest >= later; --later) rest -= later;
    return static_cast<double>(later - 1) / 2;
  }

  /// z from the effects in x. Both are laid out as the unknowns.
  void standardise(const Vector& l, const Vector& x, Vector& z) const {
    const Index k = terms();
    for (Index a = 0; a < k; ++a) {
      double* const own = z.data() + first_unknown[a];
      std::copy_n(x.data() + first_unknown[a], levels, own);
      for (Index b = 0; b < a; ++b)
        subtract(l[a * k + b], z.data() + first_unknown[b], own, levels);
      const double per = 1 / l[a * k + a];
      simd::for_packs(levels, [&](auto at) { at.put(own, per * at(own)); });
    }
  }

  /// The sum over the levels of term a in u times term b in v.
  double product(const Vector& u, Index a, const Vector& v, Index b) const {
    return dot(all(u).subspan(first_unknown[a], levels), all(v).subspan(first_unknown[b], levels));
  }
};

}  // namespace fmala::detail
