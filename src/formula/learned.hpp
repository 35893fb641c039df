#pragma once

#include <map>
#include <set>

#include "formula/functions.hpp"

namespace fmala::formula::detail {

/// What the variables of a formula took from the table that was fitted, by their spellings. A new
/// table is then read in the same way.
struct Learned {
  std::map<std::string, Type> types;                       ///< of columns
  std::map<std::string, std::vector<std::string>> levels;  ///< of factors
  std::set<std::string> numbered;  ///< the factors that were made from numbers
  /// Of two factors that are crossed, the pair of levels in each combination.
  std::map<std::string, std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>>> pairs;
  /// Of a column of times that is a factor: each instant's level, and whether it had zones.
  std::map<std::string, std::pair<std::map<double, std::string>, bool>> instants;
  std::map<std::string, std::vector<double>> numbers;  ///< such as a mean and an sd
};

}  // namespace fmala::formula::detail
