#pragma once

#include "formula/variables.hpp"

// Where the rows' times are on the calendar.
namespace fmala::formula::detail {

struct Dates {
  std::vector<double> days;  ///< since 1970
  bool as_written = false;   ///< the dates on the rows' own clocks; otherwise times in UTC
  bool exact = false;  ///< fractions of a second count, and times are named by their own clock
};

/// Some fitted times, by which new ones are read.
class Clock {
 public:
  Clock() = default;
  /// `days` are those of the rows' Dates.
  Clock(const Times& times, const std::vector<double>& days);

  bool is_in_utc() const;
  bool has_zones() const { return has_zones_; }
  /// How far it is ahead of UTC at the fitted time nearest to this one, in days.
  double zone_at(double utc) const;
  /// Where the fitted rows went by their written dates, that of a new row. An instant in another
  /// zone has the date that it has on this clock.
  double date_of(const Times& times, std::size_t row) const;

 private:
  struct Reading {
    double utc, zone, day;
  };
  const Reading& nearest(double utc) const;

  std::vector<Reading> readings_;  // ascending
  bool has_zones_ = false;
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
