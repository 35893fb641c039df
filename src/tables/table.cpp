#include "tables/table.hpp"

#include <algorithm>
#include <cmath>

#include "tables/date.hpp"
#include "tables/text_file.hpp"

namespace fmala::tables {
namespace {

/// The word, if the cell is one such as Total, with any s or colon after it.
std::string_view word_of_summary(std::string_view cell) {
  if (cell.empty() || is_digit(cell.back())) return {};
  const std::string lower = lower_case(cell.substr(0, 12));
  for (const std::string_view word :
       {"total", "grand total", "subtotal", "sum", "mean", "average"}) {
    if (!lower.starts_with(word)) continue;
    const std::string_view rest = std::string_view(lower).substr(word.size());
    if (rest.empty() || rest == ":" || rest == "s") return word;
  }
  return {};
}

}  // namespace

Table Table::read(const std::string& path, const std::string& expected) {
  return {read_bytes(path), path, expected};
}

Table::Table(std::string_view bytes, std::string source, const std::string& expected,
             const IsLabel& is_label, FirstColumn first_column, Comments comments)
    : Table({std::string(bytes), std::move(source)}, expected, is_label, first_column, comments,
            {}) {}

Table::Table(Text text, const std::string& expected, const IsLabel& is_label,
             FirstColumn first_column, Comments comments, const Choice& choose)
    : text_(std::move(text)) {
  const auto naming_source = [&](const auto& work) {
    try {
      work();
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(source() + ": " + error.what());
    }
  };
  naming_source([&] {
    layout_ = find_layout(*text_.decoded, expected, is_label);
    rows_may_begin_as_comments_ =
        comments == Comments::unless_rows && layout_.has_header && layout_.delimiter != ' ' &&
        text_.decoded->find('#') != std::string::npos && first_column_has_text();
  });
  for (const std::size_t column : choose ? choose(*this) : std::vector<std::size_t>())
    kept_[column];
  naming_source([&] { check_rows(first_column); });
}

bool Table::has_numbers() const {
  bool found = false;
  for_each_row([&](std::size_t, const Record& record) {
    found = std::any_of(record.cells.begin(), record.cells.end(), is_number);
    return !found;
  });
  return found;
}

bool Table::first_column_has_text() const {
  bool has_text = false;
  for_each_row(
      [&](std::size_t, const Record& record) {
        const std::string& cell = record.cells[0];
        has_text = !is_number(cell) && !is_missing(cell) && !is_date(cell);
        return !has_text;
      },
      0);
  return has_text;
}

void Table::check_rows(FirstColumn first_column) {
  const std::string& text = *text_.decoded;
  const auto most_rows = std::min<std::size_t>(1 + std::count(text.begin(), text.end(), '\n'),
                                               text.size() / names().size());
  lines_.reserve(most_rows);
  std::vector<std::pair<std::size_t, Cells*>> kept;
  for (auto& [column, own] : kept_)
    kept.emplace_back(column, &own).second->reserve(most_rows, text.size() / names().size());
  std::vector<std::string> averages;  // what would be said of each
  for_each_row([&](std::size_t row, const Record& record) {
    const auto line = [&] { return "line " + std::to_string(record.line); };
    if (record.cells.size() < names().size() || record.width() > names().size()) {
      throw std::runtime_error(line() + " has " + std::to_string(record.width()) +
                               " cells but the table has " + std::to_string(names().size()) +
                               " columns; remove a note, or quote a number with a comma");
    }
    if (const std::string_view word = word_of_summary(record.cells[0]); !word.empty()) {
      averages.push_back(line() + " starts with " + quote(record.cells[0]) +
                         " and seems to be no observation; remove it");
      if (first_column == FirstColumn::any || word.size() < record.cells[0].size() ||
          (word != "average" && word != "mean"))
        throw std::runtime_error(averages.back());
    }
    for (const auto& [column, own] : kept) own->push_back(record.cells[column]);
    if (names().size() == 1 && row > 0) blank_lines_ += record.line - lines_.back() - 1;
    if (first_comment_ == 0 && row > 0) first_comment_ = record.comment_above;
    if (first_marked_row_ == 0 && !record.quoted[0] && begins_as_comment(record.cells[0]))
      first_marked_row_ = record.line;
    lines_.push_back(record.line);
    return true;
  });
  if (averages.size() == 1) throw std::runtime_error(averages[0]);
  if (rows() == 0) throw std::runtime_error("there are no rows of numbers");
}

std::string Table::list_columns() const {
  std::string list = "; the columns are:";
  for (const std::string& name : names())
    list += (&name == names().data() ? " " : ", ") + quote(name);
  return list;
}

std::size_t Table::find(const std::string& name) const {
  if (const std::optional<std::size_t> column = look_for(name)) return *column;
  throw std::runtime_error(source() + ": there is no column " + quote(name) + list_columns());
}

std::optional<std::size_t> Table::look_for(const std::string& name) const {
  const std::vector<std::size_t> found = find_name(names(), name);
  if (found.size() == 1) return found[0];
  if (found.size() > 1)
    throw std::runtime_error(source() + ": several columns are named " + quote(name) +
                             list_columns());
  for (const Record& header : layout_.other_headers) {
    const auto matches = [&](const std::string& cell) { return name_key(cell) == name_key(name); };
    if (header.width() == names().size() &&
        std::count_if(header.cells.begin(), header.cells.end(), matches) == 1 && !name.empty())
      return std::find_if(header.cells.begin(), header.cells.end(), matches) - header.cells.begin();
  }
  return {};
}

std::optional<std::size_t> Table::first_of(const std::vector<std::string>& usual) const {
  for (const std::string& name : usual) {
    const auto same = [&](const std::string& own) { return name_key(own) == name; };
    if (std::any_of(names().begin(), names().end(), same)) return find(name);
  }
  return {};
}

Cells Table::cells(std::size_t column) const {
  if (auto kept = kept_.extract(column)) return std::move(kept.mapped());
  Cells own;
  for_each_row(
      [&](std::size_t, const Record& record) {
        own.push_back(record.cells[column]);
        return true;
      },
      column);
  return own;
}

std::vector<std::string> Table::text(std::size_t column) const {
  const Cells own = cells(column);
  std::vector<std::string> all(own.size());
  for (std::size_t row = 0; row < own.size(); ++row) all[row] = own[row];
  return all;
}

std::vector<bool> Table::quoted_marks(std::size_t column) const {
  std::vector<bool> marks, has_bare_number(names().size()), has_quoted_mark(names().size());
  bool quotes_text = true;
  bool quotes_all = true;
  for_each_row([&](std::size_t, const Record& record) {
    const auto is_quoted_mark = [&](std::size_t k) {
      return record.quoted[k] && !record.cells[k].empty() && is_missing(record.cells[k]);
    };
    marks.push_back(is_quoted_mark(column));
    quotes_text = quotes_text && (record.quoted[column] || is_missing(record.cells[column]));
    for (std::size_t k = 0; k < names().size() && quotes_text; ++k) {
      quotes_all = quotes_all && record.quoted[k];
      if (is_quoted_mark(k)) has_quoted_mark[k] = true;
      if (!has_bare_number[k] && !record.quoted[k]) has_bare_number[k] = is_number(record.cells[k]);
    }
    return quotes_text;
  });
  bool quotes_missing = quotes_all;
  for (std::size_t k = 0; k < names().size(); ++k)
    quotes_missing = quotes_missing || (has_bare_number[k] && has_quoted_mark[k]);
  return quotes_text && !quotes_missing ? marks : std::vector<bool>(rows());
}

bool Table::is_money(std::size_t column) const {
  bool money = false;
  for_each_row(
      [&](std::size_t, const Record& record) {
        money = !currency_sign(record.cells[column]).empty();
        return !money;
      },
      column);
  return money;
}

std::vector<std::string> Table::notes() const {
  std::vector<std::string> found;
  for (const Record& header : layout_.other_headers)
    found.push_back("line " + std::to_string(header.line) + " is taken as part of the header");
  if (first_comment_ > 0) {
    found.push_back("line " + std::to_string(first_comment_) +
                    " begins with '#', so it is passed over as a comment, with any others like it");
  }
  if (first_marked_row_ > 0) {
    found.push_back(
        "line " + std::to_string(first_marked_row_) +
        " begins with '#' but has the cells of a row, so it is read, with any others like it");
  }
  if (blank_lines_ > 0) {
    found.push_back(
        std::to_string(blank_lines_) +
        " blank lines between the values were passed over; write NA for a missing value");
  }
  if (layout_.notes_line != Layout().notes_line)
    found.push_back("the text from line " + std::to_string(layout_.notes_line) +
                    " on is taken as a note, and passed over");
  return found;
}

std::vector<std::size_t> Table::data_columns() const {
  std::vector<bool> numeric(names().size());
  std::vector<bool> counter(names().size(), rows() > 2 && names().size() > 1);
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
    if (numeric[k] && !counter[k] && !(k == 0 && layout_.row_names)) columns.push_back(k);
  }
  return columns;
}

