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

}  // namespace
}  // namespace support
