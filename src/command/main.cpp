// The installed command. docs/regression.md is its manual.
#include "command/command.hpp"

int main(int argc, char** argv) { return fmala::command::run_command(argc, argv); }
