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

}  // namespace
}  // namespace support
