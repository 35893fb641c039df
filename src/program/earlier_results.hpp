#pragma once

#include <fmala/run/options.hpp>

// What becomes of a folder's results when --overwrite begins another run in it.
namespace fmala::command {

inline constexpr const char* saved_fit = "fit.fmala";
/// The name that the earlier saved fit has, until the new one is whole.
inline constexpr const char* replaced_fit = "replaced.fmala";

/// The same sinks. Once every setting has been accepted, and before anything of the new run is
/// written, they clear the folder of the earlier run, with these `results`.
SinkFactory clearing_first(SinkFactory sinks, std::filesystem::path folder,
                           std::vector<std::string> results);

}  // namespace fmala::command
