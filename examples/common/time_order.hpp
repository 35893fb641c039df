#pragma once

#include "tables/date.hpp"
#include "tables/table.hpp"

namespace example {

using namespace fmala::tables;

/// The rows of a table from the earliest to the latest.
struct TimeOrder {
  std::vector<std::size_t> rows;
  std::vector<double> days;  ///< of each of those rows; empty if the dates are not known
  std::string note;          ///< for the user, or empty
};

/// By the column of dates, the columns year, month and day, or a column that counts time down; else
/// as in the file. `order` settles what the dates leave open. Throws if the order cannot be told.
TimeOrder order_by_time(const Table& table, std::optional<DateOrder> order = {});

TimeOrder file_order(const Table& table);

}  // namespace example
