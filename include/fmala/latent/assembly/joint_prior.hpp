#pragma once

#include "fmala/latent/assembly/gram.hpp"
#include "fmala/models/calculus/wiring.hpp"

namespace fmala::detail {

/// The coefficients' part of eta has this sd under the default prior, in units of the scale s. On
/// the logit scale it reaches chances of 1% and 99% within two sds.
inline constexpr double coefficient_prior_width = 2.5;

/// Zellner's prior, -|P (A x - level)|^2 / (2 (n - 1) width^2). A has the coefficients' columns
/// over the n rows with a response, and P projects on those with no prior of their own. So it
/// depends on the space that these span, and not on how it is coded.
class JointPrior {
 public:
  JointPrior() = default;

  /// `sums` are those of the columns. An intercept with a prior of its own is the value at the
  /// predictors' means, so `centred` then takes the means out of the other columns.
  [[gnu::cold]] JointPrior(Gram gram, const std::vector<double>& sums, double rows, double level,
                           const std::vector<bool>& has_own_prior, bool centred)
      : centre_(gram.size()) {
    const Index p = gram.size();
    for (Index i = 0; i < p && centred; ++i) {
      for (Index j = 0; j <= i; ++j)
        gram(i, j) = j == 0 ? 0 : gram(i, j) - sums[i] * sums[j] / rows;
    }
    std::vector<Index> order(p);
    std::iota(order.begin(), order.end(), 0);
    const Index shared = std::stable_partition(order.begin(), order.end(),
                                               [&](Index j) { return !has_own_prior[j]; }) -
                         order.begin();
    if (shared < p || level != 0) {
      const GramFactor factor(gram.select(order), shared);
      for (Index i = shared; i < p; ++i) {
        for (Index j = shared; j <= i; ++j) gram(order[i], order[j]) = factor.explained(i, j);
      }
      std::vector<double> products(shared);
      for (Index j = 0; j < shared; ++j) products[j] = level * sums[order[j]];
      products = factor.regress(std::move(products));
      for (Index j = 0; j < shared; ++j) centre_[order[j]] = products[j];
    }
    const double variance = variance_for(rows);
    for (Index i = 0; i < p; ++i) {
      precision_.add();
      for (Index j = 0; j < p; ++j) {
        if (gram(i, j) != 0) precision_.extend({j, gram(i, j) / variance});
      }
    }
  }

  /// For the log odds of K categories against one of them, whose coefficients have the same
  /// columns. The precision is multiplied by 2 (I - 1 1^T / K), so that no baseline is special.
  /// `is_alike(a, b)` says whether two predictors have priors of their own for the same
  /// coefficients.
  [[gnu::cold]] JointPrior(const std::vector<const JointPrior*>& each, const Gram& gram,
                           double rows, const std::function<bool(Index, Index)>& is_alike) {
    const Index p = gram.size(), n = count(each);
    const GramFactor factor(gram);
    for (Index a = 0; a < n; ++a) {
      centre_.insert(centre_.end(), each[a]->centre_.begin(), each[a]->centre_.end());
      for (Index i = 0; i < p; ++i) {
        precision_.add();
        std::vector<double> projected;  // the coefficients of what P_a leaves of column i
        for (Index b = 0; b < n; ++b) {
          const double weight = 2 * ((a == b ? 1 : 0) - 1 / static_cast<double>(n + 1));
          if (is_alike(a, b)) {
            precision_.extend(each[a]->precision_[i], weight, b * p);
            continue;
          }
          if (projected.empty())
            projected = factor.regress(each[a]->products_of(i, variance_for(rows)));
          for (Index j = 0; j < p; ++j)
            precision_.extend({b * p + j, weight * each[b]->precision_.apply(j, projected.data())});
        }
      }
    }
  }

  void for_pairs(const PairVisitor& visit) const {
    for (Index i = 0; i < precision_.size(); ++i) {
      for (const Forms::Entry& entry : precision_[i]) visit(i, entry.column);
    }
  }

  /// Its coefficients are the unknowns from `first` on.
  [[gnu::cold]] void wire(const SparsePattern& pattern, Index first) const {
    slots_.clear();
    for (Index i = 0; i < precision_.size(); ++i) {
      for (const auto& [j, value] : precision_[i]) {
        if (j <= i) slots_.push_back({pattern.slot(first + i, first + j), value});
      }
    }
  }

  /// Returns the log density, and adds to the gradient and the Hessian's values unless they are
  /// null.
  double add(const double* x, double* gradient, double* hessian) const {
    double total = 0;
    for (Index i = 0; i < precision_.size(); ++i) {
      double pull = 0;
      for (const auto& [j, value] : precision_[i]) pull -= value * (x[j] - centre_[j]);
      total += pull * (x[i] - centre_[i]);
      if (gradient != nullptr) gradient[i] += pull;
    }
    if (hessian != nullptr) {
      for (const auto& [slot, value] : slots_) hessian[slot] -= value;
    }
    return total / 2;
  }

  const std::vector<double>& centre() const { return centre_; }

  /// As a full matrix of p rows.
  [[gnu::cold]] Vector precision(Index p) const {
    Vector full = filled(p * p);
    for (Index i = 0; i < precision_.size(); ++i) {
      for (const auto& [j, value] : precision_[i]) full[i * p + j] = value;
    }
    return full;
  }

 private:
  static double variance_for(double rows) {
    return std::max(rows - 1, 1.0) * coefficient_prior_width * coefficient_prior_width;
  }

  /// Row i of A^T P A.
  std::vector<double> products_of(Index i, double variance) const {
    std::vector<double> row(centre_.size());
    for (const auto& [j, value] : precision_[i]) row[j] = variance * value;
    return row;
  }

  std::vector<double> centre_;
  Forms precision_;
  mutable std::vector<Forms::Entry> slots_;  // its lower triangle, by places in the Hessian
};

}  // namespace fmala::detail
