#include "support/latent.hpp"

namespace support {
namespace {

TEST_CASE("a Cox model's density, survival, mean and draws are of one distribution", "[latent]") {
  const Index n = 300;
  const Vector times = 2 + wiggle(n).array().exp(),
               censored = tabulate(n, [](double i) { return std::fmod(i, 3) == 2; }),
               entry = cycle(n, 4) / 2;
  latent::Model model(latent::cox(times, {censored, entry, latent::Labels(cycle(n, 2))}),
                      {latent::intercept()});
  const Vector position = wiggle(model.dimension()) / 2 - detail::filled(model.dimension(), 0.8),
               values = reported(model.report_log_likelihood(), position);
  detail::RowLaw law = model.row_law();
  law.set_parameters(values.data() + law.first_parameter());
  law.set_predictor(0, values[0]);
  const detail::Likelihood& family = model.observations().family();
  Rng rng(1);
  for (const Index row : {0, 1, 2, 3}) {
    const detail::RowFacts facts = family.facts(row);
    const auto alive = [&](double time) {
      return law.chance_above(time, facts) / law.chance_above(entry[row], facts);
    };
    const double y = times[row], density = (alive(y - 1e-5) - alive(y + 1e-5)) / 2e-5;
    expect_near(values[model.indices("log_lik")[row]],
                std::log(censored[row] == 1 ? alive(y) : density), 1e-7);

    constexpr double step = 1e-3, draws = 20'000;
    double mean = entry[row], early = 0;
    for (double time = entry[row] + step / 2; !std::isnan(alive(time)); time += step)
      mean += step * alive(time);
    expect_near(law.mean(facts), mean, 2e-3 * mean);
    for (int k = 0; k < draws; ++k) early += law.draw(facts, rng) < 3 ? 1 / draws : 0;
    expect_near(early, 1 - alive(3), 4 * std::sqrt(0.25 / draws));
  }
  expect_true_gradient(model, position.head(model.dimension() - 1), position.tail(1));
  expect_error([&] { latent::cox(times, {-censored}); }, "on the right alone");
  expect_error([&] { latent::cox(times, {.entry = 2 * times}); }, "after its time");
}

}  // namespace
}  // namespace support
