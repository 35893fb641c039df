#include "common/table.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/text_file.hpp"

namespace example {
namespace {

bool is_number(std::string_view cell) { return parse_number(cell, '.') || parse_number(cell, ','); }

std::string quote(const std::string& cell) {
  std::string shown = cell.substr(0, 60);
  std::replace_if(
      shown.begin(), shown.end(), [](char c) { return c >= 0 && c < ' '; }, ' ');
  return "'" + shown + (cell.size() > 60 ? "...'" : "'");
}

/// Without the empty cells that a trailing delimiter leaves.
std::size_t width(const Record& record) {
  std::size_t n = record.cells.size();
  while (n > 1 && record.cells[n - 1].empty()) --n;
  return n;
}

/// Spaces and underscores in a name are alike.
std::string key(std::string_view name) {
  std::string lower = lower_case(trim(name));
  std::replace(lower.begin(), lower.end(), ' ', '_');
  return lower;
}

bool looks_like_data(const Record& record) {
  return std::any_of(record.cells.begin(), record.cells.end(), [](const std::string& cell) {
    return !cell.empty() && (is_number(cell) || is_missing(cell) ||
                             cell.find_first_not_of("0123456789-/.: T") == std::string::npos);
  });
}

/// The top of a file as one delimiter splits it.
struct Layout {
  Layout(std::string_view text, char splitter, const std::string& expected) : delimiter(splitter) {
    std::vector<Record> top;
    try {
      RecordReader reader(text, delimiter);
      for (Record record; top.size() < 200 && reader.next(record);) top.push_back(record);
    } catch (const std::runtime_error&) {
      // If this delimiter is chosen all the same, reading the rows reports the error.
    }
    std::map<std::size_t, int> votes;
    for (const Record& record : top) {
      if (!looks_like_data(record)) continue;
      if (++votes[width(record)] >= votes[columns]) columns = width(record);
      splits = record.cells.size() > 1;
    }
    for (const Record& record : top) {
      if (!expected.empty() &&
          std::any_of(record.cells.begin(), record.cells.end(),
                      [&](const auto& c) { return key(c) == key(expected); }) &&
          !looks_like_data(record)) {
        header = record;
        break;
      }
      if (!looks_like_data(record) && width(record) >= columns) header = record;
      if (looks_like_data(record) && (header.line > 0 || width(record) == columns) &&
          (expected.empty() || &record - top.data() > 20))
        break;
    }
    const auto first_data = std::find_if(top.begin(), top.end(), looks_like_data);
    only_data = first_data == top.begin() && !top.empty();
  }

