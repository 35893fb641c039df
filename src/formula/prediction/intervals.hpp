#pragma once

#include "formula/prediction/new_table.hpp"

// Each row's draws; and their summaries, for which those are never all in memory.
namespace fmala::formula::detail {

/// As Prediction::draws. With no seed, every call has noise of its own.
Matrix draws_of(const NewTable& table, const Draws& draws, Question question, Index threads);

/// As Prediction::summarise.
Matrix intervals_of(const NewTable& table, const Draws& draws, const Question& question,
                    const std::vector<double>& shares, Index threads);

/// Of each row's eta, mean and response; or of a categorical response's probabilities.
void write_intervals(const NewTable& table, const Draws& draws, std::optional<std::uint64_t> seed,
                     Index threads, const std::filesystem::path& path);

}  // namespace fmala::formula::detail
