#pragma once

#include "formula/prediction/new_table.hpp"

// Summaries of each row's draws, which are never all in memory.
namespace fmala::formula::detail {

/// As Prediction::summarise.
Matrix intervals_of(const NewTable& table, const Draws& draws, Prediction::Kind kind,
                    const std::vector<double>& shares, Index threads);

/// Of each row's eta, mean and response.
void write_intervals(const NewTable& table, const Draws& draws, Index threads,
                     const std::filesystem::path& path);

}  // namespace fmala::formula::detail
