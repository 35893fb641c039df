#include "multilevel_models.hpp"
#include "support/mixing.hpp"
#include "support/stan.hpp"

namespace support {
namespace {

TEST_CASE("no sd of the radon model sticks near zero", "[posteriors][data]") {
  const auto homes = data_set("radon.csv");
  if (!homes) return;
  const auto model = multilevel::radon(vector(homes->numbers(0)), vector(homes->numbers(1)),
                                       multilevel::from_one(homes->numbers(2)));
  for (std::uint64_t seed = 1; seed <= seeds(3); ++seed) {
    const Summary summary =
        sample(model, {.draws = 2500, .seed = seed, .keep = {0, 1, 2, 3, 4}}).summary();
    INFO(summary);
    expect(mixes(summary));
    for (const Statistics& s : summary.rows) expect(s.ess_tail > 1000);
    expect_stans_answer(summary, "radon.csv");
  }
}

TEST_CASE("two-parameter item response mixes, with the slopes in the field or not",
          "[posteriors][data]") {
  const auto answers = data_set("test_items.csv");
  if (!answers) return;
  const Vector correct = vector(answers->numbers(0));
  const multilevel::Groups item = multilevel::from_one(answers->numbers(1));
  const multilevel::Groups person = multilevel::from_one(answers->numbers(2));
  const Summary summary = sample(multilevel::two_parameter(correct, item, person),
                                 {.chains = 2, .draws = 9000, .keep = {0, 1, 2, 3}})
                              .summary();
  INFO(summary);
  expect(mixes(summary));
  expect_stans_answer(summary, "test_items.csv");

  const auto by_slopes = multilevel::two_parameter_by_slopes(correct, item, person);
  const Fit starts = sample(by_slopes, {.warmup = 0, .draws = 1, .keep = {1}});
  expect(starts.variable("s_a").minCoeff() > 0.05);
  expect_stans_answer(
      sample(by_slopes, {.chains = 1, .draws = 2500, .keep = {0, 1, 2, 23}}).summary(),
      "test_items.csv");
}

}  // namespace
}  // namespace support