/// A cell such as 2,303.19 or 1.234.567 shows it, in any column, unless another contradicts it.
char Table::thousands_separator() const {
  std::array<bool, 2> is_decimal{}, groups{};  // of the point, and of the comma
  for_each_row([&](std::size_t, const Record& record) {
    for (const std::string& cell : record.cells) {
      const bool point = parse_number(cell, '.').has_value();
      if (point == parse_number(cell, ',').has_value() || could_be_thousands(cell)) continue;
      is_decimal[point ? 0 : 1] = true;
      if (cell.find(point ? ',' : '.') != std::string::npos) groups[point ? 1 : 0] = true;
    }
    return true;
  });
  if (is_decimal[0] == is_decimal[1]) return 0;
  return groups[0] ? '.' : groups[1] ? ',' : '\0';
}

/// The first cell that only one mark can read decides; a later one that disagrees is refused.
char Table::decimal_mark(std::size_t column, const Cells& own) const {
  char mark = 0;
  std::optional<std::pair<std::size_t, bool>> doubtful;
  for (std::size_t row = 0; row < own.size() && mark == 0; ++row) {
    fmala::detail::poll_at(row);
    if (own[row].find_first_of(".,") == std::string_view::npos) continue;
    const bool point = parse_number(own[row], '.').has_value();
    if (point == parse_number(own[row], ',').has_value()) continue;
    if (!could_be_thousands(own[row])) mark = point ? '.' : ',';
    if (!doubtful) doubtful.emplace(row, point);
  }
  if (mark != 0 || !doubtful) return mark != 0 ? mark : '.';
  if (const char separator = thousands_separator(); separator != 0)
    return separator == ',' ? '.' : ',';
  bool commas = false;  // in numbers of any column
  for_each_row([&](std::size_t, const Record& record) {
    for (const std::string& other : record.cells)
      commas = commas || (other.find(',') != std::string::npos && parse_number(other, ','));
    return !commas;
  });
  const auto [row, point] = *doubtful;
  if (point ? commas : layout_.delimiter != ';')
    reject(row, column,
           "could have a decimal mark or a thousands separator; save the file without thousands "
           "separators");
  return point ? '.' : ',';
}

