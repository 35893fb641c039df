#include "tables/typed_column.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace fmala::tables {
namespace {

using formula::Column;
using Levels = std::vector<std::string>;

/// Whether a column that is mostly numbers is a scale such as 0, 1, 2, 3+ or K, 1, 2: a few values
/// that recur, of which the numbers are whole. A word that comes once is more likely a slip.
bool is_scale_with_words(const Cells& cells) {
  constexpr std::size_t most_points = 20;  // enough for years of school
  std::map<std::string_view, std::size_t> uses;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (!is_missing(cells[row])) ++uses[cells[row]];
    if (uses.size() > most_points) return false;
  }
  bool words = false;
  for (const auto& [cell, count] : uses) {
    const std::optional<double> number = parse_number(cell, '.');
    const bool open_ended = cell.ends_with('+') || cell.starts_with('<') || cell.starts_with('>');
    if (number ? *number != std::floor(*number)
               : is_number(cell) || cell.ends_with('%') || (count == 1 && !open_ended))
      return false;
    words = words || !number;
  }
  return words && cells.size() >= 2 * uses.size();
}

/// Of the cells that are not missing.
template <class Test>
bool holds_for_most(const Cells& cells, Test test) {
  std::ptrdiff_t balance = 0;
  for (std::size_t row = 0;
       std::cmp_less_equal(std::abs(balance), cells.size() - row) && row < cells.size(); ++row) {
    fmala::detail::poll_at(row);
    if (!is_missing(cells[row])) balance += test(cells[row]) ? 1 : -1;
  }
  return balance > 0;
}

bool is_text(const Cells& cells) {
  const auto is_word = [](std::string_view cell) {
    return !is_number(cell) && !cell.ends_with('%');
  };
  return !cells.has_only_digits() && (holds_for_most(cells, is_word) || is_scale_with_words(cells));
}

template <class Texts>
bool has_words(const Texts& cells) {
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (!is_missing(cells[k]) && !is_number(cells[k])) return true;
  }
  return false;
}

/// A leading zero shows a code, as in 01.
bool are_plain_numbers(const Levels& levels) {
  return std::all_of(levels.begin(), levels.end(), [](const std::string& level) {
    return parse_number(level, '.') && !(level.size() > 1 && level[0] == '0' && is_digit(level[1]));
  });
}

/// Among words, "none" is a level like any other. So is a mark such as NA where the table shows
/// that it is meant as one, if `marks_count`.
Column levels_in(const Table& table, std::size_t column, const Cells& cells, bool was_worded,
                 bool marks_count) {
  DistinctCells distinct(cells);
  const bool words = was_worded || has_words(distinct.cells);
  std::vector<bool> is_mark(distinct.cells.size()), meant;
  for (std::size_t k = 0; k < is_mark.size(); ++k) {
    const std::string_view cell = distinct.cells[k];
    is_mark[k] = is_missing(cell) && !(words && lower_case(cell) == "none");
    if (is_mark[k] && !cell.empty() && marks_count && meant.empty())
      meant = table.quoted_marks(column);
  }
  Column out{table.names()[column], Column::Type::text, {}, {}, std::move(distinct.of_row)};
  if (std::count(is_mark.begin(), is_mark.end(), true) == 0) {
    for (std::size_t k = 0; k < is_mark.size(); ++k) out.levels.emplace_back(distinct.cells[k]);
    return out;
  }
  std::vector<std::ptrdiff_t> codes(is_mark.size(), -1);
  for (std::size_t row = 0; row < cells.size(); ++row) {
    const std::ptrdiff_t own = std::exchange(out.codes[row], -1);
    if (is_mark[own] && (meant.empty() || !meant[row])) continue;
    if (codes[own] < 0) {
      codes[own] = std::ssize(out.levels);
      out.levels.emplace_back(distinct.cells[own]);
    }
    out.codes[row] = codes[own];
  }
  return out;
}

/// It ends before the first cell that is no date in this order.
Column dates_in(const Cells& cells, DateOrder order) {
  Column dates = Column::times("", {});
  bool has_zones = false;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    fmala::detail::poll_at(row);
    const std::string_view cell = cells[row];
    const std::optional<Date> date = is_missing(cell) ? Date{NAN, false} : parse_date(cell, order);
    if (!date) break;
    dates.values.push_back(date->days);
    dates.zones.push_back(date->zone);
    has_zones = has_zones || date->has_zone;
  }
  if (!has_zones) dates.zones = {};
  return dates;
}

/// All the orders that can read every cell must agree.
Column read_dates(const Table& table, std::size_t column, const Cells& cells,
                  std::optional<DateOrder> given) {
  std::optional<Column> dates;
  std::size_t furthest = 0;
  for (const char* order : {"dmy", "mdy", "ymd"}) {
    if (given && given != date_order_of(order)) continue;
    Column reading = dates_in(cells, *date_order_of(order));
    furthest = std::max(furthest, reading.values.size());
    if (reading.values.size() < cells.size()) continue;
    for (std::size_t row = 0; dates && row < cells.size(); ++row) {
      if (std::abs(reading.values[row] - dates->values[row]) > 0)
        table.reject(row, column,
                     "can be read as more than one date; add --date-order dmy, mdy or ymd");
    }
    reading.date_order = dates ? "" : order;
    dates = std::move(reading);
  }
  if (!dates) table.reject(furthest, column, "is not a date like the others");
  return std::move(*dates);
}

std::vector<double> read_numbers(const Table& table, std::size_t column, const Cells& cells,
                                 bool might_be_levels) {
  try {
    return table.numbers(column, cells, Missing::allow);
  } catch (const NotANumber& error) {
    if (!might_be_levels) throw;
    throw NotANumber(error.what() + ("; correct it, or write factor(" + table.names()[column] +
                                     ") if the column holds levels"));
  }
}

}  // namespace

Column typed_column(const Table& table, std::size_t column, const formula::ColumnUse& use,
                    std::optional<DateOrder> order, const Column* fitted) {
  const Cells cells = table.cells(column);
  const bool was_worded = fitted != nullptr && has_words(fitted->levels);
  const bool text = fitted != nullptr ? fitted->type != Column::Type::number : is_text(cells);
  const bool dated = fitted != nullptr
                         ? fitted->type == Column::Type::time && use.as_values
                         : text && use.as_values && !use.on_left && holds_for_most(cells, is_date);
  Column out{table.names()[column]};
  if (use.as_levels || (text && !dated)) {
    const bool marks_count = !use.on_left && !dated && (fitted != nullptr ? was_worded : text);
    out = levels_in(table, column, cells, was_worded, marks_count);
  }
  if (dated) {
    // A few new dates may not show the order that the fitted ones did.
    if (!order && fitted != nullptr) order = date_order_of(fitted->date_order);
    Column dates = read_dates(table, column, cells, order);
    out.type = dates.type;
    out.values = std::move(dates.values);
    out.zones = std::move(dates.zones);
    out.date_order = dates.date_order;
  } else if (fitted != nullptr && text && are_plain_numbers(out.levels)) {
    out.type = Column::Type::number;  // so 7 and 7.0 are the fitted 007, as a spreadsheet leaves it
    for (const std::ptrdiff_t code : out.codes)
      out.values.push_back(code < 0 ? NAN : *parse_number(out.levels[code], '.'));
  } else if (use.as_values && !text) {
    out.type = Column::Type::number;
    out.values = read_numbers(table, column, cells, !use.on_left && fitted == nullptr);
  }
  return out;
}

}  // namespace fmala::tables
