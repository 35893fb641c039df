#pragma once

#include <fmala/latent.hpp>

namespace support {

/// The model of fixtures/checkpoints/latent_a65ecab. Each of its default priors has changed since:
/// it has coefficients, an offset, and varying slopes on years.
inline fmala::latent::Model model_of_stored_run() {
  std::vector<double> y, year, known, group, arm;
  for (int i = 0; i < 40; ++i) {
    year.push_back(2000 + i % 10);
    known.push_back(10 * std::cos(i));
    group.push_back(std::floor(i / 10.0));
    arm.push_back(i % 3);
    y.push_back(known.back() + std::sin(i * i) + group.back() * (i % 10) / 5);
  }
  using namespace fmala::latent;
  Model model(gaussian(y), {intercept(), linear("year", year), factor("arm", arm), offset(known),
                            fmala::latent::group("g", group, {.slopes = {{"year", year}}})});
  return model.set_prior("beta_arm_1", prior::normal(0, 1));
}

}  // namespace support
