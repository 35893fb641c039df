#pragma once

#include <fmala/output/folder_lock.hpp>
#include <fmala/run/options.hpp>

namespace fmala::command {

bool has_checkpoint(const std::filesystem::path& folder);

/// Locks the folder that was `asked` for, or else one under output/ that has the program's `name`.
/// It throws if that would lose results which are neither resumed nor to be overwritten.
std::filesystem::path claim_folder(const std::string& asked, const std::string& name,
                                   const Options& options,
                                   std::optional<fmala::detail::FolderLock>& lock);

}  // namespace fmala::command
