#pragma once

#include <fmala/formula.hpp>

// The files chain_<k>.csv, and columns.csv beside them.
namespace fmala::command {

/// For the `kept` values, and then any log likelihoods.
SinkFactory chain_sink(const formula::Model& model, const Selection& kept,
                       const std::filesystem::path& folder);

/// Says what each column of those files holds. Stan's names lose signs, as that of the level A-,
/// and log_lik[k] counts only the rows with a response.
void write_columns(const formula::Model& model, const Fit& fit,
                   const std::filesystem::path& folder);

}  // namespace fmala::command
