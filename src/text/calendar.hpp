#pragma once

#include <chrono>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

// Times as days since 1970-01-01, with the time of day as a fraction.
namespace fmala::text {

/// Nothing if the calendar has no such day.
std::optional<double> days_since_1970(double year, double month, double day);

/// Of a number such as 20230131.
std::optional<double> numbered_day(double number);

/// Of the first day of a month such as 202301.
std::optional<double> numbered_month(double number);

/// Rounded, so that a midnight which was added up from parts is a whole day.
inline double to_the_second(double days) { return std::round(days * 86400) / 86400; }

std::chrono::year_month_day calendar(double days);

/// The first `length` characters of 2023-01-31 09:30:00.
std::string iso(double days, std::size_t length);

/// Times are told apart down to this share of a second. A double of days holds no more for certain.
inline constexpr double ticks_in_second = 1e5;
inline double ticks_of(double days) { return std::round(days * 86400 * ticks_in_second); }

/// As 2023-01-31 09:30:00.25, with no more decimals than it needs.
std::string iso_with_fraction(double days);

/// As 2023-01-31 and 31/1/23 do. It only chooses a message.
bool looks_like_date(std::string_view text);

}  // namespace fmala::text
