#include "tables/date.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "text/number.hpp"

namespace fmala::tables {
namespace {

using namespace text;

bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

double value_of(std::string_view digits) {
  double value = digits.empty() ? NAN : 0;
  for (const char c : digits) value = 10 * value + (c - '0');
  return value;
}

/// From 1, for a name or its first three or more letters; otherwise 0.
int place_among(std::string_view word, std::initializer_list<std::string_view> names) {
  const auto* const found = std::find_if(names.begin(), names.end(), [&](std::string_view name) {
    return word.size() >= 3 && name.starts_with(word);
  });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

/// The numbers of a date in the order written, and its month if that is a word.
struct Parts {
  std::vector<std::string_view> numbers;
  int month = 0;
  bool quarterly = false;
};

std::optional<Parts> split(std::string_view text) {
  Parts parts;
  while (!text.empty()) {
    if (is_digit(text[0])) {
      parts.numbers.push_back(take_while(text, is_digit));
    } else if (is_letter(text[0])) {
      const std::string_view word = take_while(text, is_letter);
      const int month =
          place_among(word, {"january", "february", "march", "april", "may", "june", "july",
                             "august", "september", "october", "november", "december"});
      constexpr std::array fillers{"q", "m", "t", "st", "nd", "rd", "th", "of", "at"};
      if (month == 0 && std::find(fillers.begin(), fillers.end(), word) == fillers.end() &&
          place_among(word, {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday",
                             "sunday"}) == 0)
        return {};
      parts.month = std::max(parts.month, month);
      parts.quarterly = parts.quarterly || word == "q";
    } else if (!take(text, "年") && !take(text, "月") && !take(text, "日") &&
               take_while(text, [](char c) {
                 return std::string_view("-/., ").find(c) != std::string_view::npos;
               }).empty()) {
      return {};
    }
  }
  return parts;
}

std::optional<Date> date_of(std::string_view year, double month, double day) {
  if (year.size() != 2 && year.size() != 4) return {};
  const double written = value_of(year);
  const auto days = days_since_1970(written + (year.size() == 4 ? 0
                                               : written < 69   ? 2000
                                                                : 1900),
                                    month, day);
  return days ? std::optional(Date{*days, year.size() == 2}) : std::nullopt;
}

std::optional<Date> parse_day(std::string_view text, DateOrder order) {
  const std::optional<Parts> parts = split(text);
  if (!parts || parts->numbers.empty()) return {};
  std::vector<std::string_view> n = parts->numbers;
  const bool year_leads = n[0].size() == 4;
  if (parts->month > 0) {
    if (n.size() == 2)
      return date_of(n[year_leads ? 0 : 1], parts->month, value_of(n[year_leads ? 1 : 0]));
    // Spreadsheets write January 2023 as Jan-23; Jan 23 and 23-Jan are days without a year.
    const bool month_of_year = n.size() == 1 && (year_leads || text.find('-') == 3);
    return month_of_year ? date_of(n[0], parts->month, 1) : std::nullopt;
  }
  if (text.find_first_of("-/.qm") == std::string_view::npos &&
      text.find("年") == std::string_view::npos)
    return {};  // a list of numbers
  if (n.size() == 2 && !is_number(text)) {
    if (!year_leads) std::swap(n[0], n[1]);
    if (n[0].size() != 4) return {};
    return date_of(n[0], parts->quarterly ? 3 * value_of(n[1]) - 2 : value_of(n[1]), 1);
  }
  if (n.size() != 3) return {};
  if (year_leads || order == DateOrder::year_first)
    return n[2].size() <= 2 ? date_of(n[0], value_of(n[1]), value_of(n[2])) : std::nullopt;
  if (order == DateOrder::day_first) std::swap(n[0], n[1]);
  return n[0].size() <= 2 && n[1].size() <= 2 ? date_of(n[2], value_of(n[0]), value_of(n[1]))
                                              : std::nullopt;
}

/// As a time on day 0.
std::optional<Date> parse_clock(std::string_view cell) {
  const std::string lower = lower_case(cell);
  std::string_view text = lower;
  const auto number = [&] { return value_of(take_while(text, is_digit)); };
  const auto skip_spaces = [&] { take_while(text, [](char c) { return c == ' '; }); };
  double hours = number();
  double minutes = take(text, ":") ? number() : NAN;
  if (take(text, ":")) minutes += number() / 60;
  if (take(text, ".")) {
    const std::string_view digits = take_while(text, is_digit).substr(0, 9);
    minutes += value_of(digits) / std::pow(10, digits.size()) / 60;
  }
  if (!(hours <= 24 && minutes < 61)) return {};
  skip_spaces();
  if (take(text, "am")) hours = std::fmod(hours, 12);
  if (take(text, "pm")) hours = std::fmod(hours, 12) + 12;
  skip_spaces();
  const std::string_view name = take_while(text, is_letter);  // of a zone
  bool has_zone = name == "z" || name == "utc" || name == "gmt";
  double zone = 0;  // in minutes
  if (const bool east = take(text, "+"); east || take(text, "-")) {
    const std::string_view digits = take_while(text, is_digit);
    const double offset =
        60 * value_of(digits.substr(0, 2)) + (digits.size() > 2 ? value_of(digits.substr(2, 2))
                                              : take(text, ":") ? number()
                                                                : 0);
    if (!(offset < 1440)) return {};
    zone = east ? offset : -offset;
    has_zone = true;
  }
  return text.empty() ? std::optional(Date{(hours + (minutes - zone) / 60) / 24, false, zone / 1440,
                                           has_zone})
                      : std::nullopt;
}

}  // namespace

std::optional<double> parse_time(std::string_view cell) {
  const std::optional<Date> time = parse_clock(cell);
  return time ? std::optional(time->days) : std::nullopt;
}

std::optional<Date> parse_date(std::string_view cell, DateOrder order) {
  if (cell.size() > 60) return {};
  const std::string text = lower_case(cell);
  const std::size_t colon = text.find(':');
  if (colon == std::string::npos) return parse_day(text, order);
  std::size_t hour = colon;
  while (hour > 0 && is_digit(text[hour - 1])) --hour;
  const std::optional<Date> day = parse_day(std::string_view(text).substr(0, hour), order);
  const std::optional<Date> time = parse_clock(std::string_view(text).substr(hour));
  return day && time ? std::optional(Date{day->days + time->days, day->short_year, time->zone,
                                          time->has_zone})
                     : std::nullopt;
}

bool is_date(std::string_view cell) {
  return !is_number(cell) &&
         (parse_date(cell, DateOrder::day_first) || parse_date(cell, DateOrder::month_first) ||
          parse_date(cell, DateOrder::year_first));
}

}  // namespace fmala::tables
