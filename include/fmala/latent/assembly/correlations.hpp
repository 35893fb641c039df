#pragma once

#include "fmala/latent/assembly/part.hpp"
#include "fmala/models/multilevel/grouping.hpp"

// A correlation matrix among a part's hyperparameters. The sampler moves its partial correlations,
// and the correlations themselves are reported. Both are listed by columns of the lower triangle.
namespace fmala::detail {

inline std::vector<double> correlation_factor(const double* partial, Index k) {
  std::vector<double> l(k * k);
  write_correlation_factor(partial, k, l.data());
  return l;
}

/// Twice the log of what turns independent priors on the partial correlations into LKJ's
/// (Lewandowski, Kurowicka and Joe 2009).
inline double log_lkj_factor(const double* partial, Index k) {
  double total = 0;
  for (Index j = 0; j + 2 < k; ++j) {
    for (Index i = j + 1; i < k; ++i, ++partial)
      total += static_cast<double>(k - 2 - j) * std::log1p(-*partial * *partial);
  }
  return total;
}

inline std::vector<Index> in_given_order(Index size) {
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

/// Adds <stem>_<term>_<term>, or for two terms <stem> alone. Each partial correlation is given the
/// terms before it in `order`. If the data say little of one term, those given it lie on a curved
/// ridge, so such terms should come last.
[[gnu::cold]] inline void add_correlations(Part& part, const std::string& stem,
                                           const std::vector<std::string>& terms,
                                           const std::vector<Index>& order) {
  const Index k = count(terms), first = count(part.hyperparameters);
  std::vector<Index> place(k);
  for (Index j = 0; j < k; ++j) {
    place[order[j]] = j;
    for (Index i = j + 1; i < k; ++i) {
      const std::string name = join({stem, "_", terms[j], "_", terms[i]});
      part.hyperparameters.push_back({k == 2 ? stem : name, latent::prior::lkj(1), -1, 1});
      if (k == 2) part.longer_name = name;
    }
  }
  part.shared_prior = stem;
  part.report = [k, first, place](double* theta) {
    const std::vector<double> l = correlation_factor(theta += first, k);
    for (Index j = 0; j < k; ++j) {
      for (Index i = j + 1; i < k; ++i) *theta++ = dot(&l[place[i] * k], &l[place[j] * k], k);
    }
  };
}

}  // namespace fmala::detail
