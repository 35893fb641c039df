// `./run example regression`, which is `fmala fit` under its first name.
#include <fmala/core/system/process.hpp>
#include <functional>
#include "command/fit.hpp"

int main(int argc, char** argv) {
  return fmala::detail::os::in_utf8(argc, argv,
                                    std::bind_front(fmala::command::fit_command, "regression"));
}
