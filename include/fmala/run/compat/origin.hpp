#pragma once

#include "fmala/output/checkpoint.hpp"

namespace fmala::detail {

/// The choices in a latent Gaussian model's priors and unknowns that have differed between
/// releases. These are today's.
struct Defaults {
  bool joint_prior = true;  // otherwise each coefficient has a normal prior of its own
  bool scale_allows_for_offset = true;
  bool centres_far_slopes = true;
  bool long_walks_on_knots = true;
  bool mesh_follows_sites = true;  // otherwise spde always has an even lattice

  bool operator==(const Defaults&) const = default;
};

/// Those of release a65ecab.
constexpr Defaults earlier_defaults() { return {false, false, false, false, false}; }

/// The release in which a run began. It fixes the run's model and what it reports, however often
/// the run is resumed, so each checkpoint hands it on.
class Origin {
 public:
  /// Of a run that begins now.
  Origin() = default;

  /// Of the run that is stored in a folder, if there is one.
  [[gnu::cold]] Origin(const std::filesystem::path& folder, Index chains) {
    if (folder.empty()) return;
    if (auto stored = stored_setting(folder, chains, "origin")) {
      text_ = *stored;
    } else if (auto tuning = stored_setting(folder, chains, "tuning")) {
      text_ = std::string(first_format) + *tuning;
    }
  }

  const std::string& text() const { return text_; }

  Defaults defaults() const {
    if (lacks(", default priors 2")) return earlier_defaults();
    return {.long_walks_on_knots = !lacks(", long walks on knots"),
            .mesh_follows_sites = !text_.starts_with(first_format)};
  }

  /// Otherwise a regression works out every row at every step, and has a fixed number of draws.
  bool reports_rows_in_turns() const { return !lacks(", rows in turns"); }

 private:
  /// That format names no release. Phrases in its setting "tuning" tell them apart.
  static constexpr std::string_view first_format = "format 1: ";

  bool lacks(std::string_view phrase) const {
    return text_.starts_with(first_format) && text_.find(phrase) == std::string::npos;
  }

  std::string text_ = "format 2";
};

}  // namespace fmala::detail
