// `./run example regression`, which is `fmala fit` under its first name.
#include "command/fit.hpp"

int main(int argc, char** argv) { return fmala::command::fit_command("regression", argc, argv); }
