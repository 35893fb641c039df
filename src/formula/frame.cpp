#include <algorithm>
#include <cmath>
#include <fmala/core/poll.hpp>
#include <unordered_map>

#include "formula/cells.hpp"
#include "text/calendar.hpp"

namespace fmala::formula {
namespace {

using text::quote;

bool has_values(const Column& column) {
  return column.type == Column::Type::number || column.type == Column::Type::time ||
         column.type == Column::Type::matrix;
}

std::size_t length_of(const Column& column) {
  return has_values(column) ? column.values.size() / std::max<std::size_t>(column.width, 1)
                            : column.codes.size();
}

void check_shape(const Frame& frame, const Column& column) {
  const auto fits = [&](std::size_t size) { return size == 0 || size == frame.rows(); };
  const bool whole =
      column.type == Column::Type::matrix
          ? column.width > 0 && column.values.size() % column.width == 0 && column.codes.empty()
          : column.width == 1;
  for (const auto& [name, values] : column.contrasts) {
    if (values.size() != column.levels.size() ||
        !std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); }))
      throw Error(Error::Kind::data,
                  frame.source() + ": the contrasts of " + quote(column.name) +
                      " need a number for each level",
                  {}, column.name);
  }
  if (whole && length_of(column) == frame.rows() && fits(column.codes.size()) &&
      fits(column.zones.size()))
    return;
  throw Error(Error::Kind::data,
              frame.source() + ": the column " + quote(column.name) + " does not have " +
                  std::to_string(frame.rows()) + " rows, as the first does",
              {}, column.name);
}

void check_cells(const Frame& frame, const Column& column) {
  static const double first_day = *text::days_since_1970(1, 1, 1);
  static const double last_day = *text::days_since_1970(9999, 12, 31) + 1;
  for (std::size_t row = 0; row < frame.rows(); ++row) {
    const auto require = [&](bool holds, const char* complaint) {
      if (holds) return;
      throw Error(
          Error::Kind::data,
          detail::place_of(frame, row) + ", column " + quote(column.name) + ": " + complaint,
          row + 1, column.name);
    };
    require(column.codes.empty() ||
                (column.codes[row] >= -1 && column.codes[row] < std::ssize(column.levels)),
            "its code is of no level; they count from 0, and -1 is missing");
    for (std::size_t k = 0; k < column.width && has_values(column); ++k)
      require(!std::isinf(column.values[k * frame.rows() + row]),
              "the value is infinite; correct it, or make it missing");
    if (!has_values(column) || std::isnan(column.values[row])) continue;
    const double value = column.values[row];
    require(column.type != Column::Type::time || (value >= first_day && value < last_day),
            "the time is not in the years 1 to 9999; give days since 1970, and not seconds");
    require(column.zones.empty() || std::abs(column.zones[row]) < 1,
            "its zone is not within a day of UTC; give it in days");
  }
}

}  // namespace

Column Column::numbers(std::string name, std::vector<double> values) {
  return {std::move(name), Type::number, std::move(values)};
}

Column Column::text(std::string name, const std::vector<std::string>& cells) {
  Column column{std::move(name), Type::text};
  std::unordered_map<std::string_view, std::ptrdiff_t> codes{{"", -1}};
  for (const std::string& cell : cells) {
    fmala::detail::poll_at(column.codes.size());
    const auto [known, added] = codes.try_emplace(cell, std::ssize(column.levels));
    if (added) column.levels.push_back(cell);
    column.codes.push_back(known->second);
  }
  return column;
}

Column Column::factor(std::string name, std::vector<std::string> levels,
                      std::vector<std::ptrdiff_t> codes) {
  std::replace(levels.begin(), levels.end(), std::string(), std::string("\"\""));
  return {std::move(name), Type::factor, {}, std::move(levels), std::move(codes)};
}

Column Column::times(std::string name, std::vector<double> days, std::vector<double> zones) {
  return {.name = std::move(name),
          .type = Type::time,
          .values = std::move(days),
          .zones = std::move(zones)};
}

Column Column::matrix(std::string name, std::vector<double> values, std::size_t width) {
  return {
      .name = std::move(name), .type = Type::matrix, .values = std::move(values), .width = width};
}

Frame::Frame(std::vector<Column> columns, std::string source, std::vector<std::size_t> lines)
    : columns_(std::move(columns)), source_(std::move(source)), lines_(std::move(lines)) {
  const auto is_read = [](const Column& column) { return column.type != Column::Type::unread; };
  const auto first = std::find_if(columns_.begin(), columns_.end(), is_read);
  rows_ = first == columns_.end() ? lines_.size() : length_of(*first);
  if (!lines_.empty() && lines_.size() != rows_)
    throw Error(Error::Kind::data, source_ + ": there are " + std::to_string(lines_.size()) +
                                       " lines for " + std::to_string(rows_) + " rows");
  for (const Column& column : columns_) {
    names_.push_back(column.name);
    if (!is_read(column)) continue;
    check_shape(*this, column);
    check_cells(*this, column);
  }
}

}  // namespace fmala::formula
