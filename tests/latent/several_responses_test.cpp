#include "support/latent.hpp"

namespace support {
namespace {

Vector with_gaps(Vector y, const std::vector<Index>& rows) {
  for (const Index row : rows) y[row] = NAN;
  return y;
}

double value_named(const latent::Model& model, const Vector& values, const std::string& name) {
  const std::vector<std::string> names = model.names();
  return values[std::find(names.begin(), names.end(), name) - names.begin()];
}

double log_normal(double y, double mean, double sd) {
  return -std::log(sd) - (detail::log_two_pi + std::pow((y - mean) / sd, 2)) / 2;
}

TEST_CASE("independent responses have the sum of their own models' densities", "[latent]") {
  const Index n = 150;
  const std::vector<latent::Component> terms{latent::intercept(),
                                             latent::linear("x", wiggle(n, 2))};
  const latent::Family heights = latent::gaussian(with_gaps(wiggle(n), {0, 7})),
                       counts = latent::negative_binomial(with_gaps(some_counts(n), {7, 9}));
  latent::Model both({{"h", heights, terms}, {"c", counts, terms}});
  const latent::Model one(heights, terms), other(counts, terms);
  const Vector x = vector({0.1, -0.2, 0.3, 0.2}), theta = vector({0.2, -0.4});
  expect_near(field_density(both, theta, x),
              field_density(one, vector({0.2}), vector({0.1, -0.2})) +
                  field_density(other, vector({-0.4}), vector({0.3, 0.2})),
              1e-9);
  expect_true_gradient(both, theta, x);
  expect_near(field_precision(both, theta, x)(3, 2),
              field_precision(other, vector({-0.4}), vector({0.3, 0.2}))(1, 0), 1e-9);
  expect(both.names()[5] == "c_overdispersion" && both.indices("c_eta").size() == n);
  expect(both.report_log_likelihood().indices("log_lik").size() == n - 1);
  expect_error(
      [&] {
        latent::Model({{"h", heights, terms}, {"c", counts, terms}}, latent::Residuals::correlated);
      },
      "need the family gaussian");
}

TEST_CASE("two Gaussian responses are bivariate normal, and a row that lacks one keeps the other",
          "[latent]") {
  const Index n = 140;
  const std::vector<latent::Component> terms{latent::intercept(),
                                             latent::linear("x", wiggle(n, 2))};
  const Vector a = with_gaps(1000 * wiggle(n), {1}), b = wiggle(n, 3);
  latent::Model model({{"a", latent::gaussian(a), terms}, {"b", latent::gaussian(b), terms}},
                      latent::Residuals::correlated);
  model.report_log_likelihood();
  const Vector theta = vector({0.2, -0.4, 1}), x = vector({0.1, -0.2, 0.3, 0.2});
  const Vector values = reported(model, vector({0.2, -0.4, 1, 0.1, -0.2, 0.3, 0.2}));
  const auto at = [&](const std::string& name) { return value_named(model, values, name); };
  const double r = at("rescor_a_b"), z = (a[0] - at("a_eta[1]")) / at("a_sigma");
  expect_near(at("log_lik[1]"),
              log_normal(a[0], at("a_eta[1]"), at("a_sigma")) +
                  log_normal(b[0], at("b_eta[1]") + r * z * at("b_sigma"),
                             at("b_sigma") * std::sqrt(1 - r * r)),
              1e-10);
  expect_near(at("log_lik[2]"), log_normal(b[1], at("b_eta[2]"), at("b_sigma")), 1e-10);
  expect_true_gradient(model, theta, x);
  // With constant sds the density is quadratic, and Fisher's information is its Hessian.
  const Vector step = wiggle(4);
  expect_near(field_density(model, theta, x + step) + field_density(model, theta, x - step) -
                  2 * field_density(model, theta, x),
              -step.dot(field_precision(model, theta, x) * step), 1e-6);

  Rng rng(1);
  const Vector means = model.expected_response(values);
  double products = 0;
  constexpr int sets = 100;
  for (int k = 0; k < sets; ++k) {
    const Vector noise = model.predict(values, rng) - means;
    products += noise.head(n).dot(noise.tail(n)) / (at("a_sigma") * at("b_sigma") * n * sets);
  }
  expect_near(products, r, 4 * std::sqrt((1 + r * r) / (n * sets)));
}

TEST_CASE("one common correlation of residuals is a varying intercept, integrated out",
          "[latent]") {
  const Index n = 12;
  const Vector y = with_gaps(wiggle(n), {3}), subjects = cycle(n, 3),
               visits = tabulate(n, [](double i) { return std::floor(i / 3); });
  latent::Model model(latent::gaussian(y),
                      {latent::intercept(), latent::compound_symmetry("t", visits, subjects)});
  const Vector values = reported(model.report_log_likelihood(), vector({0.2, 0.5, 0.1}));
  const double mean = values[0], sigma = values[1], r = values[2];
  const double shrinking = r / (1 + r), others = y[6] + y[9] - 2 * mean;
  expect_near(value_named(model, values, "log_lik[1]"),
              log_normal(y[0], mean + shrinking * others, sigma * std::sqrt(1 - 2 * r * shrinking)),
              1e-10);

  const latent::Model free(latent::gaussian(y),
                           {latent::intercept(), latent::unstructured("t", visits, subjects)},
                           {{"sigma", {latent::intercept(), latent::factor("t", visits)}}});
  expect(free.names()[10] == "cor_t_2_3");
  expect_true_gradient(free, wiggle(6) / 2, wiggle(5, 2) / 4);
  expect_error(
      [&] {
        latent::Model(latent::gaussian(y),
                      {latent::intercept(), latent::unstructured("t", subjects, subjects)});
      },
      "has two rows at the visit");
}

}  // namespace
}  // namespace support
