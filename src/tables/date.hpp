#pragma once

#include <optional>
#include <string_view>

#include "text/calendar.hpp"

// What a cell says as a date. Dates are days since 1970-01-01, with the time as a fraction.
namespace fmala::tables {

/// How to read three numbers of which the first is no four-digit year.
enum class DateOrder { day_first, month_first, year_first };

/// From dmy, mdy or ymd; nothing if the text is empty.
inline std::optional<DateOrder> date_order_of(std::string_view text) {
  if (text.empty()) return {};
  return text == "dmy"   ? DateOrder::day_first
         : text == "mdy" ? DateOrder::month_first
                         : DateOrder::year_first;
}

struct Date {
  double days;
  bool short_year;        // two digits, taken to lie from 1969 to 2068
  double zone = 0;        // how far its clock is ahead of UTC, in days
  bool has_zone = false;  // as Z or +01:00
};

/// 2023-01-31, 31/01/2023, 31.1.23, 31-Jan-23, Tue, January 31st 2023, 2023-01, Jan 2023, 2023Q1
/// and the like, with or without a time and a zone. A plain number is not a date.
std::optional<Date> parse_date(std::string_view cell, DateOrder order);

/// In any order.
bool is_date(std::string_view cell);

/// 9:30, 16:00:05.25, 4:00 PM or 09:30-05:00, as a fraction of a day.
std::optional<double> parse_time(std::string_view cell);

}  // namespace fmala::tables