  char delimiter;
  std::size_t columns = 0;  // the commonest width of a row with data; 0 if there is none
  Record header;            // on line 0 if there is none
  bool only_data = false;
  bool splits = false;  // the last row with data, if only into empty cells
};

}  // namespace

Table Table::read(const std::string& path, const std::string& expected) {
  return {read_bytes(path), path, expected};
}

Table::Table(std::string_view bytes, std::string source, const std::string& expected)
    : source_(std::move(source)), text_(decode(bytes, source_)) {
  try {
    choose_layout(expected);
    check_rows();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(source_ + ": " + error.what());
  }
}

void Table::choose_layout(const std::string& expected) {
  // Commas come after the others because they may be decimal marks. NUL never splits: one column.
  std::vector<Layout> layouts;
  for (const char delimiter : {'\t', ';', '|', ',', ' ', '\0'})
    layouts.emplace_back(text_, delimiter, expected);
  const auto fits = [](const Layout& l) {
    return l.columns > 0 &&
           (l.delimiter == '\0' || l.columns > 1 || (l.splits && l.delimiter != ' '));
  };
  auto chosen = std::find_if(layouts.begin(), layouts.end(), [&](const Layout& l) {
    return fits(l) && l.header.line > 0 && width(l.header) >= l.columns;
  });
  if (chosen == layouts.end())
    chosen = std::find_if(layouts.begin(), layouts.end(),
                          [&](const Layout& l) { return fits(l) && l.only_data; });
  if (chosen == layouts.end()) {
    const bool numbers = std::any_of(layouts.begin(), layouts.end(), fits);
    throw std::runtime_error(numbers
                                 ? "no line names all the columns; put a header above the numbers"
                                 : "there are no rows of numbers");
  }
  delimiter_ = chosen->delimiter;
  header_ = chosen->header;
  if (header_.line > 0) {
    header_.cells.resize(width(header_));
  } else {
    for (std::size_t k = 1; k <= chosen->columns; ++k) header_.cells.push_back(std::to_string(k));
  }
}

void Table::check_rows() {
  std::size_t last_line = 0;
  for_each_row([&](std::size_t row, const Record& record) {
    const auto line = [&] { return "line " + std::to_string(record.line); };
    if (record.cells.size() < names().size() || width(record) > names().size()) {
      throw std::runtime_error(line() + " has " + std::to_string(width(record)) +
                               " cells but the table has " + std::to_string(names().size()) +
                               " columns; remove a note, or quote a number with a comma");
    }
    const std::string first = lower_case(record.cells[0].substr(0, 12));
    for (const char* word : {"total", "grand total", "subtotal", "sum", "mean", "average"}) {
      if (first == word || first == word + std::string(":") || first == word + std::string("s")) {
        throw std::runtime_error(line() + " starts with " + quote(record.cells[0]) +
                                 " and seems to be no observation; remove it");
      }
    }
    if (names().size() == 1 && row > 0) blank_lines_ += record.line - last_line - 1;
    last_line = record.line;
    rows_ = row + 1;
    return true;
  });
  if (rows_ == 0) throw std::runtime_error("there are no rows of numbers");
}

std::string Table::list_columns() const {
  std::string list = "; the columns are:";
  for (const std::string& name : names())
    list += (&name == names().data() ? " " : ", ") + quote(name);
  return list;
}

std::size_t Table::find(const std::string& name) const {
  for (const bool exact : {true, false}) {
    const auto matches = [&](const std::string& own) {
      return exact ? own == name : key(own) == key(name);
    };
    const auto found = std::count_if(names().begin(), names().end(), matches);
    if (found == 1) return std::find_if(names().begin(), names().end(), matches) - names().begin();
    if (found > 1)
      throw std::runtime_error(source_ + ": several columns are named " + quote(name) +
                               list_columns());
  }
  throw std::runtime_error(source_ + ": there is no column " + quote(name) + list_columns());
}

std::vector<std::size_t> Table::data_columns() const {
  std::vector<bool> numeric(names().size());
  std::vector<bool> counter(names().size(), rows_ > 2 && names().size() > 1);
  std::vector<double> first(names().size());
  for_each_row([&](std::size_t row, const Record& record) {
    for (std::size_t k = 0; k < names().size(); ++k) {
      numeric[k] = numeric[k] || is_number(record.cells[k]);
      const double value = counter[k] ? parse_number(record.cells[k], '.').value_or(NAN) : NAN;
      if (row == 0) first[k] = value;
      counter[k] = value == first[k] + static_cast<double>(row);
    }
    return true;
  });
  std::vector<std::size_t> columns;
  for (std::size_t k = 0; k < names().size(); ++k) {
    if (numeric[k] && !counter[k]) columns.push_back(k);
  }
  return columns;
}

/// The first cell that only one mark can read decides; a later one that disagrees is refused.
char Table::decimal_mark(std::size_t column) const {
  char mark = 0;
  bool commas = false;  // in numbers of any column
  std::optional<std::pair<std::size_t, bool>> doubtful;
  for_each_row([&](std::size_t row, const Record& record) {
    const std::string& cell = record.cells[column];
    const bool point = parse_number(cell, '.').has_value();
    if (point != parse_number(cell, ',').has_value()) {
      if (!could_be_thousands(cell)) mark = point ? '.' : ',';
      if (!doubtful) doubtful.emplace(row, point);
    }
    for (const std::string& other : record.cells)
      commas = commas || (other.find(',') != std::string::npos && parse_number(other, ','));
    return mark == 0;
  });
  if (mark != 0 || !doubtful) return mark != 0 ? mark : '.';
  const auto [row, point] = *doubtful;
  if (point ? commas : delimiter_ != ';')
    reject(row, column,
           "could have a decimal mark or a thousands separator; save the file without thousands "
           "separators");
  return point ? '.' : ',';
}

std::vector<double> Table::numbers(std::size_t column, Missing missing) const {
  const char mark = decimal_mark(column);
  std::vector<double> values;
  for_each_row([&](std::size_t row, const Record& record) {
    const std::string& cell = record.cells[column];
    const std::optional<double> value = parse_number(cell, mark);
    if (!value && !is_missing(cell)) {
      reject(row, column,
             is_number(cell) ? std::string("does not use the column's decimal mark, '") + mark + "'"
                             : "is not a plain finite number");
    }
    if (!value && missing == Missing::refuse)
      reject(row, column,
             "is a missing value, which this column cannot have; fill it in or remove the row");
    values.push_back(value.value_or(NAN));
    return true;
  });
  return values;
}

std::vector<double> Table::counts(std::size_t column, Missing missing) const {
  std::vector<double> values = numbers(column, missing);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (values[row] < 0 || values[row] > std::floor(values[row]) || values[row] > 1e15)
      reject(row, column, "is not a whole number from 0 to 1e15");
  }
  return values;
}

void Table::reject(std::size_t row, std::size_t column, const std::string& complaint) const {
  std::string place;
  for_each_row([&](std::size_t k, const Record& record) {
    if (k == row)
      place = "line " + std::to_string(record.line) + ", column " + quote(names()[column]) + ": " +
              quote(record.cells[column]);
    return k < row;
  });
  throw std::runtime_error(source_ + ", " + place + " " + complaint);
}

}  // namespace example
