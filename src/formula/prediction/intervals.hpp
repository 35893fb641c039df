#pragma once

#include "formula/prediction/new_rows.hpp"

// Each row's draws; and their summaries, for which those are never all in memory.
namespace fmala::formula::detail {

/// As Prediction::draws. With no seed, every call has noise of its own.
Matrix draws_of(const NewRows& rows, const Matrix& draws, Question question, Index threads);

/// As Prediction::summarise.
Matrix intervals_of(const NewRows& rows, const Matrix& draws, const Question& question,
                    const std::vector<double>& shares, Index threads);

/// Of each row's eta, mean and response; or of a categorical response's probabilities. Several
/// responses follow one another, with their names in a further column.
void write_intervals(const NewRows& rows, const Matrix& draws, std::optional<std::uint64_t> seed,
                     Index threads, const std::filesystem::path& path);

/// The mean, the sd and these quantiles of some draws, which it reorders.
std::vector<double> summary_of(std::span<double> draws, const std::vector<double>& shares);

/// Every other draw is left out, while summarising so many rows would be slow. `fewer` holds them.
const Matrix& thinned_for(Index rows, const Matrix& draws, Matrix& fewer);

}  // namespace fmala::formula::detail
