#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "text/number.hpp"

namespace fmala::tables {

using namespace text;

/// Empty, or a mark such as NA, NaN, #N/A or null.
inline bool is_missing(std::string_view cell) {
  constexpr std::array<std::string_view, 9> marks{"",     "na",   "n/a", "#n/a", "nan",
                                                  "null", "none", ".",   "<na>"};
  return cell.size() < 5 && (cell.empty() || !is_digit(cell.back())) &&
         std::find(marks.begin(), marks.end(), lower_case(cell)) != marks.end();
}

inline bool begins_as_comment(std::string_view line) {
  return line.starts_with("# ") || line.starts_with("##") || line.starts_with("#\n");
}

struct Record {
  std::size_t line = 0;  // from 1
  std::vector<std::string> cells;
  std::vector<char> quoted{};     // whether each cell is
  bool after_blank = false;       // a blank row or a comment lies between it and the record before
  std::size_t comment_above = 0;  // the line of that comment, or 0

  /// Without the empty cells that a trailing delimiter leaves.
  std::size_t width() const {
    std::size_t n = cells.size();
    while (n > 1 && cells[n - 1].empty()) --n;
    return n;
  }
};

/// Splits delimited text into records, as RFC 4180 does. It passes over blank rows and comments.
class RecordReader {
 public:
  /// A space as the delimiter stands for any run of spaces.
  RecordReader(std::string_view text, char delimiter, std::size_t line = 1)
      : rest_(text), delimiter_(delimiter), line_(line) {}

  static constexpr std::size_t every_column = ~std::size_t{0};

  /// From now on, what begins as a comment is a row if it has this many cells, and a number.
  void take_rows_of(std::size_t width) { row_width_ = width; }

  /// With a column, the text of the record's other cells is not kept up to date.
  bool next(Record& record, std::size_t column = every_column) {
    record.comment_above = 0;
    for (record.after_blank = false; !rest_.empty(); record.after_blank = true) {
      record.line = line_;
      record.quoted.clear();
      if (begins_as_comment(rest_) && !next_line_is_a_row()) {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
        record.comment_above = line_;
      }
      bool blank = true;
      do {
        bool quoted = false;
        const std::string_view text = cell(quoted);
        const std::size_t k = record.quoted.size();
        if (k == record.cells.size()) record.cells.emplace_back();
        if (column == every_column || column == k) {
          record.cells[k].clear();
          record.cells[k] += text;
        }
        record.quoted.push_back(quoted ? 1 : 0);
        blank = blank && text.empty();
      } while (at_delimiter() && record.quoted.size() < max_cells);
      record.cells.resize(record.quoted.size());
      if (record.cells.size() == max_cells)
        throw std::runtime_error("line " + std::to_string(record.line) + " has too many columns");
      ++line_;
      // A lone "" is how programs write a missing value in a table of one column.
      if (!blank || (record.quoted[0] && record.cells.size() == 1)) return true;
    }
    return false;
  }

 private:
  static constexpr std::size_t max_cells = 20000;

  bool next_line_is_a_row() const {
    if (row_width_ == 0) return false;
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    if (std::count(line.begin(), line.end(), '"') % 2 == 1) return false;
    RecordReader reader(line, delimiter_, line_);
    std::size_t cells = 0;
    bool has_number = false;
    for (bool quoted = false; cells == 0 || reader.at_delimiter(); ++cells)
      has_number = is_number(reader.cell(quoted)) || has_number;
    return cells == row_width_ && has_number;
  }

  /// It is valid until the next call.
  std::string_view cell(bool& quoted) {
    if (!rest_.empty() && rest_[0] != ' ' && rest_[0] != '"') {
      const std::string_view bare = take_bare();
      return !bare.empty() && is_digit(bare.back()) && (is_digit(bare[0]) || bare[0] == '-')
                 ? bare
                 : trim(bare);
    }
    rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
    std::string& text = unquoted_;
    text.clear();
    while (rest_.starts_with('"')) {
      const std::size_t close = rest_.find('"', 1);
      if (close == std::string_view::npos)
        throw std::runtime_error("line " + std::to_string(line_) +
                                 " opens a quote that is never closed");
      text += rest_.substr(1, close - 1);
      rest_.remove_prefix(close + 1);
      if (rest_.starts_with('"')) text += '"';
      quoted = true;
    }
    for (const char c : text) line_ += c == '\n' ? 1 : 0;
    const std::string_view bare = take_bare();
    return trim(text.empty() ? bare : text += bare);
  }

  std::string_view take_bare() {
    std::size_t end = 0;
    while (end < rest_.size() && rest_[end] != delimiter_ && rest_[end] != '\n') ++end;
    const std::string_view bare(rest_.data(), end);
    rest_.remove_prefix(end);
    return bare;
  }

  /// Consumes what ended a cell.
  bool at_delimiter() {
    if (rest_.empty()) return false;
    const bool more = rest_[0] != '\n';
    rest_.remove_prefix(1);
    return more;
  }

  std::string_view rest_;
  std::string unquoted_;
  char delimiter_;
  std::size_t line_, row_width_ = 0;
};

}  // namespace fmala::tables
