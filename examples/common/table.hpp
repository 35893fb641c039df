#pragma once

#include <string>
#include <vector>

#include "common/records.hpp"

namespace example {

enum class Missing { refuse, allow };

/// A table of numbers in a text file, as spreadsheets and people save them; docs/examples.md lists
/// the forms. Whatever it cannot read with certainty is an error with a line and a column.
class Table {
 public:
  /// `expected`, a column's name, tells the header from a title above it.
  static Table read(const std::string& path, const std::string& expected = "");
  Table(std::string_view bytes, std::string source, const std::string& expected = "");

  const std::vector<std::string>& names() const { return header_.cells; }
  std::size_t rows() const { return rows_; }

  /// A column by name, in any case. An unknown name is an error that lists those there are.
  std::size_t find(const std::string& name) const;

  /// The columns that hold numbers and do not merely count the rows.
  std::vector<std::size_t> data_columns() const;

  /// A missing value is NaN where it is allowed.
  std::vector<double> numbers(std::size_t column, Missing missing = Missing::refuse) const;

  /// Numbers that must be whole and not negative.
  std::vector<double> counts(std::size_t column, Missing missing = Missing::refuse) const;

  /// Throws "file, line L, column C: 'value' <complaint>".
  [[noreturn]] void reject(std::size_t row, std::size_t column, const std::string& complaint) const;

  /// "; the columns are: ..."
  std::string list_columns() const;

  /// In a table of one column a blank line might be meant as a missing value, so it is reported.
  std::size_t doubtful_blank_lines() const { return blank_lines_; }

 private:
  void choose_layout(const std::string& expected);
  void check_rows();
  char decimal_mark(std::size_t column) const;

  /// Calls visit(row, record) until it returns false. Cells are split again on each pass, which
  /// keeps the memory to that of the text.
  template <class Visit>
  void for_each_row(Visit visit) const {
    RecordReader reader(text_, delimiter_);
    Record record;
    for (std::size_t row = 0; reader.next(record);) {
      if (record.line > header_.line && !visit(row++, record)) return;
    }
  }

  std::string source_, text_;
  char delimiter_ = ',';
  Record header_;
  std::size_t rows_ = 0;
  std::size_t blank_lines_ = 0;
};

}  // namespace example
