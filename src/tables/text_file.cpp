#include "tables/text_file.hpp"

#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include <cmath>
#include <cstring>
#include <fmala/core/system/memory.hpp>
#include <fmala/core/system/paths.hpp>
#include "text/unicode.hpp"

namespace fmala::tables {
namespace {

using namespace std::string_view_literals;
using text::append_utf8;

std::string from_units(std::string_view bytes, std::size_t width, bool big_endian) {
  std::string text;
  char32_t high = 0;
  for (; bytes.size() >= width; bytes.remove_prefix(width)) {
    char32_t unit = 0;
    for (std::size_t k = 0; k < width; ++k)
      unit = unit << 8 | static_cast<unsigned char>(bytes[big_endian ? k : width - 1 - k]);
    if (unit >> 10 == 0xd800 >> 10) {
      high = unit & 0x3ff;
    } else {
      append_utf8(text, unit >> 10 == 0xdc00 >> 10 ? 0x10000 + (high << 10 | (unit & 0x3ff))
                                                   : std::min<char32_t>(unit, 0x10ffff));
    }
  }
  return text;
}

/// In blocks, whose loop has no exit and so runs in vector registers.
bool is_ascii(std::string_view bytes) {
  constexpr std::size_t block = 64;
  char all = 0;
  for (; bytes.size() >= block; bytes.remove_prefix(block)) {
    for (std::size_t k = 0; k < block; ++k) all = static_cast<char>(all | bytes[k]);
  }
  for (const char c : bytes) all = static_cast<char>(all | c);
  return (all & 0x80) == 0;
}

bool is_utf8(std::string_view bytes) {
  int expected = 0;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    if ((byte >> 6 == 2) != (expected > 0)) return false;
    expected = expected > 0  ? expected - 1
               : byte < 0x80 ? 0
               : byte < 0xe0 ? 1
               : byte < 0xf0 ? 2
                             : 3;
  }
  return expected == 0;
}

std::string to_utf8(std::string bytes, const std::string& source) {
  const auto whole_units = [&](std::size_t width, bool big_endian) {
    if (bytes.size() % width != 0)
      throw std::runtime_error(source +
                               ": the file ends in the middle of a character; it is truncated");
    return from_units(bytes, width, big_endian);
  };
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return whole_units(4, false);
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return whole_units(4, true);
  // Without a byte-order mark, UTF-16 shows in the zero half of its first letter.
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0))
    return whole_units(2, false);
  if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return whole_units(2, true);
  return is_ascii(bytes) || is_utf8(bytes) ? std::move(bytes) : from_units(bytes, 1, false);
}

}  // namespace

std::string read_bytes(const std::string& path) {
  constexpr double least_growth = 4;  // of the memory in use, from a table's text to its model
  const double limit = detail::memory_available() / least_growth;
  const auto require_room = [&](std::uintmax_t size) {
    if (static_cast<double>(size) <= limit) return;
    throw std::runtime_error(path + ": the file is too large for the memory here; the limit is " +
                             std::to_string(std::llround(limit / 1e6)) + " MB");
  };
  std::string bytes;
  std::error_code not_regular;
  if (const auto size = std::filesystem::file_size(detail::path_of(path), not_regular);
      !not_regular) {
    require_room(size);
    bytes.reserve(size);
  }

  std::ifstream file(detail::path_of(path), std::ios::binary);
  std::array<char, 1 << 16> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    bytes.append(block.data(), static_cast<std::size_t>(file.gcount()));
    require_room(bytes.size());
  }
  if (!file.eof())
    throw std::runtime_error("cannot read '" + path +
                             "': " + std::generic_category().message(errno));
  return bytes;
}

std::string decode(std::string bytes, const std::string& source) {
  std::string text = to_utf8(std::move(bytes), source);
  if (text.find('\0') != std::string::npos || text.starts_with("PK\3\4")) {
    throw std::runtime_error(
        source + ": this is not a text file; save a workbook as CSV, and unpack an archive");
  }
  std::string_view rest = text;
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);  // the end-of-file mark of DOS
  std::size_t size = 0;  // of what is kept, at the front of the same text
  while (!rest.empty()) {
    const std::size_t line = std::min(rest.find('\r'), rest.size());
    if (rest.data() != &text[size]) std::memmove(&text[size], rest.data(), line);
    size += line;
    if (line == rest.size()) break;
    rest.remove_prefix(line + 1);
    if (!rest.starts_with('\n') && !rest.starts_with("\r\n")) text[size++] = '\n';
  }
  text.resize(size);
  return text;
}

}  // namespace fmala::tables
