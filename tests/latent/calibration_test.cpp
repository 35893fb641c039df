#include "support/support.hpp"
#include "wider_calibration.hpp"

namespace support {
namespace {

TEST_CASE("the families, components and moves without a reference are calibrated",
          "[latent][slow]") {
  for (const calibration::Case& which : calibration::all_cases()) {
    const auto [z, name] = calibration::worst_z(which, 50, 3);
    INFO(which.name << ": " << name);
    expect_near(z, 0, 4);
  }
  expect(calibration::worst_z(calibration::broken, 50, 3).first > 8);
}

}  // namespace
}  // namespace support
