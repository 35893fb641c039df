#pragma once

#include "fmala/run/chains/checkpoint.hpp"
#include "fmala/run/options.hpp"

// Tells a stored run of a latent Gaussian model that began under the default priors of a65ecab.
namespace fmala::detail {

/// Ends the setting "tuning" in the checkpoints of later runs.
inline constexpr std::string_view mark_of_current_defaults = ", default priors 2";

[[gnu::cold]] inline bool resumes_earlier_defaults(const Options& options) {
  if (!options.checkpoints.resume || options.checkpoints.folder.empty()) return false;
  const auto stored = stored_setting(options.checkpoints.folder, options.chains, "tuning");
  return stored && !stored->ends_with(mark_of_current_defaults);
}

}  // namespace fmala::detail