std::vector<double> Table::numbers(std::size_t column, const Cells& own, Missing missing) const {
  const char mark = decimal_mark(column, own);
  std::vector<double> values(own.size());
  std::string currency;
  std::optional<char> separator;
  for (std::size_t row = 0; row < own.size(); ++row) {
    fmala::detail::poll_at(row);
    const std::string_view cell = own[row];
    std::optional<double> value = parse_number(cell, mark);
    if (!value && !is_missing(cell) && could_be_thousands(cell)) {
      if (!separator) separator = thousands_separator();
      std::string digits(cell);
      std::erase(digits, *separator);
      value = parse_number(digits, mark);
    }
    if (!value && !is_missing(cell)) {
      if (!is_number(cell)) throw NotANumber(locate(row, column) + " is not a plain finite number");
      reject(row, column, std::string("does not use the column's decimal mark, '") + mark + "'");
    }
    if (!value && missing == Missing::refuse)
      reject(row, column,
             "is a missing value, which this column cannot have; fill it in or remove the row");
    if (const std::string_view sign = currency_sign(cell); !sign.empty()) {
      if (!currency.empty() && sign != currency)
        reject(row, column, "is not in the column's currency, " + currency);
      currency = sign;
    }
    values[row] = value.value_or(NAN);
  }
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
  throw std::runtime_error(locate(row, column) + " " + complaint);
}

std::string Table::locate(std::size_t row, std::size_t column) const {
  std::string place;
  for_each_row([&](std::size_t k, const Record& record) {
    if (k == row)
      place = "line " + std::to_string(record.line) + ", column " + quote(names()[column]) + ": " +
              quote(record.cells[column]);
    return k < row;
  });
  return source() + ", " + place;
}

}  // namespace fmala::tables
