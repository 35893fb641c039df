#include "support/support.hpp"

namespace support {
namespace {

/// Random entries on a pattern of structure S; positive definite if `margin` is positive.
template <class S>
S random_matrix(Index d, double margin, Rng& rng) {
  Matrix full = to_matrix(Diagonal(d));
  Dense(d).for_each_entry([&](Index i, Index j, Index) {
    if (!std::is_same_v<S, Sparse> || uniform(rng) < 0.2) full(i, j) = 2 * uniform(rng) - 1;
  });
  S m = stored_as<S>(full);
  if (margin <= 0) return m;
  for (Index i = 0; i < d; ++i) m(i, i) = margin;
  m.for_each_entry([&](Index i, Index j, Index at) {
    for (const Index k : {i, j}) m(k, k) += i == j ? 0 : std::abs(m.values()[at]);
  });
  return m;
}

template <class S>
void check_against_dense_algebra() {
  Rng rng(11);
  for (const Index d : {1, 2, 3, 7, 8, 9, 16, 17, 40, 70}) {
    INFO("dimension " << d);
    const S q = random_matrix<S>(d, 0.05, rng);
    const Eigen::PartialPivLU<Matrix> lu(to_matrix(q));
    const Matrix inverse = lu.inverse();
    const Preconditioner<S> sigma(q);
    const Vector x = normals(d, rng);
    expect_near(sigma.log_det_precision(), std::log(lu.determinant()), 1e-11);
    expect_near(relative_error<Vector>(sigma.covariance_times(x), lu.solve(x)), 0, 1e-11);

    S selected;
    sigma.selected_covariance(selected);
    selected.for_each_entry([&](Index i, Index j, Index at) {
      expect_near(selected.values()[at], inverse(i, j), 1e-10);
    });
    const Vector draw = sigma.root_covariance_times(x);
    Vector product;
    multiply(q, draw, product);
    expect_near(detail::dot(draw, product), detail::dot(x, x), 1e-10);

    S indefinite = random_matrix<S>(d, 0, rng);
    if (d > 1 && std::as_const(indefinite)(1, 0) != 0)
      indefinite(0, 0) = 0;  // needs a row exchange
    const Eigen::PartialPivLU<Matrix> reference(to_matrix(indefinite));
    detail::PivotedLu<S> pivoted(indefinite);
    Vector solution = x;
    const double log_determinant = pivoted.compute(indefinite);
    if (reference.determinant() == 0) {
      expect(!std::isfinite(log_determinant));
      continue;
    }
    pivoted.solve_in_place(solution);
    expect_near(log_determinant, std::log(std::abs(reference.determinant())), 1e-9);
    expect_near(relative_error<Vector>(solution, reference.solve(x)), 0, 1e-8);
  }
}

TEST_CASE("every structure agrees with dense algebra", "[linalg]") {
  check_against_dense_algebra<Diagonal>();
  check_against_dense_algebra<Banded<1>>();
  check_against_dense_algebra<Banded<2>>();
  check_against_dense_algebra<Sparse>();
  check_against_dense_algebra<Dense>();
}

TEST_CASE("a tridiagonal factorisation survives scales that overflow its scan", "[linalg]") {
  Rng rng(2);
  for (const double spread : {0.0, 10.0, 100.0}) {
    for (const double level : {1e-60, 1.0, 1e60}) {
      const Banded<1> plain = tridiagonal(100, 2 + 1e-6, -1);
      Banded<1> scaled = plain;
      Vector unit(100);
      double log_scale = 0;
      for (Index i = 0; i < 100; ++i)
        log_scale += 2 * std::log(unit[i] = level * std::exp(spread * uniform(rng)));
      scaled.for_each_entry(
          [&](Index i, Index j, Index at) { scaled.values()[at] *= unit[i] * unit[j]; });
      expect_near(precision(scaled).log_det_precision() - log_scale,
                  precision(stored_as<Dense>(to_matrix(plain))).log_det_precision(), 1e-8);
    }
  }
}

TEST_CASE("structures are symmetric and guard their pattern", "[linalg]") {
  Banded<1> band(3);
  band(0, 1) = 5;
  expect(band.band(1)[0] == 5 && band.band(1).size() == 2 && std::as_const(band)(2, 0) == 0);
  expect_error([&] { band(2, 0) = 1; }, "entry (2, 0)");
  Sparse sparse(SparsePattern(3, {{0, 2}, {2, 0}}));
  sparse(2, 0) = 7;
  expect(sparse(0, 2) == 7 && sparse.values().size() == 4);
  expect_error([&] { sparse(1, 0) = 1; }, "not in the pattern");
  expect_error([] { SparsePattern(3, {{0, 3}}); }, "edge (0, 3)");
}

TEST_CASE("a preconditioner comes from any kind of matrix, and a bad one is named", "[linalg]") {
  const Matrix q = to_matrix(tridiagonal(3, 2, -1));
  const Eigen::SparseMatrix<double> sparse = q.sparseView();
  expect_near(relative_error(to_matrix(precision(sparse).precision()), q), 0, 0);
  expect_near(relative_error(to_matrix(covariance(precision(q).precision()).precision()),
                             Matrix(q.inverse())),
              0, 1e-15);
  expect_near(covariance(vector({4, 2}).asDiagonal()).precision()(0, 0), 0.25, 0);
  expect_error([] { precision(tridiagonal(3, 1, -1)); }, "not positive definite");
  expect_error([] { covariance(vector({1, nan})); }, "not finite");
  Matrix lopsided = q;
  lopsided(0, 1) = 0;
  expect_error([&] { precision(lopsided); }, "not symmetric");
}

TEST_CASE("an indefinite matrix is repaired, and a definite one left alone", "[linalg]") {
  Preconditioner<Banded<1>> sigma(tridiagonal(5, 1, 0));
  Banded<1> good = tridiagonal(5, 2, -1);
  expect(detail::assign_positive_definite(good, sigma) && sigma.precision()(2, 2) == 2);
  Banded<1> bad = tridiagonal(5, -1, 3);
  expect(detail::assign_positive_definite(bad, sigma) &&
         std::isfinite(precision(sigma.precision()).log_det_precision()));
}

}  // namespace
}  // namespace support
