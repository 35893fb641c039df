#include "command/simulated.hpp"

#include <fmala/core/text.hpp>
#include <fmala/random/rng.hpp>
#include <numbers>
#include <random>

namespace fmala::command {

std::string simulated_table() {
  Rng rng(/*seed=*/2024);
  std::normal_distribution<double> normal;
  std::string text = "clinic,month,programme,dose,cases\n";
  for (int clinic = 0; clinic < 12; ++clinic) {
    const double level = 2 + 0.4 * normal(rng);
    for (int month = 1; month <= 84; ++month) {
      const double dose = std::round(50 + 10 * normal(rng));
      const bool programme = month > 20 + 4 * clinic;
      const double eta = level + 0.01 * (dose - 50) - (programme ? 0.25 : 0) +
                         0.4 * std::sin(month / 15.0) +
                         0.3 * std::cos(std::numbers::pi * month / 6);
      const int cases = std::poisson_distribution<int>(std::exp(eta))(rng);
      text += detail::join({std::string(1, static_cast<char>('A' + clinic)), ",", month,
                            programme ? ",yes," : ",no,", dose, ",",
                            month <= 72 ? std::to_string(cases) : "NA", "\n"});
    }
  }
  return text;
}

}  // namespace fmala::command
