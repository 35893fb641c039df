#include "support/latent.hpp"

namespace support {
namespace {

void expect_true_whole_gradient(const latent::Model& model) {
  const detail::Evaluator<Diagonal> density = model.whole_density(/*wanted=*/true).value();
  const Vector x = wiggle(model.dimension(), 3) / 2;
  Evaluation<Diagonal> at = detail::sized_evaluation(density, Derivatives::gradient);
  density.evaluate(x, Derivatives::gradient, at);
  for (Index j = 0; j < x.size(); ++j) {
    const Vector step = 1e-5 * detail::unit_vector(x.size(), j);
    const double slope = (density.log_density(x + step) - density.log_density(x - step)) / 2e-5;
    expect_near(at.gradient[j], slope, 1e-5 * (1 + std::abs(slope)));
  }
}

TEST_CASE("a monotonic effect is its mean step times the shares up to a level", "[latent]") {
  const Index n = 40;
  const latent::Model model(latent::negative_binomial(some_counts(n)),
                            {latent::intercept(), latent::monotonic("x", cycle(n, 5))});
  const Vector values = reported(model, wiggle(model.dimension()));
  const std::vector<Index> shares = model.indices("simo_x"), eta = model.indices("eta");
  double total = 0;
  for (std::size_t level = 0; level < 5; ++level) {
    expect_near(values[eta[level]], values[0] + values[1] * 4 * total, 1e-12);
    if (level < 4) total += values[shares[level]];
  }
  expect_near(total, 1, 1e-12);
  expect_true_whole_gradient(
      latent::Model(latent::negative_binomial(some_counts(n)),
                    {latent::intercept(), latent::monotonic("x", cycle(n, 5)),
                     latent::rw1("t", cycle(n, 7)), latent::group("g", cycle(n, 3))}));
  expect_error([&] { sample(model, Mala{}, {}); }, "no sampler by name");
}

TEST_CASE("the horseshoe takes more columns than rows, and has a true gradient", "[latent]") {
  const Index n = 9;
  std::vector<latent::Slope> columns;
  for (int j = 1; j <= 13; ++j) columns.push_back({"x" + std::to_string(j), wiggle(n, j)});
  latent::Model model(latent::gaussian(wiggle(n, 0.3)),
                      {latent::intercept(), latent::horseshoe(columns, 2)});
  expect_true_whole_gradient(model);
  const Vector values = reported(model, wiggle(model.dimension()));
  double eta = values[0];
  for (Index j = 0; j < 13; ++j) eta += values[j + 1] * columns[j].x.values[4];
  expect_near(values[model.indices("eta")[4]], eta, 1e-12);
  expect_error([&] { model.set_prior("beta_x1", latent::prior::normal(0, 1)); },
               "has the prior horseshoe(2)");
}

}  // namespace
}  // namespace support
