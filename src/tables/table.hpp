#pragma once

#include <fmala/core/poll.hpp>
#include <string>
#include <vector>

#include <map>
#include "tables/cells.hpp"
#include "tables/layout.hpp"
#include "tables/text_file.hpp"

namespace fmala::tables {

enum class Missing { refuse, allow };

/// A row that starts with "average" is a summary, unless that can be a level, and several do.
enum class FirstColumn { any, may_hold_levels };

/// A line that begins with "# " may be a row, if the first column has text, such as a ticket's
/// name.
enum class Comments { always, unless_rows };

/// A cell has text where a number should be.
struct NotANumber : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A table of numbers in a text file, as spreadsheets and people save them;
/// docs/reference/command.md lists the forms. Whatever it cannot read with certainty is an error
/// with a line and a column.
class Table {
 public:
  /// `expected`, a column's name, tells the header from a title above it.
  static Table read(const std::string& path, const std::string& expected = "");
  Table(std::string_view bytes, std::string source, const std::string& expected = "",
        const IsLabel& is_label = {}, FirstColumn first_column = FirstColumn::any,
        Comments comments = Comments::always);

  /// It is shown the table before any row is checked, and may throw. The one pass that checks the
  /// rows keeps the cells of the columns that it returns.
  using Choice = std::function<std::vector<std::size_t>(const Table&)>;
  Table(Text text, const std::string& expected, const IsLabel& is_label, FirstColumn first_column,
        Comments comments, const Choice& choose);

  const Layout& layout() const { return layout_; }
  const std::string& source() const { return text_.source; }
  const std::vector<std::string>& names() const { return layout_.names; }
  std::size_t rows() const { return lines_.size(); }

  /// A column by name, in any case. An unknown name is an error that lists those there are.
  std::size_t find(const std::string& name) const;

  /// The same, with nothing if there is none.
  std::optional<std::size_t> look_for(const std::string& name) const;

  /// The first column with one of these names, which are in lower case.
  std::optional<std::size_t> first_of(const std::vector<std::string>& usual) const;

  /// The cells as they are written.
  std::vector<std::string> text(std::size_t column) const;

  /// The same, more compactly. Any that were kept are handed over, so ask once.
  Cells cells(std::size_t column) const;

  bool has_numbers() const;

  /// Which cells of a column of text are quoted marks such as "NA", in a file that quotes its text
  /// and not its missing values, as R's do. Those are words like any other.
  std::vector<bool> quoted_marks(std::size_t column) const;

  /// Of each row, from 1.
  const std::vector<std::size_t>& lines() const { return lines_; }

  bool is_money(std::size_t column) const;

  /// The columns that hold numbers and do not merely count the rows.
  std::vector<std::size_t> data_columns() const;

  /// A missing value is NaN where it is allowed.
  std::vector<double> numbers(std::size_t column, Missing missing = Missing::refuse) const {
    return numbers(column, cells(column), missing);
  }
  std::vector<double> numbers(std::size_t column, const Cells& own, Missing missing) const;

  /// Numbers that must be whole and not negative.
  std::vector<double> counts(std::size_t column, Missing missing = Missing::refuse) const;

  /// Throws "file, line L, column C: 'value' <complaint>".
  [[noreturn]] void reject(std::size_t row, std::size_t column, const std::string& complaint) const;

  /// "; the columns are: ..."
  std::string list_columns() const;

  /// What was passed over, and might have been meant as data.
  std::vector<std::string> notes() const;

 private:
  bool first_column_has_text() const;
  void check_rows(FirstColumn first_column);
  std::string locate(std::size_t row, std::size_t column) const;
  char thousands_separator() const;  // 0 if the file does not show it
  char decimal_mark(std::size_t column, const Cells& own) const;

  /// Calls visit(row, record) until it returns false. Cells are split again on each pass, which
  /// keeps the memory to that of the text. A pass that needs only one `column` is quicker.
  template <class Visit>
  void for_each_row(Visit visit, std::size_t column = RecordReader::every_column) const {
    RecordReader reader(*text_.decoded, layout_.delimiter);
    if (rows_may_begin_as_comments_) reader.take_rows_of(names().size());
    Record record;
    for (std::size_t row = 0; reader.next(record, column) && record.line < layout_.notes_line;) {
      if (record.line < layout_.first_line) continue;
      fmala::detail::poll_at(row);
      if (!visit(row++, record)) return;
    }
  }

  Text text_;
  Layout layout_;
  bool rows_may_begin_as_comments_ = false;
  std::vector<std::size_t> lines_;
  mutable std::map<std::size_t, Cells> kept_;
  std::size_t first_marked_row_ = 0, first_comment_ = 0;  // their lines, among the rows; or 0
  std::size_t blank_lines_ = 0;  // in a table of one column, where they might mean missing values
};

}  // namespace fmala::tables
