#include "support/latent.hpp"

namespace support {
namespace {

/// `exact(y, eta, theta)` is the family's definition. Row 3 is missing.
void check_family(const std::function<latent::Family(const Vector&)>& make, Vector y,
                  const std::function<double(double, double, const double*)>& exact,
                  bool concave = true) {
  const Index n = y.size();
  y[2] = nan;
  const Vector offset = wiggle(n, 3);
  latent::Model model(
      make(y), {latent::intercept(), latent::linear("x", wiggle(n, 2)), latent::offset(offset)});
  model.report_log_likelihood();
  for (const auto& [name, text] : model.priors())
    model.set_prior(name, {[](double /*value*/) { return 0.0; }});
  const Index k = model.parameters().dimension();
  const std::vector<Index> eta = model.indices("eta");
  const std::vector<Index> log_lik = model.indices("log_lik");
  expect(std::ssize(eta) == n && std::ssize(log_lik) == n - 1);

  const Vector position = 0.3 * wiggle(k + 2);
  const Vector values = reported(model, position);
  double total = 0;
  for (Index row = 0; row < n - 1; ++row) {
    const Index i = row < 2 ? row : row + 1;
    total += values[log_lik[row]];
    expect_near(values[log_lik[row]], exact(y[i], values[eta[i]] + offset[i], &values[2]), 1e-9);
  }
  const auto field = model.conditional(detail::slice(position, 0, k)).field;
  const Vector x = detail::slice(position, k, 2);
  expect_near(field.log_density(x), total, 1e-8);

  for (const char* name : {"intercept", "beta_x"})
    model.set_prior(name, latent::prior::normal(1, 2));
  const auto proper = model.conditional(detail::slice(position, 0, k)).field;
  const Sparse sigma = stored_as<Sparse>(Matrix::Constant(2, 2, 0.3) + Matrix::Identity(2, 2));
  detail::DerivativeChecker<Sparse> checker(proper, Derivatives::laplacian, x, sigma);
  expect(checker.along(wiggle(2), Derivatives::gradient).ok());
  for (const Derivatives which : {Derivatives::hessian, Derivatives::laplacian})
    expect(!concave || checker.along(wiggle(2), which).ok());
}

TEST_CASE("each family has its definition's log likelihood, and its derivatives", "[latent]") {
  constexpr Index n = 140;  // more than a tile
  const Vector counts = some_counts(n);
  const Vector trials = detail::filled(n, 20);
  const Vector positive = tabulate(n, [](double i) { return std::exp(std::sin(i)); });
  const auto successes = [](double y, double p) {
    return std::lgamma(21) - std::lgamma(y + 1) - std::lgamma(21 - y) + y * std::log(p) +
           (20 - y) * std::log1p(-p);
  };
  check_family(latent::gaussian, 30 * wiggle(n),
               [](double y, double eta, const double* t) { return lpdf::normal(y, eta, t[0]); });
  check_family(
      latent::student, 30 * wiggle(n),
      [](double y, double eta, const double* t) { return lpdf::student_t(y, t[1], eta, t[0]); },
      false);
  check_family(latent::gamma, positive, [](double y, double eta, const double* t) {
    return lpdf::gamma(y, t[0], t[0] * std::exp(-eta));
  });
  check_family(latent::poisson, counts,
               [](double y, double eta, const double* /*t*/) { return lpdf::poisson_log(y, eta); });
  check_family(latent::negative_binomial, counts, [](double y, double eta, const double* t) {
    return lpdf::neg_binomial_2_log(y, eta, 1 / square(t[0]));
  });
  check_family(
      [&](const Vector& y) { return latent::binomial(y, trials); }, counts,
      [&](double y, double eta, const double* /*t*/) { return successes(y, logistic(eta)); });
  check_family([&](const Vector& y) { return latent::probit(y, trials); }, counts,
               [&](double y, double eta, const double* /*t*/) {
                 return successes(y, detail::normal_cdf(eta));
               });
  check_family(
      [](const Vector& y) {
        return latent::family(y, [](auto eta, auto time) { return eta - time * exp(eta); });
      },
      positive,
      [](double y, double eta, const double* /*t*/) {
        return lpdf::exponential(y, std::exp(eta));
      });
}

TEST_CASE("new responses have their family's mean and variance", "[latent]") {
  constexpr Index n = 4000;
  const Vector y = cycle(n, 3) + detail::filled(n, 1);
  const Vector trials = detail::filled(n, 4);
  const auto check = [&](const latent::Family& family, const std::vector<double>& theta,
                         double mean, double variance) {
    const latent::Model model(family,
                              {latent::intercept(), latent::offset(detail::filled(n, 0.25))});
    Vector values = detail::filled(std::ssize(model.names()), 0.75);
    std::copy(theta.begin(), theta.end(), &values[1]);
    Rng rng(1);
    const Vector errors = model.predict(values, rng) - detail::filled(n, mean);
    expect_near(detail::mean(detail::all(errors)), 0, 4 * std::sqrt(variance / n));
    expect_near(detail::dot(errors, errors) / n / variance, 1,
                4 * std::sqrt(5.0 / n));  // a kurtosis up to 6
  };
  const double e = std::numbers::e;
  check(latent::gaussian(y), {2}, 1, 4);
  check(latent::student(y), {2, 10}, 1, 5);
  check(latent::gamma(y), {3}, e, e * e / 3);
  check(latent::poisson(y), {}, e, e);
  check(latent::negative_binomial(y), {0.5}, e, e + e * e / 4);
  check(latent::binomial(y, trials), {}, 4 * logistic(1.0), 4 * logistic(1.0) * logistic(-1.0));
  check(latent::probit(y, trials), {}, 4 * 0.841345, 4 * 0.841345 * 0.158655);
}

TEST_CASE("a response that its family cannot have is refused with its row", "[latent]") {
  using Numbers = std::vector<double>;
  expect_error([] { latent::poisson(Numbers{1, -2}); }, "row 2 is -2");
  expect_error([] { latent::negative_binomial(Numbers{1.5}); }, "a whole number");
  expect_error(
      [] {
        latent::binomial(Numbers{1, 3}, Numbers{2, 2});
      },
      "row 2 has 3 successes in 2");
  expect_error([] { latent::probit(Numbers{1, 0}, Numbers{2}); }, "1 trials for 2");
  expect_error([] { latent::gamma(Numbers{1, 0}); }, "must be positive");
  expect_error([] { latent::gaussian(Numbers{0.1, 0.1, 0.1, nan}); }, "the same in every row");
  expect_error([] { latent::student(Numbers{1, inf}); }, "must be finite");
  expect_error([] { latent::gaussian(Numbers{nan}); }, "no row has a response");
}

TEST_CASE("a family's expected response is the mean of its draws", "[latent]") {
  const Vector y = some_counts(6);
  const Vector trials = detail::filled(6, 20);
  const Vector positive = detail::plus_scaled(y, 1, trials);
  for (const latent::Family& family :
       {latent::gaussian(y), latent::student(y), latent::poisson(y), latent::negative_binomial(y),
        latent::binomial(y, trials), latent::probit(y, trials), latent::gamma(positive)}) {
    const latent::Model model(family, {latent::intercept(), latent::offset(wiggle(6))});
    const Vector values = reported(model, detail::filled(model.dimension(), 0.1));
    const double expected = model.expected_response(values)[1];
    Rng rng(1);
    constexpr int draws = 2000;
    double total = 0;
    double squares = 0;
    for (int k = 0; k < draws; ++k) {
      const double error = model.predict(values, rng)[1] - expected;
      total += error;
      squares += error * error;
    }
    expect_near(total / std::sqrt(squares), 0, 4);
  }
}

}  // namespace
}  // namespace support
