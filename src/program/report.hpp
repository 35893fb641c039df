#pragma once

#include <fmala/run/fit.hpp>

namespace fmala::command {

/// Prints a summary, and writes summary.csv and diagnostics.svg. Returns a row for every value.
Summary write_report(const Fit& fit, Summary kept, const std::filesystem::path& folder);

}  // namespace fmala::command
