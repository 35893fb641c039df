#pragma once

#include <numeric>
#include <optional>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala {

/// Some of a list of values, by index from 0. The default is all of them.
class Selection {
 public:
  Selection() = default;
  Selection(std::vector<Index> indices) : indices_(std::move(indices)) {}
  Selection(std::initializer_list<Index> indices) : indices_(indices) {}
  static Selection none() { return std::vector<Index>(); }
  bool is_default() const { return !indices_; }

  /// The chosen indices among `size` values. `option` names this selection in errors.
  std::vector<Index> resolve(Index size, std::string_view option) const {
    if (!indices_) {
      std::vector<Index> all(size);
      std::iota(all.begin(), all.end(), 0);
      return all;
    }
    std::vector<bool> seen(size);
    for (const Index i : *indices_) {
      if (i < 0 || i >= size || seen[i]) {
        detail::fail({"fmala: ", option, " lists the index ", i,
                      "; indices must be distinct and from 0 to ", size - 1});
      }
      seen[i] = true;
    }
    return *indices_;
  }

 private:
  std::optional<std::vector<Index>> indices_;
};

}  // namespace fmala
