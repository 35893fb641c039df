#include "support/support.hpp"

namespace support {
namespace {

template <class H>
void expect_right_derivatives(const detail::Evaluator<H>& target, const Vector& x) {
  const DerivativeCheck check = check_derivatives(target, x);
  expect(check.ok(), check.message.c_str());
}

template <class T>
void expect_right_derivatives(const T& target, const Vector& x) {
  expect_right_derivatives(detail::Evaluator<HessianOf<T>>(target), x);
}

/// Function number k, of doubles or of differentiable numbers, for u in (0, 1).
template <class T>
T elementary(int k, const T& u) {
  const std::array<T, 26> values{exp(u),
                                 expm1(u),
                                 log(u),
                                 log1p(u),
                                 log2(u),
                                 log10(u),
                                 sqrt(u),
                                 fabs(-u),
                                 sin(u),
                                 cos(u),
                                 tan(u),
                                 asin(u),
                                 acos(u),
                                 atan(u),
                                 sinh(u),
                                 cosh(u),
                                 tanh(-u),
                                 erf(u),
                                 erfc(u),
                                 lgamma(30 * u),
                                 lgamma(-3 * u),
                                 softplus(-u) + logistic(u),
                                 pow(u, 2.5) + pow(u, 3) + pow(u, -1),
                                 pow(u, u) + pow(2.0, u),
                                 log_sum_exp(u, 2 * u),
                                 (1 - u) / (2 + u) / 3};
  return values[k];
}

TEST_CASE("every function has the right value and three derivatives", "[models]") {
  const Vector x = vector({0.7, 0.6});
  for (int k = 0; k < 26; ++k) {
    INFO("function " << k);
    const auto taped =
        autodiff(2, [k](const VarVector& v) { return elementary(k, v[0] * v[1]) * v[0]; });
    expect_near(taped.log_density(x), elementary(k, x[0] * x[1]) * x[0], 1e-13);
    expect_right_derivatives(taped, x);

    using Lanes = Taylor<1, 3>;
    const Lanes packed = elementary(k, Lanes::variable(detail::simd::splat(0.42), 0));
    const auto single = autodiff(1, [k](const VarVector& v) { return elementary(k, v[0]); });
    Evaluation<Dense> at = detail::sized_evaluation(single, Derivatives::laplacian);
    single.evaluate(vector({0.42}), Derivatives::laplacian, detail::identity_like(Dense(1)), at);
    const Vector expected =
        vector({at.log_density, at.gradient[0], at.hessian(0, 0), at.laplacian[0]});
    expect_near(
        relative_error(vector({packed[0][0], packed[1][0], packed[2][0], packed[3][0]}), expected),
        0, 1e-13);
  }
}

TEST_CASE("softplus and log-sum-exp are stable, and unused branches harmless", "[models]") {
  expect(softplus(800.0) == 800 && softplus(-700.0) == std::exp(-700.0) &&
         log_sum_exp(-inf, -inf) == -inf);
  const auto target = autodiff(2, [](const VarVector& x) {
    return log_sum_exp(x) + where(x[0] < 0, sqrt(-x[0]), pow(x[1] - 1000, 2));
  });
  Vector gradient;
  target.gradient(vector({1000, 1000}), gradient);
  expect_near(target.log_density(vector({1000, 1000})), 1000 + std::log(2), 1e-12);
  expect_near(relative_error(gradient, vector({0.5, 0.5})), 0, 1e-15);
}

TEST_CASE("autodiff works through Eigen expressions", "[models]") {
  Rng rng(1);
  Matrix design(11, 9);
  std::copy_n(normals(99, rng).data(), 99, design.data());
  const Vector y = normals(11, rng);
  const auto density = [&](const auto& x) {
    return -(y - design * x).squaredNorm() / 2 - x.array().exp().sum() + x.head(2).dot(y.head(2)) +
           (2 * x.tail(3)).array().square().log1p().mean();
  };
  const Vector x = normals(9, rng);
  expect_near(autodiff(9, density).log_density(x), density(x), 1e-11);
  expect_right_derivatives(autodiff(9, density), x);
}

TEST_CASE("sums of terms have the right value and derivatives in every structure", "[models]") {
  Rng rng(2);
  const auto pair = [](auto a, auto b, auto w) { return w * a * b * b; };
  for (const Index d : {3, 9, 21}) {
    const Vector x = normals(d, rng);
    const Vector w = normals(d - 1, rng);
    double expected = 0;
    std::vector<Edge> chain;
    for (Index i = 0; i + 1 < d; ++i) {
      expected += pair(x[i], x[i + 1], w[i]);
      chain.emplace_back(i, i + 1);
    }
    const SparsePattern graph(d, chain);
    chain.emplace_back(0, d - 1);
    const auto check = [&](const auto& target, double extra) {
      expect_near(target.log_density(x), expected + extra, 1e-12);
      expect_right_derivatives(target, x);
    };
    check(sum_of_terms<Banded<2>>(
              d, windows<2>(pair, w), constant(3),
              windows<3>([](auto a, auto b, auto c) { return a * b * c; }).over(0, 1)),
          3 + x[0] * x[1] * x[2]);
    check(sum_of_terms<Sparse>(graph, edges(graph, pair, w)), 0);
    check(sum_of_terms<Sparse>(SparsePattern(d, chain), edges(graph, pair, w)), 0);
    check(sum_of_terms<Dense>(
              d, windows<2>(pair, w),
              rows(to_matrix(tridiagonal(d, 0, 1)), [](auto eta) { return eta * eta * eta; })),
          [&] {
            double total = 0;
            for (Index i = 0; i < d; ++i)
              total += std::pow((i > 0 ? x[i - 1] : 0) + (i + 1 < d ? x[i + 1] : 0), 3);
            return total;
          }());
  }
  expect_error([&] { sum_of_terms<Banded<1>>(5, windows<2>(pair, Vector(5))); },
               "4 windows but their data has 5");
  expect_error([&] { sum_of_terms<Banded<1>>(5, windows<2>(pair, Vector(2)).over(3, 2)); },
               "do not fit");
}

constexpr auto sine = [](auto v) { return sin(v); };

TEST_CASE("a long band is the same as its terms one by one", "[models]") {
  constexpr Index d = 1100;  // several tiles and stretches
  Rng rng(4);
  const Vector x = normals(d, rng);
  const auto target = models::cauchy_ar1(d, sine);
  const auto pair = models::cauchy_ar1(3, sine);
  auto whole = detail::sized_evaluation(target, Derivatives::laplacian);
  auto part = detail::sized_evaluation(pair, Derivatives::laplacian);
  for (int repeat = 0; repeat < 2; ++repeat)
    target.evaluate(x, Derivatives::laplacian, tridiagonal(d, 1, 0.3), whole);
  double worst = 0;
  for (Index i = 1; i + 1 < d; ++i) {
    pair.evaluate(detail::slice(x, i - 1, 3), Derivatives::laplacian, tridiagonal(3, 1, 0.3), part);
    worst = largest({worst, std::abs(whole.gradient[i] - part.gradient[1]),
                     std::abs(whole.laplacian[i] - part.laplacian[1]),
                     std::abs(whole.hessian(i, i) - part.hessian(1, 1)),
                     std::abs(whole.hessian(i + 1, i) - part.hessian(2, 1))});
  }
  expect_near(worst, 0, 1e-12);
}

TEST_CASE("the test targets have the densities and derivatives they claim", "[models]") {
  const Vector x = vector({0.25, -1.125, 0.75, 2.25});
  expect_near(models::double_well(4).log_density(x), Product{4, theory::double_well}.log_density(x),
              1e-14);
  expect_near(models::exponential_class(1.5, 2).log_density(vector({-4})), -16, 1e-13);
  expect_near(models::RadialQuartic(2).log_density(vector({1, 1})), -1, 0);
  const auto cauchy = models::cauchy_ar1(2, sine);
  expect_near(cauchy.log_density(vector({2, 4})), -std::log(5 * (1 + square(4 - std::sin(2)))),
              1e-14);
  expect_right_derivatives(cauchy, vector({2, 4}));
  expect_right_derivatives(models::RadialQuartic(4), x);
  expect_right_derivatives(models::exponential_class(0.5, 2, 4), vector({0, 1, -0.5, 3}));
  expect_right_derivatives(models::Gaussian(tridiagonal(4, 2, 0.5), x), vector({1, 2, 3, 4}));
}

/// Exposes only the gradient of -sum log(1 + (x_i - sin x_(i-1))^2), and counts its calls.
struct GradientOnly {
  Index d;
  int* calls;

