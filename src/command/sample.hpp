#pragma once

namespace fmala::command {

/// `fmala sample`. Returns its exit status.
int sample_command(int argc, char** argv);

}  // namespace fmala::command
