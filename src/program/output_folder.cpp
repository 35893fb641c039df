#include "program/output_folder.hpp"

#include "program/earlier_results.hpp"

namespace fmala::command {

/// Any chain may be the first to finish its search for a start.
bool has_checkpoint(const std::filesystem::path& folder) {
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder, missing)) {
    if (entry.path().extension() == ".checkpoint") return true;
  }
  return false;
}

std::filesystem::path claim_folder(const std::string& asked, const std::string& name,
                                   const Options& options,
                                   std::optional<fmala::detail::FolderLock>& lock) {
  namespace fs = std::filesystem;
  const bool resume = options.checkpoints.resume;
  constexpr Index part = fmala::detail::FolderLock::report;
  if (asked.empty()) {
    const auto numbered = [&](int k) {
      return fs::path("output") / (k == 1 ? name : name + '-' + std::to_string(k));
    };
    int unused = 1;
    while (fs::exists(numbered(unused))) ++unused;
    const bool fresh = !resume && !options.overwrite;
    // Runs that start together each get a folder of their own.
    while (fresh && !lock.emplace(numbered(unused)).try_take(part)) ++unused;
    const fs::path folder = numbered(fresh ? unused : std::max(unused - 1, 1));
    if (!fresh) lock.emplace(folder).take(part);
    return folder;
  }
  const fs::path folder = detail::path_of(asked);
  lock.emplace(folder).take(part);
  const bool started = has_checkpoint(folder);
  if (!options.overwrite &&
      (started ? !resume : fs::exists(folder / "summary.csv") || fs::exists(folder / saved_fit))) {
    throw std::runtime_error("'" + asked + "' already holds results; " +
                             (started ? "add --resume to continue them, " : "add ") +
                             "--overwrite to replace them, or choose another --output");
  }
  return folder;
}

}  // namespace fmala::command
