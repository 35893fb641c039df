#include "common/time_order.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace example {
namespace {

using Times = std::vector<double>;  // NaN where a row has none

/// The ways in which a table's times can be read.
struct Readings {
  std::size_t column = 0;
  std::vector<Times> ways;
  bool dates = true;  // or they only count
};

std::ptrdiff_t known(const Times& times) {
  return std::count_if(times.begin(), times.end(), [](double t) { return !std::isnan(t); });
}

/// The first row that goes against the direction, +1 or -1; or the number of rows.
std::size_t first_against(const Times& times, double direction) {
  double last = NAN;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (direction * (times[row] - last) < 0) return row;
    if (!std::isnan(times[row])) last = times[row];
  }
  return times.size();
}

bool runs(const Times& times, double direction) {
  return first_against(times, direction) == times.size();
}

Times read_dates(const std::vector<std::string>& cells, DateOrder order) {
  constexpr double century = 36525;
  Times times;
  double last = NAN;
  double shift = 0;  // a jump of two-digit years by most of a century is the turn of one
  bool short_years = false;
  for (const std::string& cell : cells) {
    const std::optional<Date> date = is_number(cell) ? std::nullopt : parse_date(cell, order);
    if (date && date->short_year && std::abs(date->days + shift - last) > 0.9 * century) {
      shift += date->days + shift < last ? century : -century;
      short_years = true;
    }
    times.push_back(date ? last = date->days + shift : NAN);
  }
  if (short_years &&
      std::any_of(times.begin(), times.end(), [](double t) { return t > 0.8 * century; })) {
    for (double& time : times) time -= century;
  }
  return times;
}

Times read_numbers(const Table& table, std::optional<std::size_t> column, double otherwise = 1) {
  if (!column) return Times(table.rows(), otherwise);
  Times values;
  for (const std::string& cell : table.text(*column))
    values.push_back(parse_number(cell, '.').value_or(NAN));
  return values;
}

/// 20230131, 202301, a spreadsheet's serial day, or Unix seconds or milliseconds.
double day_of_number(double n) {
  if (n > 1e11) return n / 864e5;
  if (n > 1e8) return n / 86400;
  if (n > 1e7) return numbered_day(n).value_or(NAN);
  if (n > 1e5) return numbered_month(n).value_or(NAN);
  return n > 1e4 ? n - 25569 : NAN;
}

bool mostly_known(const Times& times) { return 5 * known(times) >= 4 * std::ssize(times); }

std::optional<Readings> written_dates(const Table& table, std::size_t column,
                                      std::optional<DateOrder> given) {
  const std::vector<std::string> cells = table.text(column);
  if (std::none_of(cells.begin(), cells.begin() + std::min<std::ptrdiff_t>(20, std::ssize(cells)),
                   is_date))
    return {};
  const std::optional<std::size_t> clock = table.first_of({"time"});
  const std::vector<std::string> hours = clock ? table.text(*clock) : std::vector<std::string>();
  Readings found{column, {}};
  for (const DateOrder order :
       {DateOrder::day_first, DateOrder::month_first, DateOrder::year_first}) {
    if (order != given.value_or(order)) continue;
    Times times = read_dates(cells, order);
    for (std::size_t row = 0; row < hours.size(); ++row)
      times[row] += parse_time(hours[row]).value_or(0);
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    if (!found.ways.empty() && known(times) > known(found.ways[0])) found.ways.clear();
    if (found.ways.empty() ||
        (known(times) == known(found.ways[0]) &&
         !std::equal(times.begin(), times.end(), found.ways[0].begin(), same)))
      found.ways.push_back(std::move(times));
  }
  if (given && known(found.ways[0]) < std::count_if(cells.begin(), cells.end(), is_date)) {
    const auto misfit = [&](const std::string& cell) {
      return is_date(cell) && !parse_date(cell, *given);
    };
    table.reject(std::find_if(cells.begin(), cells.end(), misfit) - cells.begin(), column,
                 "is not a date in the order of --date-order");
  }
  return mostly_known(found.ways[0]) ? std::optional(found) : std::nullopt;
}

