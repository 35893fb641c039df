#include "text/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>

namespace fmala::text {
namespace {

using namespace std::string_view_literals;

bool all_digits(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

/// The whole part of a number without its separators, or nothing if they do not group threes.
std::optional<std::string> ungroup(std::string_view whole, std::string_view separator) {
  std::string digits(whole.substr(0, whole.find(separator)));
  if (digits.empty() || digits.size() > 3 || digits[0] == '0') return {};
  for (whole.remove_prefix(digits.size()); !whole.empty();
       whole.remove_prefix(separator.size() + 3)) {
    if (!whole.starts_with(separator) || whole.size() < separator.size() + 3) return {};
    digits += whole.substr(separator.size(), 3);
  }
  return all_digits(digits) ? std::optional(digits) : std::nullopt;
}

std::string without_currency(std::string_view cell) {
  const std::string_view sign = currency_sign(cell);
  if (sign.empty()) return std::string(cell);
  const auto at = static_cast<std::size_t>(sign.data() - cell.data());
  return std::string(trim(cell.substr(0, at))).append(trim(cell.substr(at + sign.size())));
}

/// The number, if the cell is only digits with any minus and decimal mark, as nearly all are.
std::optional<double> plain_number(std::string_view cell, char decimal_mark) {
  constexpr std::array<double, 16> tens{1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                        1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  constexpr std::size_t most_exact = 15;  // digits, whose quotient by one of those rounds correctly
  const char *const first = cell.data() + (cell.starts_with('-') ? 1 : 0), *const end =
                                                                               cell.data() +
                                                                               cell.size();
  const char *next = first, *mark = end;
  std::uint64_t digits = 0;
  for (; next != end; ++next) {
    if (is_digit(*next)) {
      digits = 10 * digits + static_cast<std::uint64_t>(*next - '0');
    } else if (*next == decimal_mark && mark == end) {
      mark = next;
    } else {
      return {};
    }
  }
  const auto written = static_cast<std::size_t>(end - first - (mark == end ? 0 : 1));
  if (written == 0) return {};
  double value = 0;
  if (written <= most_exact) {
    value = static_cast<double>(digits) / tens[mark == end ? 0 : end - mark - 1];
  } else {
#ifdef __cpp_lib_to_chars
    if (const auto [last, error] = std::from_chars(first, end, value);
        last != end || error != std::errc())
      return {};
#else
    return {};
#endif
  }
  return first == cell.data() ? value : -value;
}

/// Such a cell need not be parsed.
bool begins_as_word(std::string_view cell) {
  return cell.empty() || (cell[0] >= 'a' && cell[0] <= 'z' && currency_sign(cell).empty());
}

}  // namespace

bool is_number(std::string_view cell) {
  return plain_number(cell, '.') || plain_number(cell, ',') || parse_number(cell, '.') ||
         parse_number(cell, ',');
}

std::string spell(double number) {
  std::array<char, 32> text;
  const bool whole = number == std::floor(number) && std::abs(number) < 1e15;
  const auto format = whole ? std::chars_format::fixed : std::chars_format::general;
  return {text.data(), std::to_chars(text.begin(), text.end(), number + 0.0, format).ptr};
}

double without_rounding_error(double number) {
  constexpr int decimals = 14;  // after the first digit
  if (number == std::floor(number) || !std::isfinite(number)) return number;
  std::array<char, 32> text;
  std::string_view digits(text.data(),
                          std::to_chars(text.data(), text.data() + text.size(), std::abs(number),
                                        std::chars_format::scientific, decimals)
                              .ptr);
  return std::copysign(take_decimal(digits).value_or(number), number);
}

std::string_view currency_sign(std::string_view cell) {
  if (std::none_of(cell.begin(), cell.end(), [](char c) { return c == '$' || (c & 0x80) != 0; }))
    return {};
  // U+0080 is what the euro sign of Windows becomes when it is read as Latin-1.
  for (const std::string_view sign : {"$", "€", "£", "¥", "₹", "₩", "₽", "₺", "₪", "\xc2\x80"}) {
    const std::size_t at = cell.find(sign);
    if (at == std::string_view::npos) continue;
    std::size_t first = at;
    while (first > 0 && at - first < 3 && cell[first - 1] >= 'A' && cell[first - 1] <= 'Z') --first;
    const bool leads =
        cell.substr(0, first).find_first_of("0123456789.,") == std::string_view::npos;
    if (leads || cell.ends_with(sign)) return cell.substr(first, at + sign.size() - first);
  }
  return {};
}

// libc++ has no from_chars for doubles. strtod follows the locale's decimal mark, so it is given
// none: 1.25e3 becomes 125e1.
std::optional<double> take_decimal(std::string_view& text) {
  std::string digits(take_while(text, is_digit));
  long long exponent = 0;
  if (text.starts_with('.')) {
    text.remove_prefix(1);
    const std::string_view fraction = take_while(text, is_digit);
    digits += fraction;
    exponent -= std::ssize(fraction);
  }
  if (digits.empty()) return {};
  if (text.starts_with('e') || text.starts_with('E')) {
    std::string_view rest = text.substr(1);
    const bool negative = rest.starts_with('-');
    if (negative || rest.starts_with('+')) rest.remove_prefix(1);
    constexpr long long beyond_any_range = 1'000'000'000'000;
    long long power = 0;
    const std::string_view written = take_while(rest, is_digit);
    for (const char c : written) power = std::min(10 * power + (c - '0'), beyond_any_range);
    exponent += negative ? -power : power;
    if (!written.empty()) text = rest;
  }
  const bool zero = digits.find_first_not_of('0') == std::string::npos;
  const double value = std::strtod((digits + 'e' + std::to_string(exponent)).c_str(), nullptr);
  return std::isfinite(value) && (value > 0 || zero) ? std::optional(value) : std::nullopt;
}

std::optional<double> parse_number(std::string_view given, char decimal_mark) {
  if (const std::optional<double> plain = plain_number(given, decimal_mark);
      plain || begins_as_word(given))
    return plain;
  const std::string bare = without_currency(given);
  std::string_view cell = bare;
  double sign = 1;
  for (const std::string_view prefix : {"+"sv, "-"sv, "\xe2\x88\x92"sv}) {
    if (!cell.starts_with(prefix)) continue;
    sign = prefix == "+" ? 1 : -1;
    cell.remove_prefix(prefix.size());
    break;
  }
  const std::size_t mark = std::min(cell.find(decimal_mark), cell.size());
  const std::string_view other = decimal_mark == '.' ? "," : ".";
  std::string text(cell.substr(0, mark));
  for (const std::string_view separator :
       {other, "'"sv, " "sv, no_break_spaces[0], no_break_spaces[1]}) {
    if (text.find(separator) == std::string::npos) continue;
    const std::optional<std::string> digits = ungroup(text, separator);
    if (!digits || (separator == other && could_be_thousands(cell))) return {};
    text = *digits;
  }
  if (mark < cell.size()) text.append(".").append(cell.substr(mark + 1));

  std::string_view rest = text;
  const std::optional<double> value = take_decimal(rest);
  return value && rest.empty() ? std::optional(sign * *value) : std::nullopt;
}

bool could_be_thousands(std::string_view given) {
  const std::string bare = without_currency(given);
  std::string_view cell = bare;
  cell.remove_prefix(std::min(cell.find_first_not_of("+-\xe2\x88\x92"), cell.size()));
  return cell.size() <= 7 && (ungroup(cell, ".") || ungroup(cell, ",")) && !all_digits(cell);
}

}  // namespace fmala::text
