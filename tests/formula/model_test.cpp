#include <fmala/formula.hpp>

#include "support/support.hpp"

namespace support {
namespace {

fmala::formula::Frame small_trial() {
  using fmala::formula::Column;
  return {{Column::numbers("y", {1, 4, 2, NAN, 5, 3, 0, 6}),
           Column::numbers("x", {1, 2, 3, 4, 1, NAN, 2, 5}),
           Column::factor("f", {"low", "high"}, {0, 1, 0, 1, 0, 1, 0, 1}),
           Column::text("g", {"a", "a", "b", "b", "c", "c", "c", "a"})}};
}

TEST_CASE("a model's layout finds each term's values among its names", "[formula]") {
  const fmala::formula::Model model({"y ~ f:log(x) + (0 + x | g); sigma ~ (1 | g)"}, small_trial());
  const auto layout = model.layout();
  const auto& parts = layout[0].coefficients[2].parts;
  expect(parts[0].variable == "f" && parts[0].level == "high" && parts[1].variable == "log(x)" &&
         parts[1].level.empty());
  const std::vector<std::string> names = model.names();
  expect(names[layout[0].groups[0].first_sd] == "sd_g_x" &&
         names[layout[1].groups[0].first_effect + 2] == "sigma_r_g[c]");
  expect(model.observed_responses() == std::vector<double>{1, 4, 2, 5, 0, 6});
}

TEST_CASE("a result of any density is completed, saved and loaded", "[formula]") {
  using fmala::formula::Result;
  const Fit fit = fmala::sample(fmala::models::double_well(3), fmala::Mala{},
                                {.chains = 2, .warmup = 50, .draws = 60});
  const std::string bytes = Result(fit, fmala::formula::full_summary(fit, {})).bytes();
  Result loaded = Result::from_bytes(bytes, "a");
  expect(loaded.draws(61, 2) == fit.draws(1)(1, 2) && std::isnan(loaded.summary["x[3]"].rhat));
  loaded.complete_summary();
  expect(loaded.summary["x[3]"].rhat == fit.summary()["x[3]"].rhat);
  expect_error([&] { Result::from_bytes(bytes.substr(0, 900), "a"); },
               "cannot load 'a': it is truncated");
  expect_error([&] { loaded.diagnostics({"x[4]"}); }, "is named 'x[4]'");
}

}  // namespace
}  // namespace support
