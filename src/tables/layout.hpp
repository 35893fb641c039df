#pragma once

#include <functional>

#include "tables/records.hpp"

namespace fmala::tables {

/// Tells text that is data, such as the id of an area, from the words of a header.
using IsLabel = std::function<bool(const std::string&)>;

/// Where a table lies in a text.
struct Layout {
  char delimiter = ',';
  std::vector<std::string> names;  ///< 1, 2, ... if there is no header
  bool has_header = false;
  bool row_names = false;                    ///< R's: the first column, which the header leaves out
  std::vector<Record> other_headers;         ///< units, or further levels of names
  std::size_t first_line = 1;                ///< of the rows
  std::size_t notes_line = ~std::size_t{0};  ///< where notes begin, after the rows and a blank line
};

/// `expected`, a column's name, tells the header from a title above it. Throws std::runtime_error.
Layout find_layout(std::string_view text, const std::string& expected, const IsLabel& is_label);

}  // namespace fmala::tables
