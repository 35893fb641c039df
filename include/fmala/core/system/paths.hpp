#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// Text is UTF-8 everywhere. On Windows a path's own conversions may use another encoding.
namespace fmala::detail {

inline std::filesystem::path path_of(std::string_view text) {
#ifdef _WIN32
  return std::u8string(text.begin(), text.end());
#else
  return text;
#endif
}

inline std::string text_of(const std::filesystem::path& path) {
#ifdef _WIN32
  const std::u8string text = path.u8string();
  return {text.begin(), text.end()};
#else
  return path.native();
#endif
}

}  // namespace fmala::detail
