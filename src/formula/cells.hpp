#pragma once

#include <fmala/formula/frame.hpp>

#include "text/number.hpp"

// Single cells of a frame, whose rows count from 0 here.
namespace fmala::formula::detail {

bool is_missing(const Column& column, std::size_t row);

/// As text, whatever the column's type. Empty if it is missing.
std::string spelling_of(const Column& column, std::size_t row);

/// "data.csv, line 5", or "the table, row 4".
std::string place_of(const Frame& frame, std::size_t row);

/// Throws "data.csv, line 5, column 'x': '-1' <complaint>".
[[noreturn]] void reject_cell(const Frame& frame, const Column& column, std::size_t row,
                              const std::string& complaint);

}  // namespace fmala::formula::detail
