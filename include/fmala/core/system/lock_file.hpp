#pragma once

#include <set>

#include "fmala/core/system/files.hpp"

#ifdef _WIN32
#include <sys/locking.h>
#endif

namespace fmala::detail::os {

/// A file whose bytes can be locked one by one. The system drops the locks if the process dies, and
/// the last holder to leave removes the file. On a file system without locks nothing is held.
class LockFile {
 public:
  explicit LockFile(std::filesystem::path path)
      : path_(std::move(path)), file_(open(path_, Access::read_and_write)) {}
  LockFile(const LockFile&) = delete;
  LockFile& operator=(const LockFile&) = delete;

  /// If not, errno says why.
  bool is_open() const { return file_ >= 0; }

#ifdef _WIN32
  /// Windows removes no file that another holder has open.
  ~LockFile() {
    if (!is_open()) return;
    for (const int byte : held_) set(byte, _LK_UNLCK);
    close(file_);
    _wunlink(path_.c_str());
  }

  /// False if another has it.
  bool try_lock(int byte) {
    errno = EACCES;  // Wine fails without a reason
    if (!held_.contains(byte) && !set(byte, _LK_NBLCK) && errno == EACCES) return false;
    held_.insert(byte);
    return true;
  }

 private:
  bool set(int byte, int mode) const { return seek(file_, byte) && _locking(file_, mode, 1) == 0; }

  std::set<int> held_;  // to lock one again would fail
#else
  /// It lets go first, or two that leave together would each find the other still there.
  ~LockFile() {
    if (!is_open()) return;
    if (set(0, 0, F_UNLCK) && set(0, 0, F_WRLCK) && is_current()) ::unlink(path_.c_str());
    close(file_);
  }

  /// False if another has it, or has just removed the file.
  bool try_lock(int byte) const { return set(byte, 1, F_WRLCK) && is_current(); }

 private:
  /// A length of 0 reaches for ever.
  bool set(int first, int length, short type) const {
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
    return ::fcntl(file_, command, &range) == 0 || (errno != EAGAIN && errno != EACCES);
  }

  bool is_current() const {
    struct stat held {};
    struct stat named {};
    return ::fstat(file_, &held) == 0 && ::stat(path_.c_str(), &named) == 0 &&
           held.st_ino == named.st_ino;
  }
#endif

  std::filesystem::path path_;
  int file_;
};

}  // namespace fmala::detail::os
