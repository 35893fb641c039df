#include "support/reference.hpp"

namespace support {
namespace {

template <class T>
T density_named(const std::string& name, const std::vector<T>& a) {
  if (name == "normal") return lpdf::normal(a[0], a[1], a[2]);
  if (name == "normal_lcdf") return lpdf::normal_lcdf(a[0], a[1], a[2]);
  if (name == "lognormal") return lpdf::lognormal(a[0], a[1], a[2]);
  if (name == "student_t") return lpdf::student_t(a[0], a[1], a[2], a[3]);
  if (name == "cauchy") return lpdf::cauchy(a[0], a[1], a[2]);
  if (name == "exponential") return lpdf::exponential(a[0], a[1]);
  if (name == "gamma") return lpdf::gamma(a[0], a[1], a[2]);
  if (name == "beta") return lpdf::beta(a[0], a[1], a[2]);
  if (name == "weibull") return lpdf::weibull(a[0], a[1], a[2]);
  if (name == "poisson_log") return lpdf::poisson_log(a[0], a[1]);
  if (name == "bernoulli_logit") return lpdf::bernoulli_logit(a[0], a[1]);
  if (name == "bernoulli_probit") return lpdf::bernoulli_probit(a[0], a[1]);
  if (name == "binomial_logit") return lpdf::binomial_logit(a[0], a[1], a[2]);
  return lpdf::neg_binomial_2_log(a[0], a[1], a[2]);
}

TEST_CASE("log densities and their derivatives match high-precision values into the tails",
          "[models]") {
  for (const auto& row : read_json(FMALA_TESTS_DIR "/reference/lpdf.json")) {
    INFO(row.dump());
    const std::string name = row[0];
    const std::vector<double> point = row[1];
    const std::size_t k = row[2];
    const std::vector<double> exact = row[4];
    const auto along = [&]<class T>(const T& u) {
      std::vector<T> arguments(point.begin(), point.end());
      arguments[k] = row[3] ? point[k] * exp(u) : point[k] + u;
      return density_named(name, arguments);
    };
    const auto taped = autodiff(1, [&](const VarVector& u) { return along(u[0]); });
    Evaluation<Dense> at = detail::sized_evaluation(taped, Derivatives::laplacian);
    taped.evaluate(vector({0}), Derivatives::laplacian, detail::identity_like(Dense(1)), at);
    const std::array on_tape{at.log_density, at.gradient[0], at.hessian(0, 0), at.laplacian[0]};
    const auto in_term = along(Taylor<1, 3>::variable(detail::simd::Pack{}, 0));

    // Rounding an argument moves each derivative by a share of the next. In the log of a positive
    // argument, a derivative that vanishes does so to the rounding of the first.
    const auto tolerance = [&](int order) {
      return 1e-11 * std::abs(exact[order]) + 1e-14 * std::abs(exact[std::min(order + 1, 3)]) +
             (row[3] && order > 0 ? 1e-13 + 1e-15 * std::abs(exact[1]) : 1e-300);
    };
    expect_near(density_named(name, point), exact[0], tolerance(0));
    for (int order = 0; order < 4; ++order) {
      expect_near(on_tape[order], exact[order], tolerance(order));
      expect_near(in_term[order][0], exact[order], tolerance(order));
    }
  }
}

TEST_CASE("log densities know their supports", "[models]") {
  for (const double outside :
       {lpdf::lognormal(0, 0, 1), lpdf::exponential(-1, 1), lpdf::gamma(-1, 2, 1),
        lpdf::gamma(0, 50, 1), lpdf::beta(1.5, 2, 2), lpdf::beta(1, 40, 40),
        lpdf::weibull(-1, 2, 1), lpdf::poisson_log(-1, 0), lpdf::poisson_log(1.5, 0),
        lpdf::poisson_log(1, -inf), lpdf::bernoulli_logit(2, 0), lpdf::bernoulli_probit(0.5, 0),
        lpdf::binomial_logit(4, 3, 0), lpdf::neg_binomial_2_log(-1, 0, 1)})
    expect_near(outside, -inf, 0);
  for (const double impossible :
       {lpdf::normal(0, 0, -1), lpdf::normal_lcdf(0, 0, -1), lpdf::student_t(0, -2.5, 0, 1),
        lpdf::gamma(1, -1.5, 1), lpdf::beta(0.5, -1.5, 3), lpdf::neg_binomial_2_log(0, 0, -1)})
    expect(std::isnan(impossible));
  for (const double edge :
       {lpdf::gamma(0, 1, 1), lpdf::beta(0, 1, 1), lpdf::beta(1, 1, 1), lpdf::weibull(0, 1, 1),
        lpdf::poisson_log(0, -inf), lpdf::binomial_logit(0, 0, 3), lpdf::binomial_logit(5, 5, inf),
        lpdf::neg_binomial_2_log(0, -inf, 2), lpdf::normal_lcdf(inf, 0, 1)})
    expect_near(edge, 0, 1e-14);
}

TEST_CASE("log densities mix numbers, data and arguments in terms, and sum over vectors",
          "[models]") {
  const std::vector<int> counts{0, 3, 700, 1, 12, 255, 256, 4, 9};
  const Vector x = vector({-1, 1, 6.5, 0.2, 2, 5.5, 5.6, 1.1, 2.3});
  const auto terms = sum_of_terms<Diagonal>(
      9, sites(
             [](auto eta, auto y) {
               return lpdf::poisson_log(y, eta) + lpdf::neg_binomial_2_log(y, eta, 3) +
                      lpdf::binomial_logit(y, 800, eta) + lpdf::gamma(2, y + 1, exp(eta));
             },
             counts));
  const auto taped = autodiff(9, [&](const VarVector& eta) {
    return lpdf::poisson_log(counts, eta) + lpdf::neg_binomial_2_log(counts, eta, 3) +
           lpdf::binomial_logit(counts, 800, eta) +
           lpdf::gamma(2, detail::to_vector(counts).array() + 1, eta.array().exp());
  });
  expect_near(terms.log_density(x), taped.log_density(x), 1e-10);
  expect(check_derivatives(terms, x).ok());
  expect_near(lpdf::normal(vector({0, 1}), 0, 1), -0.5 - detail::log_two_pi, 1e-15);
  expect_error([&] { lpdf::normal(x, vector({0, 1}), 1); }, "9 entries and another 2");
}

TEST_CASE("a negative binomial that is nearly Poisson has the right posterior", "[models][slow]") {
  const auto target = autodiff(1, [](const VarVector& log_phi) {
    return lpdf::neg_binomial_2_log(std::vector{4, 6, 5, 3, 7, 5, 4, 6, 5, 5, 2, 8}, std::log(5),
                                    exp(log_phi[0])) +
           lpdf::exponential(exp(-log_phi[0] / 2), 1) - log_phi[0] / 2;
  });
  const Fit fit =
      sample(target, Fmala{},
             {.derived = {{"deviation", [](const Vector& x) { return square(x[0] - 4.80); }}}});
  expect_near(z_score(fit, "x[1]", 4.80), 0, 4);
  expect_near(z_score(fit, "deviation", 2.29 * 2.29), 0, 4);
}

}  // namespace
}  // namespace support
