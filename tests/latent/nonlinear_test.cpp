#include "support/latent.hpp"

namespace support {
namespace {

TEST_CASE("a nonlinear eta that happens to be linear is the linear model", "[latent]") {
  const Index n = 150;
  const Vector x = wiggle(n, 2);
  const latent::Family counts = latent::poisson(some_counts(n));
  latent::Model curve(latent::nonlinear(
                          counts, [](auto a, auto b, auto at) { return a + b * at; },
                          latent::MeanParameter{"a", 0, 1}, latent::MeanParameter{"b", 0, 2},
                          latent::RowData{"x", x}),
                      {}, {{"a", {latent::intercept()}}, {"b", {latent::intercept()}}});
  latent::Model line(counts, {latent::linear("a", detail::filled(n, 1)), latent::linear("b", x)});
  const latent::Prior prior = latent::prior::normal(0, 3);
  curve.set_priors({"a_intercept", "b_intercept"}, prior);
  line.set_priors({"beta_a", "beta_b"}, prior);
  const double per = 2 / reported(line, vector({0, 1}))[1];  // between their units of b
  const Vector ours = vector({0.7, 0.1}), theirs = vector({0.7, 0.1 * per});
  expect_near(field_density(curve, {}, ours), field_density(line, {}, theirs), 1e-9);
  expect_near(field_precision(curve, {}, ours)(0, 1), per * field_precision(line, {}, theirs)(0, 1),
              1e-8);
  expect_near(reported(curve, ours)[curve.indices("eta")[140]], 0.7 + 0.2 * x[140], 1e-12);
}

TEST_CASE("the effects of a nonlinear parameter are reported in its own units", "[latent]") {
  const Index n = 6;
  const latent::Model model(latent::nonlinear(
                                latent::gaussian(wiggle(n)), [](auto a) { return a * a; },
                                latent::MeanParameter{"a", 100, 50}),
                            {}, {{"a", {latent::intercept(), latent::group("g", cycle(n, 3))}}});
  const Vector values = reported(model, wiggle(model.dimension()));
  const double a = values[0] + values[model.indices("a_r_g")[1]];
  expect_near(values[model.indices("eta")[1]], a * a, 1e-8);
}

TEST_CASE("a nonlinear eta has true gradients beside groups, a link and a predicted sd",
          "[latent]") {
  const Index n = 40;
  const Vector t = cycle(n, 8), y = 2 + 0.5 * wiggle(n).array();
  const latent::Model model(latent::nonlinear(
                                latent::with_link(latent::gaussian(y), latent::Link::sqrt),
                                [](auto top, auto rate, auto at) { return top * exp(-rate * at); },
                                latent::MeanParameter{"top", 2, 1},
                                latent::MeanParameter{"rate", 0.1, 0.1}, latent::RowData{"t", t}),
                            {},
                            {{"top", {latent::intercept(), latent::group("g", cycle(n, 5))}},
                             {"rate", {latent::intercept()}},
                             {"sigma", {latent::intercept(), latent::linear("t", t)}}});
  expect_true_gradient(model, vector({-1}), wiggle(9) / 5);
}

}  // namespace
}  // namespace support
