#pragma once

#include "common/columns.hpp"
#include "common/time_order.hpp"
#include "program/program.hpp"

namespace example {

using fmala::command::Program;

/// The options of a program whose rows are points in time.
class SeriesOptions {
 public:
  explicit SeriesOptions(Program& program) : program_(program) {
    program.add("--keep-order", keep_order_, "Take the rows as they come, whatever their dates");
    program.add("--date-order", date_order_,
                "How to read a date such as 01/02/03, if the file does not show it",
                {"dmy", "mdy", "ymd"});
  }

  TimeOrder order(const Table& table) const {
    const bool fixed = keep_order_ || program_.resumes_plain_reading();
    TimeOrder found;
    try {
      found = order_by_time(table, date_order_of(date_order_));
    } catch (const std::runtime_error&) {
      if (!fixed) throw;
      return file_order(table);
    }
    const bool moved = !std::is_sorted(found.rows.begin(), found.rows.end());
    if (moved && fixed) {
      if (!keep_order_)
        note(table,
             "the rows are not in order of time, but the stored run took them as they come, and "
             "goes on so; start a new run to have them in order");
      return file_order(table);
    }
    if (moved) program_.label_reading("rows in order of time");
    if (!found.note.empty()) note(table, found.note);
    return found;
  }

 private:
  Program& program_;
  bool keep_order_ = false;
  std::string date_order_;
};

template <class T>
std::vector<T> in_order(const std::vector<T>& by_row, const TimeOrder& order) {
  std::vector<T> out;
  for (const std::size_t row : order.rows) out.push_back(by_row[row]);
  return out;
}

}  // namespace example
