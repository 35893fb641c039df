#pragma once

#include <fmala/formula/column_use.hpp>
#include <fmala/formula/frame.hpp>

#include "tables/date.hpp"
#include "tables/table.hpp"

namespace fmala::tables {

/// A column is text if it is mostly words, or a scale such as 0, 1, 2, 3+; dates, if most of those
/// are; and otherwise numbers. One that was `fitted` is read as it was then. Any other cell among
/// numbers or dates is an error, unless the formula needs only the column's levels.
formula::Column typed_column(const Table& table, std::size_t column, const formula::ColumnUse& use,
                             std::optional<DateOrder> order, const formula::Column* fitted);

}  // namespace fmala::tables
