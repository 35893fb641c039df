#pragma once

#include <map>
#include <set>

#include "text/number.hpp"

namespace fmala::text {

/// The row of each id. An id that is not there as written may be there as a number: 7.0 for 07.
class Ids {
 public:
  explicit Ids(std::size_t rows) {
    for (std::size_t row = 0; row < rows; ++row) by_number_[static_cast<double>(row + 1)] = row;
  }

  explicit Ids(const std::vector<std::string>& cells) {
    for (std::size_t row = 0; row < cells.size(); ++row) add(cells[row], row);
  }

  /// False if it is there already.
  bool add(const std::string& id, std::size_t row) {
    const std::optional<double> number = parse_number(id, '.');
    if (number && !numbers_seen_.insert(*number).second) {
      by_number_.erase(*number);
    } else if (number) {
      by_number_[*number] = row;
    }
    return by_text_.emplace(id, row).second;
  }

  std::optional<std::size_t> find(const std::string& cell) const {
    if (const auto text = by_text_.find(cell); text != by_text_.end()) return text->second;
    const std::optional<double> number = parse_number(cell, '.');
    const auto found = number ? by_number_.find(*number) : by_number_.end();
    return found == by_number_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  std::map<std::string, std::size_t> by_text_;
  std::map<double, std::size_t> by_number_;
  std::set<double> numbers_seen_;
};

}  // namespace fmala::text
