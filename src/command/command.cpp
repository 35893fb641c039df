#include "command/command.hpp"

#include <iostream>
#include <string_view>

#include "command/fit.hpp"

namespace fmala::command {

int run_command(int argc, char** argv) {
  constexpr std::string_view usage =
      "usage: fmala fit --data FILE --formula TEXT [--family NAME] [--output DIR]\n"
      "Fits a regression model to a table. `fmala fit --help` lists every option.\n";
  const std::string_view word = argc > 1 ? argv[1] : "";
  if (word == "fit") {
    std::string name = "fmala fit";
    argv[1] = name.data();
    return fit_command("fit", argc - 1, argv + 1);
  }
  if (word == "--version") {
    std::cout << "fmala " FMALA_RELEASE "\n";
    return 0;
  }
  const bool asked = word == "--help" || word == "-h" || word == "help";
  (asked ? std::cout : std::cerr) << usage;
  return asked ? 0 : 2;
}

}  // namespace fmala::command
