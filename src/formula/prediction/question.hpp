#pragma once

#include <fmala/formula/posterior.hpp>

namespace fmala::formula::detail {

/// What is to be predicted of each row.
struct Question {
  Prediction::Kind kind;
  /// Of new responses. With none, their noise depends on the row alone, which suits a summary.
  std::optional<std::uint64_t> seed{};
  /// In place of eta: one of the family's, such as sigma, or mu for the inverse link of eta. Its
  /// `mean` is its own value.
  std::string parameter{};
  bool per_trial = false;  ///< the share of successes, and not their number
  /// With the kind `mean`, the chance of a response above each of these, in place of that.
  std::vector<double> times{};
};

}  // namespace fmala::formula::detail
