#include "support/latent.hpp"

namespace support {
namespace {

TEST_CASE("holding rows out takes away their log likelihood, and nothing else", "[latent]") {
  const Index n = 20;
  latent::Model whole(latent::negative_binomial(some_counts(n)),
                      {latent::intercept(), latent::group("g", cycle(n, 4))});
  whole.set_prior("sd_g", latent::prior::lognormal(0, 1)).report_log_likelihood();
  std::vector<bool> held_out(n);
  held_out[2] = held_out[11] = true;
  const Vector position = wiggle(7) / 2, values = reported(whole, position);
  const std::vector<Index> log_lik = whole.indices("log_lik");
  expect_near(field_density(whole.without_responses(held_out), position.head(2), position.tail(5)),
              field_density(whole, position.head(2), position.tail(5)) - values[log_lik[2]] -
                  values[log_lik[11]],
              1e-9);
}

TEST_CASE("with every row held out the draws are from the prior, unless that is flat",
          "[latent][slow]") {
  const Index n = 30;
  latent::Model model(latent::gaussian(wiggle(n)),
                      {latent::intercept(), latent::group("g", cycle(n, 5))});
  model.set_prior("intercept", latent::prior::normal(7, 2));
  model.set_prior("sigma", latent::prior::exponential(0.5))
      .set_prior("sd_g", latent::prior::gamma(3, 1));
  const Summary summary =
      sample(model.without_responses(std::vector(n, true)), {.seed = 1}).summary();
  const std::array means{7.0, 2.0, 3.0};
  for (std::size_t k = 0; k < means.size(); ++k)
    expect_near(summary.rows[k].mean, means.at(k), 4 * summary.rows[k].mcse_mean);
  const latent::Model trend(latent::gaussian(wiggle(n)),
                            {latent::intercept(), latent::rw2("t", cycle(n, n))});
  expect_error([&] { trend.without_responses(std::vector(n, true)); },
               "flat in 1 direction of rw2_t");
}

}  // namespace
}  // namespace support
