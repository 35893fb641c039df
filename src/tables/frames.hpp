#pragma once

#include <fmala/formula/column_use.hpp>
#include <fmala/formula/frame.hpp>
#include <functional>

#include "tables/date.hpp"
#include "tables/table.hpp"

namespace fmala::tables {

/// Reads the files of one formula into frames.
struct FrameReader {
  /// Which columns the formula uses, if the table has these.
  std::function<std::vector<formula::ColumnUse>(const std::vector<std::string>&)> uses;
  std::optional<DateOrder> date_order{};  ///< for dates that do not show theirs
  std::vector<std::string> notes{};       ///< on what was passed over in the files
  Comments comments = Comments::unless_rows;
  /// If given, it throws for a column that the header lacks, before any row is read.
  std::function<void(const formula::ColumnUse&, const std::vector<std::string>& names,
                     const std::string& source)>
      refuse_absent{};

  /// The columns that the formula does not use have only their names.
  formula::Frame table(std::string bytes, const std::string& source);

  /// Rows to be predicted, which need no response.
  formula::Frame new_table(std::string bytes, const std::string& source,
                           const formula::Frame& fitted);

  /// An object of Specification::data2: a tree in Newick's format, or else any table.
  formula::Frame object(std::string bytes, const std::string& source);

  /// Pairs of the areas of `table`.
  formula::Frame graph(std::string_view bytes, const std::string& source,
                       const formula::Frame& table);
};

}  // namespace fmala::tables