std::optional<Readings> find_times(const Table& table, std::optional<DateOrder> given) {
  const std::optional<std::size_t> named =
      table.first_of({"date", "datetime", "timestamp", "datum"});
  if (named) {
    if (auto found = written_dates(table, *named, given)) return found;
    Times days = read_numbers(table, named);
    std::transform(days.begin(), days.end(), days.begin(), day_of_number);
    if (mostly_known(days)) return Readings{*named, {days}};
  }
  for (std::size_t column = 0; column < std::min<std::size_t>(table.names().size(), 50); ++column) {
    if (auto found = written_dates(table, column, given)) return found;
  }
  if (const auto year = table.first_of({"year"}), month = table.first_of({"month"});
      year && month) {
    Times days = read_numbers(table, table.first_of({"day"}));
    const Times years = read_numbers(table, year);
    const Times months = read_numbers(table, month);
    for (std::size_t row = 0; row < days.size(); ++row)
      days[row] = days_since_1970(years[row], months[row], days[row]).value_or(NAN);
    if (mostly_known(days)) return Readings{*year, {days}};
  }
  const auto counter =
      named ? named : table.first_of({"time", "t", "year", "period", "day", "week"});
  if (!counter) return {};
  return Readings{*counter, {read_numbers(table, counter)}, false};
}

/// Reverses the rows or sorts them, if they are not in order.
std::vector<std::size_t> arranged(const Table& table, std::size_t column, const Times& times) {
  std::vector<std::size_t> rows = file_order(table).rows;
  if (runs(times, 1)) return rows;
  if (runs(times, -1)) return {rows.rbegin(), rows.rend()};
  const std::string remedy =
      ", and the rows are not in order of date; mend it, or add --keep-order";
  for (const std::size_t row : rows) {
    if (std::isnan(times[row])) table.reject(row, column, "is not a date" + remedy);
  }
  std::stable_sort(rows.begin(), rows.end(), [&](auto a, auto b) { return times[a] < times[b]; });
  const auto repeat = std::adjacent_find(rows.begin(), rows.end(),
                                         [&](auto a, auto b) { return times[a] == times[b]; });
  if (repeat != rows.end()) table.reject(repeat[1], column, "occurs twice" + remedy);
  return rows;
}

}  // namespace

TimeOrder file_order(const Table& table) {
  TimeOrder order{std::vector<std::size_t>(table.rows()), {}, {}};
  std::iota(order.rows.begin(), order.rows.end(), 0);
  return order;
}

TimeOrder order_by_time(const Table& table, std::optional<DateOrder> given) {
  TimeOrder order = file_order(table);
  std::optional<Readings> found = find_times(table, given);
  if (!found) return order;
  auto& [column, ways, dates] = *found;
  const std::string name = "the column " + quote(table.names()[column]);
  const auto in_order = [](const Times& times) { return runs(times, 1) || runs(times, -1); };
  if (!dates && name_key(table.names()[column]).starts_with("dat") && !mostly_known(ways[0]))
    order.note = name + " could not be read as dates, so the first row is taken as the earliest";
  if (!dates && !(mostly_known(ways[0]) && in_order(ways[0]))) return order;

  // A file in order one way and in disorder another is meant the first way.
  if (std::any_of(ways.begin(), ways.end(), in_order)) std::erase_if(ways, std::not_fn(in_order));
  order.rows = arranged(table, column, ways[0]);
  const std::string doubt = "day and month cannot be told apart in " + name;
  const std::string remedy = "add --date-order dmy or --date-order mdy";
  for (const Times& other : ways) {
    if (arranged(table, column, other) != order.rows)
      throw std::runtime_error(table.source() + ": " + doubt +
                               ", and the order of the rows depends on it; " + remedy +
                               ", or --keep-order");
  }
  if (!runs(ways[0], 1)) {
    order.note = runs(ways[0], -1) ? name + " runs newest first"
                                   : name + " goes back at line " +
                                         std::to_string(table.lines()[first_against(ways[0], 1)]);
    order.note += ", so the rows were put in order of time; --keep-order leaves them as they are";
  }
  if (ways.size() > 1) {
    order.note += (order.note.empty() ? "" : ". Also, ") + doubt +
                  ", so the figure counts rows; for dates " + remedy;
  } else if (dates && std::adjacent_find(ways[0].begin(), ways[0].end()) == ways[0].end()) {
    for (const std::size_t row : order.rows) order.days.push_back(ways[0][row]);
  }
  return order;
}

}  // namespace example
