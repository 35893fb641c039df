#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <system_error>
#include <thread>

#include "fmala/core/system/paths.hpp"
#include "fmala/core/system/windows_api.hpp"

#ifdef _WIN32
#include <io.h>
#include <share.h>
#else
#include <unistd.h>
#endif

// Binary files by their descriptors. A failure is negative or false, and leaves its reason in
// errno.
namespace fmala::detail::os {

enum class Access { read, write, read_and_write };  // the last two create a file that is missing

inline int flags_for(Access access) {
  return access == Access::read ? O_RDONLY
                                : O_CREAT | (access == Access::write ? O_WRONLY : O_RDWR);
}

#ifdef _WIN32

inline int open(const std::filesystem::path& path, Access access) {
  int file = -1;
  errno = _wsopen_s(&file, path.c_str(), flags_for(access) | _O_BINARY | _O_NOINHERIT, _SH_DENYNO,
                    _S_IREAD | _S_IWRITE);
  return file;
}

inline void close(int file) { _close(file); }
inline std::int64_t size(int file) { return _filelengthi64(file); }
inline bool sync(int file) { return _commit(file) == 0; }
inline bool sync_folder(const std::filesystem::path& /*folder*/) {
  return true;
}  // as `rename` waits

inline bool resize(int file, std::uint64_t size) {
  return (errno = _chsize_s(file, static_cast<std::int64_t>(size))) == 0;
}

inline bool seek(int file, std::uint64_t position) {
  return _lseeki64(file, static_cast<std::int64_t>(position), SEEK_SET) >= 0;
}

inline std::int64_t read_some(int file, char* to, unsigned count) { return _read(file, to, count); }
inline std::int64_t write_some(int file, const char* from, unsigned count) {
  return _write(file, from, count);
}

/// In one step, over any file of that name. It waits a second for a program that has either open,
/// as a virus scanner does.
inline std::error_code rename(const std::filesystem::path& from, const std::filesystem::path& to) {
  constexpr unsigned replace_and_wait_for_disk = 1 | 8;
  constexpr int access_denied = 5, sharing_violation = 32, attempts = 50;
  for (int k = 1; MoveFileExW(from.c_str(), to.c_str(), replace_and_wait_for_disk) == 0; ++k) {
    const auto error = static_cast<int>(GetLastError());
    if (k == attempts || (error != access_denied && error != sharing_violation))
      return {error, std::system_category()};
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return {};
}

#else

inline int open(const std::filesystem::path& path, Access access) {
  return ::open(path.c_str(), flags_for(access) | O_CLOEXEC, 0666);
}

inline void close(int file) { ::close(file); }

inline std::int64_t size(int file) {
  struct stat status {};
  return ::fstat(file, &status) == 0 ? status.st_size : -1;
}

inline bool sync(int file) { return ::fsync(file) == 0 || errno == EINVAL; }

/// A folder that may be written but not read cannot be synced.
inline bool sync_folder(const std::filesystem::path& folder) {
  const int file = open(folder, Access::read);
  if (file < 0) return errno == EACCES;
  const int error = sync(file) ? 0 : errno;
  close(file);
  return (errno = error) == 0;
}

inline bool resize(int file, std::uint64_t size) {
  return ::ftruncate(file, static_cast<off_t>(size)) == 0;
}
inline bool seek(int file, std::uint64_t position) {
  return ::lseek(file, static_cast<off_t>(position), SEEK_SET) >= 0;
}
inline std::int64_t read_some(int file, char* to, unsigned count) {
  return ::read(file, to, count);
}
inline std::int64_t write_some(int file, const char* from, unsigned count) {
  return ::write(file, from, count);
}

/// In one step, over any file of that name.
inline std::error_code rename(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code error;
  std::filesystem::rename(from, to, error);
  return error;
}

#endif

/// Of so many bytes, as many as every system takes in one call.
inline unsigned at_once(std::size_t bytes) {
  return static_cast<unsigned>(std::min<std::size_t>(bytes, 1 << 30));
}

}  // namespace fmala::detail::os
