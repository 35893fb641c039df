#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>

namespace fmala::detail {

/// `value` in any locale's C form. With no `digits`, the shortest text that reads back exactly.
inline void append_number(std::string& text, double value, int digits = 0,
                          std::chars_format format = std::chars_format::general) {
  if (std::isnan(value)) {
    text += "NaN";
    return;
  }
  std::array<char, 352> buffer;
  char* const last = buffer.data() + buffer.size();
  const bool shortest = digits == 0 && format == std::chars_format::general;
  const auto written = shortest ? std::to_chars(buffer.data(), last, value)
                                : std::to_chars(buffer.data(), last, value, format, digits);
  text.append(buffer.data(), written.ptr);
}

inline std::string number(double value, int digits = 0) {
  std::string text;
  append_number(text, value, digits);
  return text;
}

inline std::string fixed(double value, int decimals) {
  std::string text;
  append_number(text, value, decimals, std::chars_format::fixed);
  return text;
}

inline std::string pad_left(const std::string& text, std::size_t width) {
  return std::string(width > text.size() ? width - text.size() : 0, ' ') + text;
}

inline std::string pad_right(const std::string& text, std::size_t width) {
  return text + std::string(width > text.size() ? width - text.size() : 0, ' ');
}

/// One part of a message. It owns nothing, which keeps every throw site small.
class Piece {
 public:
  Piece(const char* text) : text_(text) {}
  Piece(std::string_view text) : text_(text) {}
  Piece(const std::string& text) : text_(text) {}
  Piece(double value) : kind_(Kind::real), real_(value) {}
  template <std::integral Integer>
  Piece(Integer value) : kind_(Kind::integer), integer_(static_cast<long long>(value)) {}

  void append_to(std::string& out) const {
    switch (kind_) {
      case Kind::text: out += text_; break;
      case Kind::real: append_number(out, real_, 6); break;
      case Kind::integer: out += std::to_string(integer_); break;
    }
  }

 private:
  enum class Kind { text, real, integer };
  Kind kind_ = Kind::text;
  std::string_view text_;
  double real_ = 0;
  long long integer_ = 0;
};

[[gnu::noinline]] inline std::string join(std::initializer_list<Piece> pieces) {
  std::string text;
  for (const Piece& piece : pieces) piece.append_to(text);
  return text;
}

template <class Error = std::invalid_argument>
[[noreturn, gnu::noinline, gnu::cold]] void fail(std::initializer_list<Piece> pieces) {
  throw Error(join(pieces));
}

}  // namespace fmala::detail
