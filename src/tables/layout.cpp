#include "tables/layout.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include <cctype>
#include "tables/date.hpp"

namespace fmala::tables {
namespace {

bool has_digit(std::string_view cell) {
  return cell.find_first_of("0123456789") != std::string::npos;
}

bool is_value(const std::string& cell) {
  return !cell.empty() &&
         (is_number(cell) || is_missing(cell) || is_date(cell) ||
          (has_digit(cell) && cell.find_first_not_of("0123456789-/.: T") == std::string::npos));
}

/// pandas calls its index nothing, and its columns 0, 1, ... unless it is told otherwise.
bool is_default_header(const Record& record) {
  for (std::size_t k = 0; k < record.cells.size(); ++k) {
    if (record.cells[k] != (k == 0 ? "" : std::to_string(k - 1))) return false;
  }
  return record.cells.size() > 1 && record.line == 1;
}

bool is_labelled_level(const Record& record) {
  static const std::set<std::string> labels{"ticker", "symbol", "symbols", "unit", "units"};
  return labels.contains(lower_case(record.cells[0]));
}

bool all_distinct(const std::vector<std::string>& cells) {
  return std::set(cells.begin(), cells.end()).size() == cells.size();
}

/// Whether a row under a header gives its units or tickers, and so is not a better header.
bool annotates(const Record& record) {
  static const std::set<std::string> units{"usd",     "eur", "gbp", "jpy",  "chf",
                                           "percent", "pct", "bps", "days", "years"};
  const auto is_unit = [](const std::string& cell) {
    const std::string lower = lower_case(cell);
    return lower.starts_with('(') || lower.starts_with('[') || units.contains(lower) ||
           lower.find("yy") != std::string::npos ||
           (!cell.empty() &&
            (cell == currency_sign(cell) || cell.find_first_not_of("%-#/") == std::string::npos));
  };
  return is_labelled_level(record) ||
         std::all_of(record.cells.begin() + (record.cells.size() > 1 ? 1 : 0), record.cells.end(),
                     [&](const auto& c) { return c.empty() || is_unit(c); });
}

bool has_expected(const Record& record, const std::string& expected) {
  return !expected.empty() &&
         std::any_of(record.cells.begin(), record.cells.end(),
                     [&](const auto& cell) { return name_key(cell) == name_key(expected); });
}

/// The top of a file as one delimiter splits it.
class Split {
 public:
  Split(std::string_view text, char delimiter, const std::string& expected, const IsLabel& is_label)
      : delimiter_(delimiter) {
    try {
      RecordReader reader(text, delimiter);
      for (Record record; top_.size() < 200 && reader.next(record);) top_.push_back(record);
    } catch (const std::runtime_error&) {
      // If this delimiter is chosen all the same, reading the rows reports the error.
    }
    std::map<std::size_t, int> votes;
    for (const Record& record : top_) {
      // Beside a name that is expected, Na is sodium and NA is North America.
      const bool has_names = top_.data() == &record && has_expected(record, expected);
      data_.push_back(!is_default_header(record) && !is_labelled_level(record) &&
                      std::any_of(record.cells.begin(), record.cells.end(), [&](const auto& cell) {
                        return (is_value(cell) && !(has_names && is_missing(cell))) ||
                               (is_label && is_label(cell));
                      }));
      if (!data_.back()) continue;
      if (++votes[record.width()] >= votes[columns_]) columns_ = record.width();
      splits_ = record.cells.size() > 1;
    }
    find_header(expected);
  }

  bool fits() const {
    return columns_ > 0 && (delimiter_ == '\0' || columns_ > 1 || (splits_ && delimiter_ != ' '));
  }
  bool has_header() const {
    return header_ && (top_[*header_].width() >= columns_ || has_row_names(*header_));
  }
  bool starts_with_data() const { return !data_.empty() && data_[0]; }

  Layout layout() const {
    Layout layout;
    layout.delimiter = delimiter_;
    if (!header_) {
      for (std::size_t k = 1; k <= columns_; ++k) layout.names.push_back(std::to_string(k));
      return layout;
    }
    const Record& header = top_[*header_];
    layout.has_header = true;
    layout.names.assign(header.cells.begin(),
                        header.cells.begin() + static_cast<std::ptrdiff_t>(header.width()));
    layout.row_names = has_row_names(*header_);
    if (layout.row_names) layout.names.insert(layout.names.begin(), "");
    if (const std::size_t k = *header_; k > 0 && !header.after_blank && !data_[k - 1] &&
                                        top_[k - 1].width() == header.width() && columns_ > 1)
      layout.other_headers.push_back(top_[k - 1]);
    layout.first_line = header.line + 1;
    for (std::size_t k = *header_ + 1;
         k + 1 < top_.size() && k < *header_ + 5 && continues_header(k); ++k) {
      layout.other_headers.push_back(top_[k]);
      layout.first_line = top_[k].line + 1;
      merge(top_[k], layout.names);
    }
    return layout;
  }

