#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/latent/relationship.hpp"
#include "fmala/linalg/factor/small.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

[[gnu::cold]] inline void require_square(const Relatives& own, Index rows, Index columns) {
  if (rows != own.unknowns || columns != own.unknowns)
    fail({"fmala::latent: ", own.kind, " has ", rows, " rows and ", columns, " columns, for ",
          own.unknowns, " names"});
}

[[gnu::cold]] inline void require_small_covariance(Index rows) {
  constexpr Index largest = 5000;  // whose factor takes seconds, in every sweep
  if (rows > largest)
    fail({"fmala::latent: the covariance matrix has ", rows, " rows, and the limit is ", largest,
          "; give its sparse inverse, or the pedigree or tree that it came from"});
}

/// `entry(i, j)` reads the matrix.
template <class Entry>
void require_symmetric(const Relatives& own, Index i, Index j, const Entry& entry) {
  constexpr double rounding = 1e-6;  // as in a file that has six digits
  if (!(std::abs(entry(i, j) - entry(j, i)) <=
        rounding * std::sqrt(std::abs(entry(i, i) * entry(j, j)))))
    fail({"fmala::latent: ", own.kind, " must be finite and symmetric, but has ", entry(i, j),
          " for '", own.names[i], "' and '", own.names[j], "', and ", entry(j, i),
          " the other way round"});
}

}  // namespace fmala::detail

namespace fmala::latent::related {

/// A itself. Its cost grows with the cube of its size, and that of the other forms does not.
[[gnu::cold]] inline Relationship covariance(std::vector<std::string> names, const Matrix& a) {
  using namespace detail;

  constexpr double least_pivot = 1e-12;  // as a share of a variance; anything less is rounding
  Relatives own = Relatives::among("the covariance matrix", std::move(names));
  require_square(own, a.rows(), a.cols());
  const Index n = own.unknowns;
  require_small_covariance(n);
  for (Index k = 0; k < n * n; ++k) require_symmetric(own, k / n, k % n, a);
  std::vector<double> root(a.data(), a.data() + a.size());
  small::factorise(root.data(), n, n);
  std::vector<double> row;  // of the root's inverse
  for (Index i = 0; i < n; ++i) {
    poll();
    if (!(root[i * n + i] > std::sqrt(least_pivot * a(i, i))))
      fail({"fmala::latent: the covariance matrix is not positive definite: it leaves '",
            own.names[i],
            "' no variance, given those before it. Remove any duplicate, or add a little to the "
            "diagonal"});
    row.assign(i + 1, 0);
    row[i] = 1;
    small::solve_backward(root.data(), n, i + 1, row.data());
    own.added.add();
    for (Index j = 0; j <= i; ++j) {
      if (row[j] != 0) own.added.extend({j, row[j]});
    }
  }
  return Relationship(std::move(own));
}

/// The inverse of A, with both of its triangles.
[[gnu::cold]] inline Relationship precision(std::vector<std::string> names,
                                            const Eigen::SparseMatrix<double>& inverse) {
  using namespace detail;
  Relatives own = Relatives::among("the precision matrix", std::move(names));
  require_square(own, inverse.rows(), inverse.cols());
  const auto add_square = [&](double weight, Index i, Index j) {
    if (weight == 0) return;
    Forms& forms = weight > 0 ? own.added : own.subtracted;
    forms.add({{i, std::sqrt(std::abs(weight))}});
    if (j != i) forms.extend({j, -std::sqrt(std::abs(weight))});
  };
  for (Index j = 0; j < own.unknowns; ++j) {
    double total = 0;
    for (Eigen::SparseMatrix<double>::InnerIterator entry(inverse, j); entry; ++entry) {
      require_symmetric(own, entry.row(), j, [&](Index a, Index b) { return inverse.coeff(a, b); });
      total += entry.value();
      if (entry.row() > j) add_square(-entry.value(), entry.row(), j);
    }
    add_square(total, j, j);
  }
  const Sparse whole = as_structure(inverse);
  if (!Preconditioner<Sparse>(identity_like(whole)).try_assign(whole))
    fail({"fmala::latent: the precision matrix is not positive definite"});
  return Relationship(std::move(own));
}

}  // namespace fmala::latent::related
