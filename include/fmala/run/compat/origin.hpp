#pragma once

#include "fmala/output/sealed_file.hpp"

// Tells a stored run of a latent Gaussian model that began under a65ecab. Later runs have these
// marks in the setting "tuning" of their checkpoints.
namespace fmala::detail {

inline constexpr std::string_view mark_of_current_defaults = ", default priors 2";
/// Without it, a run has the carrying chain, works out every row at every step, and has fixed
/// draws.
inline constexpr std::string_view mark_of_current_sampling = ", rows in turns";
inline constexpr std::string_view mark_of_multilevel_chain = ", multilevel chain";
/// Without it, the unknowns of a long second-order walk are its effects, as up to b546194.
inline constexpr std::string_view mark_of_knots = ", long walks on knots";

/// What a run that is stored in a folder began with; or a new run, if there is none.
struct StoredRun {
  [[gnu::cold]] StoredRun(const std::filesystem::path& folder, Index chains) {
    if (!folder.empty()) tuning = stored_setting(folder, chains, "tuning");
  }

  bool lacks(std::string_view mark) const {
    return tuning && tuning->find(mark) == std::string::npos;
  }

  std::optional<std::string> tuning;
};

}  // namespace fmala::detail
