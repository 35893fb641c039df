#pragma once

#include <fmala/run/fit.hpp>

namespace example {

/// Prints a summary, and writes summary.csv and diagnostics.svg. Returns a row for every value.
fmala::Summary write_report(const fmala::Fit& fit, const std::filesystem::path& folder);

}  // namespace example
