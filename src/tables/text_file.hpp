#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace fmala::tables {

/// The bytes of a file or pipe. One that could never be worked on in this machine's memory is
/// refused without being read.
std::string read_bytes(const std::string& path);

/// UTF-8 with '\n' line ends, from UTF-8, UTF-16 or UTF-32. Other bytes are taken as Latin-1,
/// which can garble a name but never a number.
std::string decode(std::string bytes, const std::string& source);

/// A decoded text with the name of its file. Copies share the text.
struct Text {
  Text(std::string bytes, std::string file)
      : source(std::move(file)),
        decoded(std::make_shared<const std::string>(decode(std::move(bytes), source))) {}

  std::string source;
  std::shared_ptr<const std::string> decoded;
};

}  // namespace fmala::tables