  Index dimension() const { return d; }
  double log_density(const Vector& x) const {
    double total = 0;
    for (Index i = 1; i < d; ++i) total -= std::log1p(square(x[i] - std::sin(x[i - 1])));
    return total;
  }
  void gradient(const Vector& x, Vector& out) const {
    ++*calls;
    out[0] = 0;
    for (Index i = 1; i < d; ++i) {
      const double r = x[i] - std::sin(x[i - 1]);
      out[i] = -2 * r / (1 + r * r);
      out[i - 1] -= out[i] * std::cos(x[i - 1]);
    }
  }
};

TEST_CASE("finite differences match exact derivatives, at a cost free of d when banded",
          "[models]") {
  Rng rng(3);
  for (const Index d : {5, 30}) {
    int calls = 0;
    const Vector x = normals(d, rng);
    const Banded<1> sigma = tridiagonal(d, 1.5, 0.4);
    const auto exact = autodiff(d, [d](const VarVector& v) {
      Var total = 0;
      for (Index i = 1; i < d; ++i) total -= log1p(square(v[i] - sin(v[i - 1])));
      return total;
    });
    Evaluation<Dense> truth = detail::sized_evaluation(exact, Derivatives::laplacian);
    exact.evaluate(x, Derivatives::laplacian, stored_as<Dense>(to_matrix(sigma)), truth);
    const auto gradients_used = [&]<class T>(const T& target) {
      auto at = detail::sized_evaluation(target, Derivatives::laplacian);
      calls = 0;
      target.evaluate(x, Derivatives::laplacian, stored_as<HessianOf<T>>(to_matrix(sigma)), at);
      expect_near(relative_error(to_matrix(at.hessian), to_matrix(truth.hessian)), 0, 1e-4);
      expect_near(relative_error(at.laplacian, truth.laplacian), 0, 1e-4);
      return calls;
    };
    const GradientOnly base{d, &calls};
    expect(gradients_used(finite_differences<Banded<1>>(base)) == 13);
    expect(gradients_used(finite_differences<Sparse>(
               base, stored_as<Sparse>(to_matrix(sigma)).pattern())) == 13);
    expect(gradients_used(finite_differences<Dense>(base)) == 1 + 4 * d);
  }
}

TEST_CASE("differences raise no alarm where an unknown has no curvature, and a wrong pattern does",
          "[models]") {
  const auto warning = [](double tie) {
    const auto quartic = autodiff(4, [tie](const VarVector& v) {
      Var total = tie * v[0] * v[3];
      for (Index i = 0; i < 4; ++i) total -= square(square(v[i])) / 4;
      return total;
    });
    const auto target = finite_differences<Banded<1>>(quartic);
    const detail::Evaluator<Banded<1>> evaluator(target);
    return detail::directional_warning(evaluator, Derivatives::laplacian,
                                       Vector{{1, 0.001, -1, 0.5}},
                                       Preconditioner<Banded<1>>(precision(tridiagonal(4, 2, 0))));
  };
  expect(warning(0).empty() && !warning(0.01).empty());
}

TEST_CASE("rows give one gradient, with a Hessian or without, and alone allocate nothing",
          "[models]") {
  Rng rng(5);
  Matrix design(301, 8);  // two tiles and a part, a group of columns and two more
  std::copy_n(normals(design.size(), rng).data(), design.size(), design.data());
  const auto target = sum_of_terms<Dense>(
      8, rows(
             design, [](auto eta, auto y) { return y * log(square(eta)); }, normals(301, rng)));
  const Vector x = normals(8, rng);
  auto curved = detail::sized_evaluation(target, Derivatives::hessian);
  auto plain = curved;
  target.evaluate(x, Derivatives::hessian, curved.hessian, curved);
  const long before = allocations;
  target.evaluate(x, Derivatives::gradient, curved.hessian, plain);
  expect(allocations == before);
  expect_near(plain.log_density, curved.log_density, 1e-10);
  expect_near(relative_error(plain.gradient, curved.gradient), 0, 1e-10);
}

}  // namespace
}  // namespace support
