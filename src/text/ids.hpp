#pragma once

#include <cmath>
#include <fmala/core/text.hpp>
#include <map>

#include "text/number.hpp"

namespace fmala::text {

/// One spelling for all those of a number: 7 for 07 and 7.0. A long id keeps every digit, where a
/// double would merge it with its neighbours.
inline std::optional<std::string> as_number(std::string_view id) {
  const std::optional<double> number = parse_number(id, '.');
  if (!number) return {};
  if (std::abs(*number) < 1e15) return spell(without_rounding_error(*number));
  const std::string sign = *number < 0 ? "-" : "";
  id.remove_prefix(std::min(id.find_first_not_of("+-0"), id.size()));
  const std::string_view digits = take_while(id, is_digit);
  const bool whole =
      id.empty() || (id[0] == '.' && id.find_first_not_of('0', 1) == std::string::npos);
  return whole ? sign + std::string(digits) : detail::fixed(*number, 0);
}

/// The row of each id.
class Ids {
 public:
  explicit Ids(std::size_t rows) {
    for (std::size_t row = 0; row < rows; ++row) by_number_[std::to_string(row + 1)] = row;
  }

  explicit Ids(const std::vector<std::string>& cells) {
    for (std::size_t row = 0; row < cells.size(); ++row) add(cells[row], row);
  }

  /// False if it is there already.
  bool add(const std::string& id, std::size_t row) {
    if (const std::optional<std::string> number = as_number(id)) {
      const auto [known, added] = by_number_.emplace(*number, row);
      if (!added) known->second.reset();
    }
    return by_text_.emplace(id, row).second;
  }

  std::optional<std::size_t> find_as_written(const std::string& cell) const {
    const auto found = by_text_.find(cell);
    return found == by_text_.end() ? std::nullopt : std::optional(found->second);
  }

  /// As it is written, or else as a number, if only one id is that number.
  std::optional<std::size_t> find(const std::string& cell) const {
    if (const std::optional<std::size_t> row = find_as_written(cell)) return row;
    const auto found = by_number_.find(as_number(cell).value_or(""));
    return found == by_number_.end() ? std::nullopt : found->second;
  }

 private:
  std::map<std::string, std::size_t> by_text_;
  std::map<std::string, std::optional<std::size_t>> by_number_;
};

}  // namespace fmala::text
