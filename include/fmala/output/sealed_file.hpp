#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/output/file.hpp"

// The envelope of a checkpoint or a saved fit; docs/checkpoints.md describes the format.
namespace fmala::detail {

/// One kind of file in this envelope.
struct FileFormat {
  std::string_view magic, noun;
  std::uint64_t version;  // that is written; all from 1 up to it are read
};

/// CRC-32 as in zlib and PNG, eight bytes at a time. `before` is that of any earlier bytes.
inline std::uint32_t crc32(std::string_view bytes, std::uint32_t before = 0) {
  static constexpr auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, 8> t{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t crc = byte;
      for (auto& table : t) {
        for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) != 0 ? 0xedb88320 : 0);
        table[byte] = crc;
      }
    }
    return t;
  }();
  std::uint32_t crc = ~before;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes.data(), 8);
    word ^= crc;
    crc = 0;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < 8; ++k) crc ^= tables[7 - k][(word >> (8 * k)) & 0xff];
  }
  for (const char c : bytes)
    crc = (crc >> 8) ^ tables[0][(crc ^ static_cast<unsigned char>(c)) & 0xff];
  return ~crc;
}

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
