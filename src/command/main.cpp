// The installed command. docs/start/regression.md is its manual.
#include <fmala/core/system/process.hpp>
#include "command/command.hpp"

int main(int argc, char** argv) {
  return fmala::detail::os::in_utf8(argc, argv, fmala::command::run_command);
}
