#pragma once

#include <string>

namespace fmala::command {

/// `fmala fit`, which is also the regression example. Its results go to output/`name` unless the
/// arguments say otherwise. Returns the exit status.
int fit_command(const std::string& name, int argc, char** argv);

}  // namespace fmala::command