 private:
  void find_header(const std::string& expected) {
    for (std::size_t k = 0; k < top_.size(); ++k) {
      const Record& record = top_[k];

      if (data_[k]) {
        if ((header_ || record.width() == columns_) && (expected.empty() || k > 20)) return;
      } else if (has_expected(record, expected)) {
        header_ = k;
        return;
      } else if (header_ && (data_[k - 1] || annotates(record))) {
        continue;
      } else if (record.width() >= columns_ || (!header_ && has_row_names(k))) {
        header_ = k;
      }
    }
  }

  /// R writes a header that is one cell short. So does a decimal comma or a space between
  /// thousands, which is why the first cells must look like names of rows.
  bool has_row_names(std::size_t header) const {
    if (top_[header].width() + 1 != columns_ || header + 1 == top_.size()) return false;
    std::vector<std::string> names;
    bool quoted = true;
    bool counting_or_text = true;
    for (std::size_t k = header + 1; k < top_.size() && (names.empty() || !top_[k].after_blank);
         ++k) {
      if (top_[k].cells.size() != columns_ || !data_[k]) return false;
      names.push_back(top_[k].cells[0]);
      quoted = quoted && top_[k].quoted[0];
      counting_or_text = counting_or_text &&
                         (names.back() == std::to_string(names.size()) || !is_number(names.back()));
    }
    return all_distinct(names) &&
           (quoted || (delimiter_ != ',' && (delimiter_ != ' ' || counting_or_text)));
  }

  /// A first row of data with a mistake in it must not pass for this.
  bool continues_header(std::size_t k) const {
    const Record& record = top_[k];
    if (data_[k] || (record.cells.size() == 1 && record.cells[0].empty())) return false;
    return columns_ > 1 ? !has_digit(record.cells[0]) : annotates(record);
  }

  /// A level of names tells apart columns that share one, and pandas names its index on a row of
  /// its own.
  static void merge(const Record& level, std::vector<std::string>& names) {
    const std::vector<std::string> above = names;
    for (std::size_t k = 0; k < std::min(names.size(), level.width()); ++k) {
      if (level.cells[k].empty()) continue;
      if (above[k].empty() ||
          (level.width() == 1 && names.size() > 1 && !annotates({0, {level.cells[0]}}))) {
        names[k] = level.cells[k];
      } else if (std::count(above.begin(), above.end(), above[k]) > 1) {
        names[k] += ' ' + level.cells[k];
      }
    }
  }

  char delimiter_;
  std::vector<Record> top_;
  std::vector<bool> data_;
  std::size_t columns_ = 0;  // the commonest width of a row with data; 0 if there is none
  bool splits_ = false;      // the last row with data, if only into empty cells
  std::optional<std::size_t> header_;
};

/// False only if no line is blank or a comment. It is far quicker than splitting the rows.
bool may_have_blank_rows(std::string_view text) {
  for (std::size_t end = text.find('\n'); end < text.size() - 1; end = text.find('\n', end + 1)) {
    const char first = text[end + (text[end + 1] == '"' && end + 2 < text.size() ? 2 : 1)];
    if (std::isalnum(static_cast<unsigned char>(first)) == 0 && first != '-') return true;
  }
  return false;
}

/// Notes follow a blank line, and none of them could be a row: each lacks the values that the first
/// row begins with, or the width of the table, or any value at all.
void find_notes(std::string_view text, const IsLabel& is_label, Layout& layout) {
  const auto holds_data = [&](const std::string& cell) {
    return is_value(cell) || (is_label && is_label(cell));
  };
  std::optional<bool> rows_start_with_data;
  std::optional<std::size_t> notes;
  RecordReader reader(text, layout.delimiter);
  Record record;
  try {
    while (reader.next(record)) {
      if (record.line < layout.first_line) continue;
      if (!rows_start_with_data) {
        rows_start_with_data = holds_data(record.cells[0]);
      } else if (notes || record.after_blank) {
        const bool row = holds_data(record.cells[0]) ||
                         (record.cells[0].empty() && record.width() == 1) ||
                         (!*rows_start_with_data && record.width() == layout.names.size() &&
                          std::any_of(record.cells.begin(), record.cells.end(), holds_data));
        notes = row ? std::nullopt : notes ? notes : record.line;
      }
    }
  } catch (const std::runtime_error&) {
    // A quote that is never closed; among the rows, reading them reports it.
    if (!notes) return;
  }
  if (notes) layout.notes_line = *notes;
}

}  // namespace

Layout find_layout(std::string_view text, const std::string& expected, const IsLabel& is_label) {
  // Commas come after the others because they may be decimal marks. NUL never splits: one column.
  std::vector<Split> splits;
  for (const char delimiter : {'\t', ';', '|', ',', ' ', '\0'}) {
    if (Split split(text, delimiter, expected, is_label); split.fits())
      splits.push_back(std::move(split));
  }
  if (splits.empty()) throw std::runtime_error("there are no rows of numbers");
  auto chosen = std::find_if(splits.begin(), splits.end(), std::mem_fn(&Split::has_header));
  if (chosen == splits.end())
    chosen = std::find_if(splits.begin(), splits.end(), std::mem_fn(&Split::starts_with_data));
  if (chosen == splits.end())
    throw std::runtime_error("no line names all the columns; put a header above the numbers");
  Layout layout = chosen->layout();
  if (may_have_blank_rows(text)) find_notes(text, is_label, layout);
  return layout;
}

}  // namespace fmala::tables
