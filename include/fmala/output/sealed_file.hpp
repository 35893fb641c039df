#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/checksum.hpp"
#include "fmala/output/file.hpp"

// The envelope of a checkpoint or a saved fit; docs/reference/formats.md describes the format.
namespace fmala::detail {

/// One kind of file in this envelope.
struct FileFormat {
  std::string_view magic, noun;
  std::uint64_t version;  // that is written; all from 1 up to it are read
};

/// Magic, version, length of the fields, and their checksum.
inline constexpr std::size_t checkpoint_header_size = 32;

inline std::string header_of(const FileFormat& format, std::uint64_t length,
                             std::uint32_t checksum) {
  const std::array<std::uint64_t, 3> numbers{format.version, length, checksum};
  return std::string(format.magic)
      .append(reinterpret_cast<const char*>(numbers.data()), sizeof numbers);
}

/// Replaces a file by the fields that `transfer` gives. They are never all in memory.
[[gnu::cold]] inline void write_sealed(const std::filesystem::path& path, const FileFormat& format,
                                       const std::function<void(Archive&)>& transfer) {
  replace_file_with(path, [&](const File& file) {
    std::uint64_t length = 0;
    std::uint32_t checksum = 0;
    const auto drain = [&](std::string_view bytes) {
      file.write(checkpoint_header_size + std::exchange(length, length + bytes.size()), bytes);
      checksum = crc32(bytes, checksum);
    };
    Archive archive(drain);
    transfer(archive);
    drain(archive.bytes());
    file.write(0, header_of(format, length, checksum));
  });
}

/// The fields of a file, once its header and checksum are found sound.
[[gnu::cold]] inline std::string_view unseal(std::string_view file, const FileFormat& format) {
  if (!format.magic.starts_with(file.substr(0, format.magic.size())))
    fail<std::runtime_error>({"it is not an fmala ", format.noun, ", or it is corrupt"});
  if (file.size() < checkpoint_header_size) fail<std::runtime_error>({"it is truncated"});
  std::array<std::uint64_t, 3> numbers{};
  std::memcpy(numbers.data(), &file[format.magic.size()], sizeof numbers);
  const auto [version, length, checksum] = numbers;
  const std::string_view fields = file.substr(checkpoint_header_size);
  if (version < 1 || version > format.version) {
    fail<std::runtime_error>({"it has format version ", std::to_string(version),
                              ", and this fmala reads up to version ", format.version});
  }
  if (length > fields.size()) fail<std::runtime_error>({"it is truncated"});
  if (length < fields.size() || checksum != crc32(fields))
    fail<std::runtime_error>({"it is corrupt: its checksum does not match"});
  return fields;
}

}  // namespace fmala::detail
