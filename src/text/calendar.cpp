#include "text/calendar.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

namespace fmala::text {

std::optional<double> days_since_1970(double year, double month, double day) {
  const auto within = [](double v, double low, double high) {
    return v >= low && v <= high && v == std::floor(v);
  };
  if (!within(year, 1, 9999) || !within(month, 1, 12) || !within(day, 1, 31)) return {};
  const auto date =
      std::chrono::year(static_cast<int>(year)) / static_cast<int>(month) / static_cast<int>(day);
  if (!date.ok()) return {};
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<double> numbered_day(double number) {
  return days_since_1970(std::floor(number / 1e4), std::fmod(std::floor(number / 100), 100),
                         std::fmod(number, 100));
}

std::optional<double> numbered_month(double number) {
  return days_since_1970(std::floor(number / 100), std::fmod(number, 100), 1);
}

std::chrono::year_month_day calendar(double days) {
  return std::chrono::sys_days(std::chrono::days(static_cast<int>(std::floor(days))));
}

std::string iso(double days, std::size_t length) {
  const auto date = calendar(days + 1e-6);
  const auto seconds = static_cast<int>(std::llround((days - std::floor(days + 1e-6)) * 86400));
  std::array<char, 64> text;
  std::snprintf(text.data(), text.size(), "%04d-%02u-%02u %02d:%02d:%02d",
                static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                static_cast<unsigned>(date.day()), seconds / 3600, seconds / 60 % 60, seconds % 60);
  return {text.data(), length};
}

std::string iso_with_fraction(double days) {
  const double ticks = ticks_of(days), seconds = std::floor(ticks / ticks_in_second);
  std::string decimals = std::to_string(std::llround(ticks - (seconds - 1) * ticks_in_second));
  decimals[0] = '.';  // in place of the whole second that was added to keep its zeros
  decimals.erase(decimals.find_last_not_of(".0") + 1);
  return iso(seconds / 86400, 19) + decimals;
}

bool looks_like_date(std::string_view text) {
  const std::string_view day = text.substr(0, text.find_first_not_of("0123456789-/"));
  return std::count(day.begin(), day.end(), '-') == 2 ||
         std::count(day.begin(), day.end(), '/') == 2;
}

}  // namespace fmala::text
