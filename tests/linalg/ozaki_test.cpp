#include "support/reference.hpp"

namespace support {
namespace {

TEST_CASE("T1, T2 and T3 match the reference as numbers and as matrices", "[linalg]") {
  for (const auto& row : reference()["operators"]) {
    const double m = row["m"];
    INFO("m = " << m);
    Diagonal diagonal(1);
    diagonal(0, 0) = m;
    // Eigenvalues m and 0, with the eigenvectors (1, 1) and (1, -1).
    const Dense dense = stored_as<Dense>(to_matrix(tridiagonal(2, m / 2, m / 2)));
    const auto check = [&](const char* name, auto function) {
      const double truth = row[name];
      expect_near(function(m), truth, 1e-14 * std::abs(truth));
      expect_near(function(diagonal)(0, 0), truth, 1e-14 * std::abs(truth));
      expect_near(function(dense)(1, 0), (truth - function(0.0)) / 2, 1e-14);
    };
    check("t1", [](const auto& x) { return t1(x, 0.5, 1.5); });
    check("t2", [](const auto& x) { return t2(x, 0.5, 1.5); });
    check("t3", [](const auto& x) { return t3(x, 0.5, 1.5); });
  }
}

TEST_CASE("T1, T2 and T3 are accurate where their series end, and far out", "[linalg]") {
  for (const double z : {-0.36, -0.35, 0.3499, 0.3501, 30.0, -1e3}) {
    const long double e = expm1l(z);
    expect_near(t1(z, 2, 1), static_cast<double>(e / z), 2e-15 * t1(z, 2, 1));
    expect_near(t3(z, 2, 1), static_cast<double>((e - z) / z / z), 1e-14 * t3(z, 2, 1));
  }
  expect_near(t1(-1e200, 1, 2) * 1e200, 0.5, 1e-15);
  expect_near(t2(-1e200, 1, 2) * 1e200, 0.5, 1e-15);
  expect_near(t3(-1e200, 1, 2) * 1e200, 0.25, 1e-15);
  const Matrix m = to_matrix(tridiagonal(2, -1, 0));
  expect_near(t1(m, 2, 1)(1, 1), 1 - std::exp(-1), 1e-15);
}

TEST_CASE("T1, T2 and T3 of a band or a sparse matrix apply to a vector", "[linalg]") {
  Rng rng(4);
  for (const double size : {1e-9, 1.0, 40.0, 1e4}) {
    INFO("entries of size " << size);
    Banded<2> band(70);
    band.for_each_entry([&](Index i, Index j, Index at) {
      band.values()[at] = size * (uniform(rng) - (i == j ? 3 : 0.5));
    });
    band(5, 5) = std::min(size, 4.0);
    const Dense dense = stored_as<Dense>(to_matrix(band));
    const Sparse sparse = stored_as<Sparse>(to_matrix(band));
    const Vector v = normals(70, rng);
    const auto check = [&](auto times) {
      expect_near(relative_error(times(band), times(dense)), 0, 1e-10);
      expect_near(relative_error(times(sparse), times(dense)), 0, 1e-10);
    };
    check([&](const auto& m) { return t1(m, 0.01, 1.5, v); });
    check([&](const auto& m) { return t2(m, 0.01, 1.5, v); });
    check([&](const auto& m) { return t3(m, 0.01, 1.5, v); });
  }
  const Vector one = vector({1, 1});
  expect_near(t1(stored_as<Diagonal>(to_matrix(tridiagonal(2, -1, 0))), 2, 1, one)[1],
              1 - std::exp(-1), 1e-15);
  expect_error([&] { t1(stored_as<Banded<2>>(to_matrix(tridiagonal(2, -1e12, 1e12))), 1, 1, one); },
               "too wide");
  expect_error([&] { t1(Banded<2>(3), 1, 1, one); }, "a vector of size 2");
}

}  // namespace
}  // namespace support
