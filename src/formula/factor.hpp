#pragma once

#include "formula/syntax.hpp"

namespace fmala::formula::detail {

struct Factor {
  std::vector<std::string> levels;    ///< the first is the baseline
  std::vector<std::ptrdiff_t> index;  ///< of each row; -1 where it is missing, if it may be
};

/// Without the levels that no row has, and with those that are spelled alike as one. An empty level
/// is a missing value.
Factor tidied(Factor factor);

/// By the levels' bytes, or as numbers if they all are.
Factor sorted(const Factor& factor);

/// `order` lists the old levels' places in their new order. The rows of any other become missing.
Factor reordered(const Factor& factor, const std::vector<std::ptrdiff_t>& order);

/// With control characters as spaces, and numbered where two would then be the same.
std::vector<std::string> as_labels(std::vector<std::string> texts);

}  // namespace fmala::formula::detail
