#pragma once

#include "formula/variables.hpp"

// Where the rows' times are on the calendar.
namespace fmala::formula::detail {

struct Dates {
  std::vector<double> days;  ///< since 1970
  bool as_written = false;   ///< the dates on the rows' own clocks; otherwise times in UTC
};

/// Of a column of times, or of numbers such as 201901. Nothing for any other variable.
std::optional<Dates> dates_of(const Variables& variables, const Node& node);

/// Dates at least four weeks apart, on one day of the month or near its ends, count months.
bool counts_months(const std::vector<double>& days);

inline constexpr double least_numbered_day = 1e6;  // a numbered month has six digits

/// A number such as 201901 or 20210115, as days.
std::optional<double> numbered_date(double number, bool of_month);

std::vector<double> written_dates(std::vector<double> local);

/// In order, each once.
std::vector<double> distinct(std::vector<double> values);
double least_gap(const std::vector<double>& sorted);

}  // namespace fmala::formula::detail
