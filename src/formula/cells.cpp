#include "formula/cells.hpp"

#include <cmath>

#include "text/calendar.hpp"

namespace fmala::formula::detail {

bool is_missing(const Column& column, std::size_t row) {
  for (std::size_t k = 1; k < column.width; ++k) {
    if (std::isnan(column.values[k * (column.values.size() / column.width) + row])) return true;
  }
  return column.codes.empty() ? std::isnan(column.values[row])
                              : column.codes[row] < 0 || column.levels[column.codes[row]].empty();
}

std::string spelling_of(const Column& column, std::size_t row) {
  if (is_missing(column, row)) return "";
  if (!column.codes.empty()) return column.levels[column.codes[row]];
  if (column.type != Column::Type::time) return text::spell(column.values[row]);
  const std::string time =
      text::iso(column.values[row] + (column.zones.empty() ? 0 : column.zones[row]), 19);
  return time.ends_with(" 00:00:00") ? time.substr(0, time.find(' ')) : time;
}

std::string place_of(const Frame& frame, std::size_t row) {
  return frame.source() + (frame.lines().empty() ? ", row " + std::to_string(row + 1)
                                                 : ", line " + std::to_string(frame.lines()[row]));
}

void reject_cell(const Frame& frame, const Column& column, std::size_t row,
                 const std::string& complaint) {
  const std::string shown = is_missing(column, row) ? "NA" : spelling_of(column, row);
  throw Error(Error::Kind::data,
              place_of(frame, row) + ", column " + text::quote(column.name) + ": " +
                  text::quote(shown) + ' ' + complaint,
              row + 1, column.name);
}

}  // namespace fmala::formula::detail
