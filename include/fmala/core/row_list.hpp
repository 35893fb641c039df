#pragma once

#include <initializer_list>
#include <iterator>
#include <memory>
#include <vector>

#include "fmala/core/types.hpp"

namespace fmala::detail {

/// The numbers of some rows. While each follows the last, as is usual, they take no memory.
class RowList {
 public:
  class Iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = Index;
    using difference_type = Index;
    using pointer = void;
    using reference = Index;

    Iterator() = default;
    Iterator(const RowList& list, Index place) : list_(&list), place_(place) {}

    Index operator*() const { return (*list_)[place_]; }
    Iterator& operator++() {
      ++place_;
      return *this;
    }
    bool operator==(const Iterator&) const = default;

   private:
    const RowList* list_ = nullptr;
    Index place_ = 0;
  };
  using value_type = Index;

  RowList() = default;
  RowList(const std::vector<Index>& rows) {
    for (const Index row : rows) push_back(row);
  }
  /// The first so many.
  static RowList up_to(Index end) {
    RowList all;
    all.size_ = end;
    return all;
  }

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  /// Whether they are 0, 1, 2, ...
  bool is_leading() const { return first_ == 0 && listed_.empty(); }
  Index operator[](Index k) const { return listed_.empty() ? first_ + k : listed_[k]; }
  Iterator begin() const { return {*this, 0}; }
  Iterator end() const { return {*this, size_}; }

  void push_back(Index row) {
    if (size_ == 0) first_ = row;
    if (row != first_ + size_ || !listed_.empty()) {
      while (std::ssize(listed_) < size_) listed_.push_back(first_ + std::ssize(listed_));
      listed_.push_back(row);
    }
    ++size_;
  }

 private:
  Index first_ = 0, size_ = 0;
  std::vector<Index> listed_;
};

/// Each row's level of a factor. Copies share the rows.
class RowLevels {
 public:
  RowLevels(std::vector<int> levels = {})
      : levels_(std::make_shared<const std::vector<int>>(std::move(levels))) {}

  Index size() const { return std::ssize(*levels_); }
  int operator[](Index row) const { return (*levels_)[row]; }
  const int* begin() const { return levels_->data(); }
  const int* end() const { return begin() + size(); }
  bool operator==(const RowLevels& other) const { return *levels_ == *other.levels_; }

  /// Of these rows.
  RowLevels in(const RowList& rows) const {
    if (rows.is_leading() && rows.size() == size()) return *this;
    std::vector<int> own;
    own.reserve(rows.size());
    for (const Index row : rows) own.push_back((*this)[row]);
    return own;
  }

 private:
  std::shared_ptr<const std::vector<int>> levels_;
};

}  // namespace fmala::detail
