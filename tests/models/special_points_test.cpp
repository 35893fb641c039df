#include "support/support.hpp"

namespace support {
namespace {

/// The value and three derivatives of f(x, datum), on the tape and in a term, which must agree.
template <class Function>
Vector jet_of(Function f, double x, double datum) {
  const auto taped = autodiff(1, [&](const VarVector& v) -> Var { return f(v[0], datum); });
  Evaluation<Dense> at = detail::sized_evaluation(taped, Derivatives::laplacian);
  taped.evaluate(vector({x}), Derivatives::laplacian, detail::identity_like(Dense(1)), at);
  Vector jet = vector({at.log_density, at.gradient[0], at.hessian(0, 0), at.laplacian[0]});

  const Taylor<1, 3> term = f(Taylor<1, 3>::variable(detail::simd::splat(x), 0),
                              Taylor<0, 0>::variable(detail::simd::splat(datum), 0));
  for (int k = 0; k < 4; ++k) expect_near(term[k][0], jet[k], 1e-13 * (1 + std::abs(jet[k])));
  return jet;
}

template <class Function>
void expect_jet(Function f, double x, double datum, const std::vector<double>& expected,
                int line = __builtin_LINE()) {
  INFO("line " << line);
  const Vector jet = jet_of(f, x, datum);
  for (int k = 0; k < 4; ++k) expect_near(jet[k], expected[k], 1e-13, line);
}

TEST_CASE("a power with data as its exponent takes negative numbers and zero", "[models]") {
  const auto power = [](auto x, auto p) { return pow(x, p); };
  expect_jet(power, -3, 2, {9, -6, 2, 0});
  expect_jet(power, -2, 3, {-8, 12, -12, 6});
  expect_jet(power, -2, -1, {-0.5, -0.25, -0.25, -0.375});
  expect_jet(power, 4, 0.5, {2, 0.25, -1.0 / 32, 3.0 / 256});
  expect_jet(power, 0, 2, {0, 0, 2, 0});
  expect_jet(power, 1e-200, 2, {0, 0, 2, 0});
  expect_jet(power, 0, 0, {1, 0, 0, 0});
  expect_jet([](auto x, auto p) { return pow(x, 0 * x + p); }, -3, 2, {9, -6, 2, 0});
  expect_jet([](auto x, auto y) { return x * pow(y, y); }, 1, -2, {0.25, 0.25, 0, 0});
  expect(std::isnan(pow(Taylor<1, 1>(-2), Taylor<0, 0>(0.5)).value()[0]));

  const auto normal = sum_of_terms<Diagonal>(
      3, sites([](auto x, auto p) { return -pow(x, p) / 2; }, std::vector<double>{2, 2, 2}));
  expect_near(normal.log_density(vector({-1, 0, 2})), -2.5, 1e-15);
}

TEST_CASE("a dose of zero gives a constant, however the response is written", "[models]") {
  const auto expect_constant = [](auto f, double value, int line = __builtin_LINE()) {
    expect_jet(f, 1.5, 0, {value, 0, 0, 0}, line);
  };
  expect_constant([](auto h, auto dose) { return pow(dose, h); }, 0);
  expect_constant([](auto h, auto) { return pow(0.0, h); }, 0);
  expect_constant([](auto h, auto dose) { return pow(dose / h, h); }, 0);
  expect_constant([](auto h, auto dose) { return 1 / (1 + pow(h / dose, h)); }, 0);
  expect_constant([](auto h, auto dose) { return logistic(h * (log(dose) - h)); }, 0);
  expect_constant([](auto h, auto dose) { return exp(h * log(dose)); }, 0);
  expect_constant([](auto b, auto dose) { return sqrt(b * dose + exp(b) * dose); }, 0);
  expect_constant([](auto b, auto) { return sqrt(square(b - b)); }, 0);
  expect_near(pow(0.0, Taylor<1, 1>::variable(detail::simd::Pack{}, 0)).value()[0], 1, 0);
}

template <class T>
T function_number(int k, const T& u) {
  const std::array<T, 26> values{
      exp(u),      expm1(u),    log(u),     log1p(u),    log2(u), log10(u),  sqrt(u),
      fabs(u),     sin(u),      cos(u),     tan(u),      asin(u), acos(u),   atan(u),
      sinh(u),     cosh(u),     tanh(u),    erf(u),      erfc(u), lgamma(u), softplus(u),
      logistic(u), pow(u, 0.3), pow(u, -2), pow(u, 2.5), 1 / u};
  return values[k];
}

TEST_CASE("every function of a constant is a constant, at its special points too", "[models]") {
  for (int k = 0; k < 26; ++k) {
    for (const double point : {0.0, 1.0, -1.0, 2.0, 800.0, -800.0, inf, -inf}) {
      const double exact = function_number(k, point);
      if (!std::isfinite(exact)) continue;
      INFO("function " << k << " at " << point);
      // At infinity the argument need not be constant: the function has levelled off.
      const double slope = std::isinf(point) ? 1 : 0;
      const Vector jet =
          jet_of([=](auto x, auto c) { return function_number(k, x * slope + c); }, 0.7, point);
      expect_near(jet[0], exact, 1e-13 * (1 + std::abs(exact)));
      expect(jet[1] == 0 && jet[2] == 0 && jet[3] == 0);
    }
  }
}

}  // namespace
}  // namespace support
