#pragma once

#include <list>
#include <utility>

#include "fmala/core/types.hpp"
#include "fmala/output/file.hpp"

namespace fmala::detail {

/// Holds parts of a folder against other runs. Part k is byte k of a file there, and stands for
/// chain k, so the ranks of one run never meet. The system drops the locks if the process dies, and
/// the last holder to leave removes the file. On a file system without locks nothing is held.
class FolderLock {
 public:
  /// The part for files that belong to no chain.
  static constexpr Index report = 1 << 30;

  explicit FolderLock(const std::filesystem::path& folder) : path_(folder / ".fmala.lock") {}
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  [[gnu::cold]] ~FolderLock() {
    // It lets go first, or two that leave together would each find the other still there.
    if (handle_ >= 0 && try_lock(0, 0, F_UNLCK) && try_lock(0, 0) && is_current())
      ::unlink(path_.c_str());
    ::close(handle_);
    // A run that wrote nothing leaves nothing; rmdir spares a folder that is not empty.
    for (std::filesystem::path made = path_; made_-- > 0;)
      ::rmdir((made = folder_of(made)).c_str());
  }

  bool is_for(const std::filesystem::path& folder) const {
    std::error_code missing;
    return std::filesystem::equivalent(folder, folder_of(path_), missing);
  }

  /// False if another run holds that part.
  [[gnu::cold]] bool try_take(Index part) {
    if (handle_ >= 0) return try_lock(part, 1);
    // A holder that is leaving locks every part for a moment, and then removes the file.
    for (int attempt = 0; attempt < 20; ++attempt, ::usleep(2000)) {
      made_ = std::max(made_, make_folder_for(path_));
      handle_ = ::open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
      if (handle_ < 0 && errno != ENOENT) fail_on_file("write", path_);
      if (handle_ >= 0 && try_lock(part, 1) && is_current()) return true;
      ::close(std::exchange(handle_, -1));
    }
    return false;
  }

  void take(Index part) {
    if (!try_take(part)) {
      fail<std::runtime_error>(
          {"fmala: the folder '", folder_of(path_).native(),
           "' is in use by another run; wait for it to end, or choose another folder"});
    }
  }

 private:
  /// A length of 0 reaches for ever.
  bool try_lock(Index first, Index length, short type = F_WRLCK) const {
#ifdef F_OFD_SETLK
    constexpr int command = F_OFD_SETLK;  // which also keeps apart two runs of one process
#else
    constexpr int command = F_SETLK;
#endif
    struct flock range {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = first;
    range.l_len = length;
    return ::fcntl(handle_, command, &range) == 0 || (errno != EAGAIN && errno != EACCES);
  }

  bool is_current() const {
    struct stat held {};
    struct stat named {};
    return ::fstat(handle_, &held) == 0 && ::stat(path_.c_str(), &named) == 0 &&
           held.st_ino == named.st_ino;
  }

  std::filesystem::path path_;
  int handle_ = -1;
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
