#pragma once

#include "fmala/latent/assembly/part.hpp"

namespace fmala::detail {

/// The cross products of a matrix's columns, from its rows as they come.
class Gram {
 public:
  explicit Gram(Index columns = 0) : p_(columns), lower_(p_ * p_), dense_(p_) {}

  Index size() const { return p_; }
  double operator()(Index i, Index j) const { return lower_[std::max(i, j) * p_ + std::min(i, j)]; }
  double& operator()(Index i, Index j) { return lower_[std::max(i, j) * p_ + std::min(i, j)]; }

  void add_row(std::span<const Forms::Entry> row) {
    if (dense_share * count(row) < p_) {
      for (const Forms::Entry& a : row) {
        for (const Forms::Entry& b : row) {
          if (b.column <= a.column) lower_[a.column * p_ + b.column] += a.value * b.value;
        }
      }
      return;
    }
    std::fill(dense_.begin(), dense_.end(), 0.0);
    for (const Forms::Entry& a : row) dense_[a.column] += a.value;
    for (const Forms::Entry& a : row)
      subtract(-a.value, dense_.data(), &lower_[a.column * p_], a.column + 1);
  }

  /// That of these columns alone, in this order.
  Gram select(const std::vector<Index>& columns) const {
    Gram chosen(count(columns));
    for (Index i = 0; i < chosen.p_; ++i) {
      for (Index j = 0; j <= i; ++j) chosen(i, j) = (*this)(columns[i], columns[j]);
    }
    return chosen;
  }

 private:
  friend class GramFactor;
  /// A row that fills over one column in this many is quicker in vector registers, zeros and all.
  static constexpr Index dense_share = 4;

  Index p_;
  std::vector<double> lower_;  // by rows
  std::vector<double> dense_;
};

/// Cholesky's factor L of a Gram matrix. It passes over each column that earlier ones span.
class GramFactor {
 public:
  /// Only the first `pivots` columns explain others.
  [[gnu::cold]] explicit GramFactor(Gram gram, Index pivots = -1)
      : l_(std::move(gram)), pivots_(pivots < 0 ? l_.p_ : pivots), aliased_(l_.p_) {
    for (Index i = 0; i < l_.p_; ++i) {
      double* const own = &l_(i, 0);
      for (Index j = 0; j < std::min(i, pivots_); ++j)
        own[j] = aliased_[j] ? 0 : (own[j] - dot(own, row(j), j)) / row(j)[j];
      if (i >= pivots_) continue;
      const double left = own[i] - dot(own, own, i);
      aliased_[i] = !(left > least_unexplained * own[i]);
      if (!aliased_[i]) own[i] = std::sqrt(left);
    }
  }

  bool is_aliased(Index column) const { return aliased_[column]; }

  /// The earlier columns that have a real share in an aliased one, in order.
  [[gnu::cold]] std::vector<Index> spanning(Index aliased) const {
    const std::vector<double> shares = back_substitute({row(aliased), row(aliased) + aliased});
    std::vector<Index> found;
    for (Index j = 0; j < aliased; ++j) {
      if (shares[j] * shares[j] * dot(row(j), row(j), j + 1) > least_share * row(aliased)[aliased])
        found.push_back(j);
    }
    return found;
  }

  /// The cross product of two later columns' projections on the pivots.
  double explained(Index i, Index j) const { return dot(row(i), row(j), pivots_); }

  /// The coefficients of the pivots that fit a vector best, given its cross products with them.
  std::vector<double> regress(std::vector<double> products) const {
    for (Index j = 0; j < pivots_; ++j)
      products[j] = aliased_[j] ? 0 : (products[j] - dot(row(j), products.data(), j)) / row(j)[j];
    return back_substitute(std::move(products));
  }

 private:
  /// A column is aliased if earlier ones leave less than this share of its sum of squares. The
  /// rounding of a Gram matrix allows no less.
  static constexpr double least_unexplained = 1e-11;
  static constexpr double least_share = 1e-8;  // of a sum of squares; anything less is rounding

  const double* row(Index i) const { return &l_.lower_[i * l_.p_]; }

  std::vector<double> back_substitute(std::vector<double> v) const {
    for (Index j = count(v) - 1; j >= 0; --j) {
      v[j] = aliased_[j] ? 0 : v[j] / row(j)[j];
      subtract(v[j], row(j), v.data(), j);
    }
    return v;
  }

  Gram l_;
  Index pivots_;
  std::vector<bool> aliased_;
};

}  // namespace fmala::detail
