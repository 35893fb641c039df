#pragma once

#include <list>
#include <utility>

#include <optional>
#include "fmala/core/system/lock_file.hpp"
#include "fmala/core/types.hpp"
#include "fmala/output/file.hpp"

namespace fmala::detail {

/// Holds parts of a folder against other runs. Part k is byte k of a file there, and stands for
/// chain k, so the ranks of one run never meet.
class FolderLock {
 public:
  /// The part for files that belong to no chain.
  static constexpr Index report = 1 << 30;

  explicit FolderLock(const std::filesystem::path& folder) : path_(folder / ".fmala.lock") {}
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  [[gnu::cold]] ~FolderLock() {
    file_.reset();
    // A run that wrote nothing leaves nothing; a folder that is not empty is spared.
    std::error_code not_empty;
    for (std::filesystem::path made = path_; made_-- > 0;)
      std::filesystem::remove(made = folder_of(made), not_empty);
  }

  bool is_for(const std::filesystem::path& folder) const {
    std::error_code missing;
    return std::filesystem::equivalent(folder, folder_of(path_), missing);
  }

  /// False if another run holds that part.
  [[gnu::cold]] bool try_take(Index part) {
    if (file_) return file_->try_lock(static_cast<int>(part));
    // A holder that is leaving locks every part for a moment, and then removes the file.
    constexpr int attempts = 20;
    for (int k = 1; k <= attempts; ++k, std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
      made_ = std::max(made_, make_folder_for(path_));
      if (!file_.emplace(path_).is_open() && k == attempts) {
        const std::error_code error = last_error();
        file_.reset();
        fail_on_file("write", path_, error);
      }
      if (file_->is_open() && file_->try_lock(static_cast<int>(part))) return true;
      file_.reset();
    }
    return false;
  }

  void take(Index part) {
    if (!try_take(part)) {
      fail<std::runtime_error>(
          {"fmala: the folder '", text_of(folder_of(path_)),
           "' is in use by another run; wait for it to end, or choose another folder"});
    }
  }

 private:
  std::filesystem::path path_;
  std::optional<os::LockFile> file_;
  int made_ = 0;
};

/// The folders that one run, or one rank of it, writes to.
class FolderLocks {
 public:
  FolderLocks() = default;
  FolderLocks(const FolderLocks&) = delete;
  FolderLocks& operator=(const FolderLocks&) = delete;
  ~FolderLocks() {
    while (!held_.empty()) held_.pop_back();  // inner folders go first
  }

  [[gnu::cold]] void take(const std::filesystem::path& given, Index chain) {
    const std::filesystem::path folder = given.empty() ? "." : given;
    for (FolderLock& lock : held_) {
      if (lock.is_for(folder)) return lock.take(chain);
    }
    held_.emplace_back(folder).take(chain);
  }

 private:
  std::list<FolderLock> held_;
};

}  // namespace fmala::detail
