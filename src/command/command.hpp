#pragma once

namespace fmala::command {

/// The whole of the `fmala` command. Returns its exit status.
int run_command(int argc, char** argv);

}  // namespace fmala::command
