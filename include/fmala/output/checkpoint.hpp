#pragma once

#include <optional>

#include "fmala/output/sealed_file.hpp"

namespace fmala::detail {

inline constexpr FileFormat checkpoint_format{"FMALACKP", "checkpoint", 2};

/// A setting that must be the same now as when the checkpoint was written.
[[gnu::cold]] inline void transfer_setting(Archive& archive, std::string_view name,
                                           const std::string& value) {
  std::string stored = value;
  archive.field(name, stored);
  if (stored != value) {
    fail<std::runtime_error>({"it comes from a run with another setting of ", name, " ('",
                              stored.substr(0, 200), "', now '", value, "')"});
  }
}

inline std::filesystem::path checkpoint_path(const std::filesystem::path& folder, Index chain) {
  return folder / join({"chain_", chain + 1, ".checkpoint"});
}

/// A setting in a checkpoint. Nothing if the chain has not begun, or
/// if loading the file will say what is wrong with it.
[[gnu::cold]] inline std::optional<std::string> setting_in(const std::filesystem::path& checkpoint,
                                                           std::string_view setting) {
  constexpr std::uint64_t most_bytes = 1 << 20;  // these come first, and a checkpoint may be huge
  try {
    const std::string start = File(checkpoint).read(most_bytes);
    Archive archive(std::string_view(start).substr(std::min(start.size(), checkpoint_header_size)));
    std::string value;
    while (!archive.next_is(setting)) archive.skip();
    archive.field(setting, value);
    return value;
  } catch (const std::runtime_error&) {
    return {};
  }
}

/// The same for the run that is stored in a folder.
[[gnu::cold]] inline std::optional<std::string> stored_setting(const std::filesystem::path& folder,
                                                               Index chains,
                                                               std::string_view setting) {
  for (Index k = 0; k < chains; ++k) {
    if (auto value = setting_in(checkpoint_path(folder, k), setting)) return value;
  }
  return {};
}

/// Where a stored chain is, whatever moves brought it there.
struct StoredPosition {
  Vector position;
  double offset = 0;  // from the model's log density to the one that this run reports
};

/// Another model or data set has another log density at a checkpoint's position.
[[gnu::cold]] inline void require_same_density(double stored, double now, Index dimension) {
  if (std::abs(stored - now) <= 1e-11 * (std::abs(stored) + static_cast<double>(dimension))) return;
  fail<std::runtime_error>(
      {"it comes from another model or data set (the log density at its last point was ",
       number(stored, 12), " and is now ", number(now, 12), ")"});
}

}  // namespace fmala::detail
