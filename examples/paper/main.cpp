// Every experiment of Durmus, Roberts, Vilmart and Zygalakis (2017), and a few more.
#include <iomanip>

#include "ergodicity.hpp"
#include "hybrids.hpp"
#include "program/command_line.hpp"
#include "scaling.hpp"

int main(int argc, char** argv) {
  fmala::command::CommandLine program(
      "Reproduces the experiments of the fMALA paper, as CSV and SVG files.");
  paper::Study study;
  std::string folder = "output/paper";
  bool overwrite = false;
  program.add("--output", folder, "Folder for the results");
  program.add("--seed", study.seed, "Random seed");
  program.add("--quick", study.quick, "Short runs and smaller dimensions");
  program.add("--overwrite", overwrite, "Replace results that are in the output folder");

  return program.run(argc, argv, [&] {
    study.folder = folder;
    if (!overwrite && std::filesystem::exists(study.folder / "claims.csv")) {
      throw std::runtime_error(
          "'" + folder + "' already holds results; add --overwrite, or choose another --output");
    }
    std::filesystem::create_directories(study.folder);
    const std::vector<std::pair<const char*, void (*)(paper::Study&)>> experiments{
        {"Efficiency against acceptance on the double well", paper::double_well_efficiency},
        {"The transient from the origin", paper::transient},
        {"Autocorrelation", paper::autocorrelations},
        {"Efficiency on the non-product targets", paper::non_product_efficiency},
        {"Ergodicity from far in the tails", paper::ergodicity},
        {"The optimal step against the dimension", paper::optimal_steps},
        {"Acceptance at the optimal l", paper::limiting_acceptance},
        {"The gbOMA preset on the double well", paper::preset_efficiency}};
    int number = 0;
    std::cout << std::setprecision(4) << std::unitbuf;
    for (const auto& [title, run] : experiments) {
      std::cout << '[' << ++number << '/' << experiments.size() << "] " << title << '\n';
      run(study);
    }
    study.claims.write(study.folder / "claims.csv");
    std::cout << "Results are in " << folder << '\n';
    return 0;
  });
}
