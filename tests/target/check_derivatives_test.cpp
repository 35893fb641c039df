#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("check_derivatives names the wrong derivative and entry", "[target]") {
  const Vector x = vector({0.3, -1, 2, 0.5});
  expect(check_derivatives(Product{4, skewed}, x).ok());
  for (const int level : {1, 2, 3}) {
    const DerivativeCheck check = check_derivatives(Product{4,
                                                            [=](double v) {
                                                              theory::Jet jet = skewed(v);
                                                              if (v > 1) jet[level] *= 1.01;
                                                              return jet;
                                                            }},
                                                    x);
    expect(check.wrong == static_cast<Derivatives>(level) && check.row == 2);
    expect_text(check.message,
                std::array{"", "gradient is wrong at entry 2", "Hessian is wrong at entry (2, 2)",
                           "Laplacian term is wrong at entry 2"}[level]);
  }
}

struct CoupledButDeclaredDiagonal {
  using Hessian = Diagonal;
  static Index dimension() { return 2; }
  static double log_density(const Vector& x) { return x[0] * x[1]; }
  static void gradient(const Vector& x, Vector& out) { out = vector({x[1], x[0]}); }
  static void hessian(const Vector& /*x*/, Hessian& out) { out = Diagonal(2); }
};

TEST_CASE("check_derivatives finds an entry that the structure lacks", "[target]") {
  expect_text(check_derivatives(CoupledButDeclaredDiagonal{}, vector({1, 2})).message,
              "Hessian is wrong at entry (1, 0)");
  static_assert(Target<CoupledButDeclaredDiagonal, Derivatives::hessian> &&
                !Target<CoupledButDeclaredDiagonal, Derivatives::laplacian>);
}

}  // namespace
}  // namespace support
