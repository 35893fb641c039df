#pragma once

#include "fmala/latent/assembly/part.hpp"

namespace fmala::detail {

/// Finds a column that is a combination of earlier ones, from the rows of a matrix as they come.
class Collinearity {
 public:
  explicit Collinearity(std::vector<std::string> names)
      : names_(std::move(names)), p_(count(names_)), gram_(p_ * p_) {}

  void add_row(std::span<const Forms::Entry> row) {
    for (const Forms::Entry& a : row) {
      for (const Forms::Entry& b : row) {
        if (b.column <= a.column) gram_[a.column * p_ + b.column] += a.value * b.value;
      }
    }
  }

  /// By Cholesky's factorisation of the Gram matrix. It throws at the first such column.
  [[gnu::cold]] void require_none() {
    for (Index i = 0; i < p_; ++i) {
      double* const row = &gram_[i * p_];
      for (Index j = 0; j < i; ++j)
        row[j] = (row[j] - dot(row, &gram_[j * p_], j)) / gram_[j * p_ + j];
      const double left = row[i] - dot(row, row, i);
      if (!(left > 1e-11 * row[i])) refuse(i);
      row[i] = std::sqrt(left);
    }
  }

 private:
  [[noreturn]] void refuse(Index i) {
    double* const row = &gram_[i * p_];
    std::vector<std::string> others;
    for (Index j = i - 1; j >= 0; --j) {
      const double* const earlier = &gram_[j * p_];
      const double share = row[j] / earlier[j];
      subtract(share, earlier, row, j);
      const bool matters = share * share * dot(earlier, earlier, j + 1) > 1e-8 * row[i];
      if (matters && names_[j] != names_[i] &&
          std::count(others.begin(), others.end(), names_[j]) == 0)
        others.insert(others.begin(), names_[j]);
    }
    if (others.empty())
      fail({"fmala::latent: the rows with a response do not determine ", names_[i],
            "; give it more times with a response, or remove it"});
    std::string list;
    for (Index k = 0; k < std::min<Index>(count(others), 6); ++k)
      list += (k > 0 ? ", " : "") + others[k];
    fail({"fmala::latent: ", names_[i], " is collinear with ", list,
          count(others) > 6 ? " and others" : "",
          ", so the data cannot tell them apart; remove one, or centre a predictor before taking "
          "its powers"});
  }

  std::vector<std::string> names_;
  Index p_;
  std::vector<double> gram_;  // its lower triangle by rows, and then its factor
};

}  // namespace fmala::detail
