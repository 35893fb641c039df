#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

namespace fmala::tables {

/// The cells of one column as they are written, end to end in one text.
class Cells {
 public:
  std::size_t size() const { return ends_.size() - 1; }
  std::string_view operator[](std::size_t row) const {
    return {text_.data() + ends_[row], ends_[row + 1] - ends_[row]};
  }

  bool has_only_digits() const {
    return std::all_of(text_.begin(), text_.end(), [](char c) { return c >= '0' && c <= '9'; });
  }

  void reserve(std::size_t rows, std::size_t bytes) {
    ends_.reserve(rows + 1);
    text_.reserve(bytes);
  }
  void push_back(std::string_view cell) {
    text_ += cell;
    ends_.push_back(text_.size());
  }

 private:
  std::string text_;
  std::vector<std::size_t> ends_{0};
};

/// A column as its different cells, in the order in which they first come.
struct DistinctCells {
  explicit DistinctCells(const Cells& all);

  Cells cells;
  std::vector<std::ptrdiff_t> of_row;
};

}  // namespace fmala::tables
