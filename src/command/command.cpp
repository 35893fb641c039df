#include "command/command.hpp"

#include <iostream>
#include <string_view>

#include "command/fit.hpp"
#include "command/sample.hpp"

namespace fmala::command {

int run_command(int argc, char** argv) {
  constexpr std::string_view usage =
      "usage: fmala fit --data FILE --formula TEXT [--family NAME] [--output DIR]\n"
      "       fmala sample --model LIBRARY [--data FILE.json] [--output DIR]\n"
      "The first fits a regression model to a table, and the second samples a compiled Stan "
      "program.\n"
      "`fmala fit --help` and `fmala sample --help` list every option.\n";
  const std::string_view word = argc > 1 ? argv[1] : "";
  if (word == "fit") {
    std::string name = "fmala fit";
    argv[1] = name.data();
    return fit_command("fit", argc - 1, argv + 1);
  }
  if (word == "sample") {
    std::string name = "fmala sample";
    argv[1] = name.data();
    return sample_command(argc - 1, argv + 1);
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
