#include "formula/dates.hpp"

#include <algorithm>
#include <cmath>

#include "text/calendar.hpp"

namespace fmala::formula::detail {
namespace {

using text::calendar;

constexpr double rounding_of_days = 1e-6, clock_change = 1.0 / 24 + rounding_of_days;  // in days

/// Nothing unless they all are such dates, and cross the end of a year or a month: short of that,
/// they count time correctly as they are.
std::optional<std::vector<double>> numbered_dates(const std::vector<double>& numbers) {
  const auto [low, high] = std::minmax_element(numbers.begin(), numbers.end());
  if (std::floor(*low / 100) == std::floor(*high / 100)) return {};
  std::vector<double> days;
  for (const double number : numbers) {
    const std::optional<double> day = numbered_date(number, *high < least_numbered_day);
    if (!day) return {};
    days.push_back(*day);
  }
  return days;
}

/// Rows that are whole days apart, but for a change of the clock, are put on the dates that are
/// written. Other times stay in UTC, where an hour that the clock repeats is two.
Dates without_clock_changes(const Times& times, bool exact) {
  std::vector<double> days = times.utc;
  const double first = days[0];
  const auto off_by = [first](double day) { return day - first - std::round(day - first); };
  const auto [low, high] = std::minmax_element(
      days.begin(), days.end(), [&](double a, double b) { return off_by(a) < off_by(b); });
  const double spread = off_by(*high) - off_by(*low);
  const bool is_daily = spread <= clock_change && least_gap(distinct(days)) >= 1 - clock_change;
  if (!is_daily || (spread < rounding_of_days && !(exact && times.have_zones)))
    return {days, false, exact};

  const double start = std::floor(times.local[0]);
  for (double& day : days) day = start + std::round(day - first);
  return {days, /*as_written=*/true};
}

}  // namespace

std::vector<double> distinct(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

double least_gap(const std::vector<double>& sorted) {
  double least = INFINITY;
  for (std::size_t k = 1; k < sorted.size(); ++k)
    least = std::min(least, sorted[k] - sorted[k - 1]);
  return least;
}

bool counts_months(const std::vector<double>& days) {
  const auto day_of = [](double d) { return static_cast<unsigned>(calendar(d).day()); };
  const auto all = [&](auto holds) { return std::all_of(days.begin(), days.end(), holds); };
  return least_gap(distinct(days)) >= 25 &&
         (all([&](double d) { return day_of(d) == day_of(days[0]); }) ||
          all([&](double d) { return day_of(d) >= 25; }) ||
          all([&](double d) { return day_of(d) <= 4; }));
}

std::optional<double> numbered_date(double number, bool of_month) {
  constexpr double first_year = 1600, last_year = 2200;  // beyond these it is likelier to be a code
  const double year = std::floor(number / (of_month ? 100 : 1e4));
  if (year < first_year || year > last_year) return {};
  return of_month ? text::numbered_month(number) : text::numbered_day(number);
}

std::vector<double> written_dates(std::vector<double> local) {
  for (double& day : local) day = std::floor(day);
  return local;
}

Clock::Clock(const Times& times, const std::vector<double>& days) : has_zones_(times.have_zones) {
  for (std::size_t row = 0; row < days.size(); ++row) {
    const double minutes = std::round((times.local[row] - times.utc[row]) * 1440);
    readings_.push_back({times.utc[row], minutes / 1440, days[row]});
  }
  std::sort(readings_.begin(), readings_.end(),
            [](const Reading& a, const Reading& b) { return a.utc < b.utc; });
  const auto is_same = [](const Reading& a, const Reading& b) { return a.utc == b.utc; };
  readings_.erase(std::unique(readings_.begin(), readings_.end(), is_same), readings_.end());
}

const Clock::Reading& Clock::nearest(double utc) const {
  const auto next = std::partition_point(readings_.begin(), readings_.end() - 1,
                                         [&](const Reading& own) { return own.utc < utc; });
  return next != readings_.begin() && utc - (next - 1)->utc < next->utc - utc ? *(next - 1) : *next;
}

bool Clock::is_in_utc() const {
  return std::all_of(readings_.begin(), readings_.end(),
                     [](const Reading& own) { return own.zone == 0; });
}

double Clock::zone_at(double utc) const { return readings_.empty() ? 0 : nearest(utc).zone; }

double Clock::date_of(const Times& times, std::size_t row) const {
  const double utc = times.utc[row];
  const Reading& known = nearest(utc);
  const double days = std::round(utc - known.utc), off = std::abs(utc - known.utc - days);
  const bool is_elsewhere =
      std::abs(times.local[row] - utc - known.zone) > clock_change + 1.0 / 1440;
  const bool is_at_its_hour =
      off < rounding_of_days || (has_zones_ && is_elsewhere && off <= clock_change);
  const bool is_an_instant = times.have_zones || !has_zones_;
  return is_an_instant && is_at_its_hour ? known.day + days : std::floor(times.local[row]);
}

std::optional<Dates> dates_of(const Variables& variables, const Node& node) {
  if (variables.type(node) == Type::time) {
    const Times times = variables.times(node);
    // In UTC the first of a month may be the last of the one before.
    if (counts_months(times.local)) return Dates{written_dates(times.local), /*as_written=*/true};
    return without_clock_changes(times, variables.formula().conventions.identifies_by_index());
  }
  if (node.kind != Node::Kind::name) return {};
  std::optional<std::vector<double>> days = numbered_dates(variables.numbers(node));
  return days ? std::optional(Dates{std::move(*days)}) : std::nullopt;
}

}  // namespace fmala::formula::detail
