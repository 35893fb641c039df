#include <fmala/stan.hpp>

#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("a Stan library is a target, with Stan's names and its generated quantities",
          "[formula]") {
  const StanModel model(FMALA_TINY_STAN, R"({"rate": 4})");
  const Fit fit = sample(
      model, {.draws = 1000, .threads = 2, .initial = model.to_unconstrained(R"({"time": 3})")});
  expect(fit.names() == std::vector<std::string>{"time", "pair[1,1]", "pair[1,2]", "noise"});
  expect_near(z_score(fit, "pair[1,2]", 0.5), 0, 4);
  expect_near(z_score(fit, "noise", 0.5), 0, 4);
  expect(std::abs(z_score(fit, "time", 0.3)) > 4, "another rate must show");
}

TEST_CASE("what a Stan library cannot do is told in its own words", "[formula]") {
  expect_error([] { StanModel(FMALA_TINY_STAN, "{}").dimension(); }, "rate must be at least 0");
  expect_error([] { StanModel("missing.so").dimension(); }, "cannot load 'missing.so'");
  const StanModel model(FMALA_TINY_STAN, R"({"rate": 0})");
  expect_error([&] { model.to_unconstrained(R"({"time": -1})"); }, "time must be positive");
  expect_error([&] { model.log_density(vector({1, 2})); }, "a point of size 2");
  expect(model.log_density(vector({1})) == -inf &&
         model.last_error() == "the rate must be positive");
}

}  // namespace
}  // namespace support
