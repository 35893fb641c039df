#pragma once

#include <optional>

#include "fmala/core/archive.hpp"
#include "fmala/output/file.hpp"

// The envelope of a checkpoint or a saved fit; docs/checkpoints.md describes the format.
namespace fmala::detail {

/// One kind of file in this envelope.
struct FileFormat {
  std::string_view magic, noun;
  std::uint64_t version;
};

inline constexpr FileFormat checkpoint_format{"FMALACKP", "checkpoint", 1};

/// CRC-32 as in zlib and PNG, eight bytes at a time.
inline std::uint32_t crc32(std::string_view bytes) {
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
  std::uint32_t crc = ~std::uint32_t{0};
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

/// Fills in the header, for which `file` has room at its start.
inline void seal(std::string& file, const FileFormat& format) {
  const std::string_view fields = std::string_view(file).substr(checkpoint_header_size);
  const std::array<std::uint64_t, 3> numbers{format.version, fields.size(), crc32(fields)};
  format.magic.copy(file.data(), format.magic.size());
  std::memcpy(&file[format.magic.size()], numbers.data(), sizeof numbers);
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
  if (version != format.version) {
    fail<std::runtime_error>({"it has format version ", std::to_string(version),
                              ", and this fmala reads version ", format.version});
  }
  if (length > fields.size()) fail<std::runtime_error>({"it is truncated"});
  if (length < fields.size() || checksum != crc32(fields))
    fail<std::runtime_error>({"it is corrupt: its checksum does not match"});
  return fields;
}

/// A setting that must be the same now as when the checkpoint was written.
[[gnu::cold]] inline void transfer_setting(Archive& archive, std::string_view name,
                                           const std::string& value) {
  std::string stored = value;
  archive.field(name, stored);
  if (stored != value) {
    fail<std::runtime_error>({"it comes from a run with another setting of ", name, " ('",
                              stored.substr(0, 200), "', now '", value, "')"});
  }
}

inline std::filesystem::path checkpoint_path(const std::filesystem::path& folder, Index chain) {
  return folder / join({"chain_", chain + 1, ".checkpoint"});
}

/// The label, dimension, sampler or tuning in a checkpoint. Nothing if the chain has not begun, or
/// if loading the file will say what is wrong with it.
[[gnu::cold]] inline std::optional<std::string> setting_in(const std::filesystem::path& checkpoint,
                                                           std::string_view setting) {
  constexpr std::uint64_t most_bytes = 1 << 20;  // these come first, and a checkpoint may be huge
  try {
    const std::string start = File(checkpoint, O_RDONLY).read(most_bytes);
    Archive archive(std::string_view(start).substr(std::min(start.size(), checkpoint_header_size)));
    std::string value;
    for (const std::string_view name : {"label", "dimension", "sampler", "tuning"}) {
      archive.field(name, value);
      if (name == setting) break;
    }
    return value;
  } catch (const std::runtime_error&) {
    return {};
  }
}

/// The same for the run that is stored in a folder.
[[gnu::cold]] inline std::optional<std::string> stored_setting(const std::filesystem::path& folder,
                                                               Index chains,
                                                               std::string_view setting) {
  for (Index k = 0; k < chains; ++k) {
    if (auto value = setting_in(checkpoint_path(folder, k), setting)) return value;
  }
  return {};
}

}  // namespace fmala::detail
