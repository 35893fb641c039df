#pragma once

#include <functional>

#include "fmala/core/poll.hpp"
#include "fmala/core/system/files.hpp"
#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

inline std::error_code last_error() { return {errno, std::generic_category()}; }

[[noreturn]] inline void fail_on_file(std::string_view action, const std::filesystem::path& path,
                                      std::error_code error = last_error()) {
  fail<std::runtime_error>({"fmala: cannot ", action, " '", text_of(path), "': ", error.message()});
}

/// An open file, for one thread at a time. Every failure throws with the path and the system's
/// reason.
class File {
 public:
  explicit File(std::filesystem::path path, os::Access access = os::Access::read)
      : path_(std::move(path)), handle_(os::open(path_, access)) {
    if (handle_ < 0) fail_on_file(access == os::Access::read ? "read" : "write", path_);
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { os::close(handle_); }

  std::uint64_t size() const {
    const std::int64_t bytes = os::size(handle_);
    if (bytes < 0) fail_on_file("examine", path_);
    return static_cast<std::uint64_t>(bytes);
  }

  /// Up to `count` bytes from the start.
  std::string read(std::uint64_t count) const {
    std::string bytes(std::min(count, size()), '\0');
    if (!bytes.empty() && !os::seek(handle_, 0)) fail_on_file("read", path_);
    for (std::size_t done = 0; done < bytes.size();) {
      const std::int64_t got =
          os::read_some(handle_, &bytes[done], os::at_once(bytes.size() - done));
      if (got < 0 && errno != EINTR) fail_on_file("read", path_);
      if (got == 0) bytes.resize(done);
      if (got > 0) done += static_cast<std::size_t>(got);
    }
    return bytes;
  }

  void write(std::uint64_t position, std::string_view bytes) const {
    if (!os::seek(handle_, position)) fail_on_file("write", path_);
    while (!bytes.empty()) {
      const std::int64_t put = os::write_some(handle_, bytes.data(), os::at_once(bytes.size()));
      if (put < 0 && errno != EINTR) fail_on_file("write", path_);
      if (put > 0) bytes.remove_prefix(static_cast<std::size_t>(put));
    }
  }

  void truncate(std::uint64_t size) const {
    if (!os::resize(handle_, size)) fail_on_file("truncate", path_);
  }

  /// Waits until the data is on the disk.
  void sync() const {
    if (!os::sync(handle_)) fail_on_file("write", path_);
  }

 private:
  std::filesystem::path path_;
  int handle_;
};

inline bool file_exists(const std::filesystem::path& path) {
  std::error_code unknown;
  return std::filesystem::exists(path, unknown);
}

inline bool is_folder(const std::filesystem::path& path) {
  std::error_code unknown;
  return std::filesystem::is_directory(path, unknown);
}

/// False if there was no such file.
inline bool remove_file(const std::filesystem::path& path) {
  std::error_code error;
  const bool removed = std::filesystem::remove(path, error);
  if (error && error != std::errc::not_a_directory) fail_on_file("remove", path, error);
  return removed;
}

inline std::filesystem::path folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

/// A file's name is on the disk only once its folder has been synced.
[[gnu::cold]] inline void sync_folder_of(const std::filesystem::path& path) {
  const std::filesystem::path folder = folder_of(path);
  if (!os::sync_folder(folder)) fail_on_file("write", folder);
}

/// Returns how many levels of folders it had to make.
[[gnu::cold]] inline int make_folder_for(const std::filesystem::path& path) {
  const std::filesystem::path folder = folder_of(path);
  if (is_folder(folder)) return 0;
  const int above =
      folder == folder_of(folder) || file_exists(folder_of(folder)) ? 0 : make_folder_for(folder);
  if (std::error_code error; !std::filesystem::create_directory(folder, error)) {
    if (is_folder(folder)) return above;  // another process was quicker
    fail_on_file("create the folder", folder,
                 file_exists(folder) ? std::make_error_code(std::errc::not_a_directory) : error);
  }
  sync_folder_of(folder);
  return above + 1;
}

/// Whatever happens, `path` is left with its old contents or with all of the new.
[[gnu::cold]] inline void replace_file_with(const std::filesystem::path& path,
                                            const std::function<void(const File&)>& write) {
  make_folder_for(path);
  const std::filesystem::path partial = std::filesystem::path(path) += ".partial";
  try {
    {  // Windows renames no file that is open
      const File file(partial, os::Access::write);
      file.truncate(0);
      write(file);
      file.sync();
    }
    if (const std::error_code error = os::rename(partial, path))
      fail_on_file("replace", path, error);
  } catch (...) {
    if (std::error_code missing; !is_folder(partial)) std::filesystem::remove(partial, missing);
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
        {"fmala: '", text_of(path),
         "' already exists; resume that run, ask to overwrite it, or choose another folder"});
  }
}

}  // namespace fmala::detail
