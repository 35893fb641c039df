#include "common/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace example {
namespace {

using namespace std::string_view_literals;

constexpr std::array spaces{" "sv,        "\t"sv,           "\n"sv,
                            "\xc2\xa0"sv, "\xe2\x80\xaf"sv, "\xe2\x80\x8b"sv};

bool all_digits(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return c >= '0' && c <= '9'; });
}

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

}  // namespace

std::string_view trim(std::string_view text) {
  for (std::size_t before = text.size() + 1; text.size() < before;) {
    before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

bool is_number(std::string_view cell) { return parse_number(cell, '.') || parse_number(cell, ','); }

std::string quote(const std::string& cell) {
  std::string shown = cell.substr(0, 60);
  std::replace_if(
      shown.begin(), shown.end(), [](char c) { return c >= 0 && c < ' '; }, ' ');
  return "'" + shown + (cell.size() > 60 ? "...'" : "'");
}

std::string name_key(std::string_view name) {
  std::string lower = lower_case(trim(name));
  std::replace(lower.begin(), lower.end(), ' ', '_');
  return lower;
}

bool is_missing(std::string_view cell) {
  constexpr std::array marks{""sv,     "na"sv,   "n/a"sv, "#n/a"sv, "nan"sv,
                             "null"sv, "none"sv, "."sv,   "<na>"sv};
  return cell.size() < 5 && std::find(marks.begin(), marks.end(), lower_case(cell)) != marks.end();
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

std::optional<double> parse_number(std::string_view given, char decimal_mark) {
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
  for (const std::string_view separator : {other, "'"sv, spaces[0], spaces[3], spaces[4]}) {
    if (text.find(separator) == std::string::npos) continue;
    const std::optional<std::string> digits = ungroup(text, separator);
    if (!digits || (separator == other && could_be_thousands(cell))) return {};
    text = *digits;
  }
  if (mark < cell.size()) text.append(".").append(cell.substr(mark + 1));

  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || text[0] == '-' ||
      !std::isfinite(value))
    return {};
  return sign * value;
}

bool could_be_thousands(std::string_view given) {
  const std::string bare = without_currency(given);
  std::string_view cell = bare;
  cell.remove_prefix(std::min(cell.find_first_not_of("+-\xe2\x88\x92"), cell.size()));
  return cell.size() <= 7 && (ungroup(cell, ".") || ungroup(cell, ",")) && !all_digits(cell);
}

}  // namespace example
