#include <iostream>

#include "program/command_line.hpp"
#include "wider_calibration.hpp"

int main(int argc, char** argv) {
  fmala::command::CommandLine line("Simulation-based calibration of the latent Gaussian models.");
  std::ptrdiff_t replicates = 2000;
  line.add("--replicates", replicates, "Data sets for each case");
  return line.run(argc, argv, [&] {
    const auto passes = [&](const calibration::Case& which) {
      const auto [z, name] = calibration::worst_z(which, static_cast<int>(replicates), 10);
      std::cout << which.name << ": at worst " << fmala::detail::fixed(z, 1)
                << " standard errors, for " << name << std::endl;
      return z < 4;
    };
    const std::vector<calibration::Case> cases = calibration::all_cases();
    const auto passed = std::count_if(cases.begin(), cases.end(), passes);
    return !passes(calibration::broken) && passed == std::ssize(cases) ? 0 : 1;
  });
}
