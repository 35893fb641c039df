#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <system_error>

#include "fmala/core/poll.hpp"
#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

[[noreturn]] inline void fail_on_file(std::string_view action, const std::filesystem::path& path,
                                      int error = errno) {
  fail<std::runtime_error>({"fmala: cannot ", action, " '", path.native(),
                            "': ", std::generic_category().message(error)});
}

/// An open file. Every failure throws with the path and the system's reason.
class File {
 public:
  File(std::filesystem::path path, int flags)
      : path_(std::move(path)), handle_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    if (handle_ < 0) fail_on_file(flags == O_RDONLY ? "read" : "write", path_);
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { ::close(handle_); }

  std::uint64_t size() const {
    struct stat status {};
    if (::fstat(handle_, &status) != 0) fail_on_file("examine", path_);
    return static_cast<std::uint64_t>(status.st_size);
  }

  /// Up to `count` bytes from the start.
  std::string read(std::uint64_t count) const {
    std::string bytes(std::min(count, size()), '\0');
    for (std::size_t done = 0; done < bytes.size();) {
      const auto got =
          ::pread(handle_, &bytes[done], bytes.size() - done, static_cast<off_t>(done));
      if (got < 0 && errno != EINTR) fail_on_file("read", path_);
      if (got == 0) bytes.resize(done);
      if (got > 0) done += static_cast<std::size_t>(got);
    }
    return bytes;
  }

  void write(std::uint64_t position, std::string_view bytes) const {
    while (!bytes.empty()) {
      const auto put = ::pwrite(handle_, bytes.data(), bytes.size(), static_cast<off_t>(position));
      if (put < 0 && errno == EINTR) continue;
      if (put < 0) fail_on_file("write", path_);
      bytes.remove_prefix(static_cast<std::size_t>(put));
      position += static_cast<std::uint64_t>(put);
    }
  }

  void truncate(std::uint64_t size) const {
    if (::ftruncate(handle_, static_cast<off_t>(size)) != 0) fail_on_file("truncate", path_);
  }

  /// Waits until the data is on the disk.
  void sync() const {
    if (::fsync(handle_) != 0 && errno != EINVAL) fail_on_file("write", path_);
  }

 private:
  std::filesystem::path path_;
  int handle_;
};

inline bool file_exists(const std::filesystem::path& path) {
  return ::access(path.c_str(), F_OK) == 0;
}

/// False if there was no such file.
inline bool remove_file(const std::filesystem::path& path) {
  if (::unlink(path.c_str()) == 0) return true;
  if (errno != ENOENT && errno != ENOTDIR) fail_on_file("remove", path);
  return false;
}

inline std::filesystem::path folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

/// A file's name is on the disk only once its folder has been synced. A folder that may be written
/// but not read cannot be.
[[gnu::cold]] inline void sync_folder_of(const std::filesystem::path& path) {
  const std::filesystem::path folder = folder_of(path);
  if (::access(folder.c_str(), R_OK) == 0) File(folder, O_RDONLY).sync();
}

/// Returns how many levels of folders it had to make.
[[gnu::cold]] inline int make_folder_for(const std::filesystem::path& path) {
  const std::filesystem::path folder = folder_of(path);
  if (file_exists(folder / ".")) return 0;
  const int above =
      folder == folder_of(folder) || file_exists(folder_of(folder)) ? 0 : make_folder_for(folder);
  if (::mkdir(folder.c_str(), 0777) != 0) {
    const int error = errno == EEXIST ? ENOTDIR : errno;
    if (file_exists(folder / ".")) return above;  // another process was quicker
    fail_on_file("create the folder", folder, error);
  }
  sync_folder_of(folder);
  return above + 1;
}

/// Whatever happens, `path` is left with its old contents or with all of the new.
[[gnu::cold]] inline void replace_file_with(const std::filesystem::path& path,
                                            const std::function<void(const File&)>& write) {
  make_folder_for(path);
  const std::filesystem::path partial = path.native() + ".partial";
  try {
    const File file(partial, O_WRONLY | O_CREAT | O_TRUNC);
    write(file);
    file.sync();
    if (::rename(partial.c_str(), path.c_str()) != 0) fail_on_file("replace", path);
  } catch (...) {
    ::unlink(partial.c_str());
    throw;
  }
  sync_folder_of(path);
}

inline void replace_file(const std::filesystem::path& path, std::string_view bytes) {
  replace_file_with(path, [&](const File& file) { file.write(0, bytes); });
}

/// For a table that is too large to hold as text. `append(k, text)` adds line k, without its end.
inline void replace_file_by_lines(const std::filesystem::path& path, std::string text, Index lines,
                                  const std::function<void(Index, std::string&)>& append) {
  constexpr std::size_t buffer_size = 1 << 18;
  replace_file_with(path, [&](const File& file) {
    std::uint64_t written = 0;
    for (Index k = 0; k < lines; ++k) {
      poll_at(k);
      append(k, text);
      if ((text += '\n').size() < buffer_size) continue;
      file.write(std::exchange(written, written + text.size()), text);
      text.clear();
    }
    file.write(written, text);
  });
}

inline void refuse_to_overwrite(const std::filesystem::path& path) {
  if (file_exists(path)) {
    fail<std::runtime_error>(
        {"fmala: '", path.native(),
         "' already exists; resume that run, ask to overwrite it, or choose another folder"});
  }
}

}  // namespace fmala::detail
