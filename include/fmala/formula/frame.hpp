#pragma once

#include "fmala/formula/error.hpp"

namespace fmala::formula {

/// One variable of a table.
struct Column {
  enum class Type {
    number,
    text,    ///< its levels will be sorted: as numbers, if they all are
    factor,  ///< its levels keep their order, and the first is the baseline
    time,
    unread,  ///< only its name is known, so a formula cannot use it
    matrix   ///< several columns of numbers that make one term, as a spline's basis does
  };

  /// NaN is missing.
  static Column numbers(std::string name, std::vector<double> values);
  /// An empty cell is missing.
  static Column text(std::string name, const std::vector<std::string>& cells);
  /// The codes count the levels from 0, and -1 is missing. An empty level is named "".
  static Column factor(std::string name, std::vector<std::string> levels,
                       std::vector<std::ptrdiff_t> codes);
  /// Days since 1970-01-01 in UTC, with the time of day as a fraction; NaN is missing.
  static Column times(std::string name, std::vector<double> days, std::vector<double> zones = {});
  /// The values of one column follow those of another. A row with any NaN is missing.
  static Column matrix(std::string name, std::vector<double> values, std::size_t width);

  std::string name;
  Type type = Type::unread;
  std::vector<double> values{};
  /// Numbers and times may have these too. They are then spelled so as groups: 007, and not 7.
  std::vector<std::string> levels{};
  std::vector<std::ptrdiff_t> codes{};
  std::vector<double> zones{};  ///< how far each time's clock is ahead of UTC, in days; or empty
  std::string date_order{};     ///< dmy, mdy or ymd, if times came from text that showed which
  std::size_t width = 1;        ///< of a matrix
  bool ordered = false;         ///< of a factor: its levels are known to run from the lowest up
  /// Of a factor whose coefficients are not to compare each level with the first: for each of them,
  /// its name and its value at each level.
  std::vector<std::pair<std::string, std::vector<double>>> contrasts{};
};

/// Typed columns of equal length.
class Frame {
 public:
  /// Messages name the `source`, and the line that a row has there if `lines` are given.
  Frame(std::vector<Column> columns, std::string source = "the table",
        std::vector<std::size_t> lines = {});

  const std::vector<Column>& columns() const { return columns_; }
  const std::vector<std::string>& names() const { return names_; }
  std::size_t rows() const { return rows_; }
  const std::string& source() const { return source_; }
  const std::vector<std::size_t>& lines() const { return lines_; }

 private:
  std::vector<Column> columns_;
  std::vector<std::string> names_;
  std::string source_;
  std::vector<std::size_t> lines_;
  std::size_t rows_;
};

}  // namespace fmala::formula
