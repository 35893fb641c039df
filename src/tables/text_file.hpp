#pragma once

#include <string>
#include <string_view>

namespace fmala::tables {

inline constexpr std::size_t max_input_megabytes = 128;

/// The bytes of a file or pipe. One above the size limit is refused without being read.
std::string read_bytes(const std::string& path);

/// UTF-8 with '\n' line ends, from UTF-8, UTF-16 or UTF-32. Other bytes are taken as Latin-1,
/// which can garble a name but never a number.
std::string decode(std::string_view bytes, const std::string& source);

}  // namespace fmala::tables
