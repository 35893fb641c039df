#pragma once

#include <optional>

#include "fmala/core/text.hpp"
#include "fmala/models/calculus/term_data.hpp"

namespace fmala {
namespace detail {

template <class T>
concept Contiguous = requires(const T& values) {
  values.data();
  requires std::contiguous_iterator<decltype(values.begin())> ||(T::InnerStrideAtCompileTime == 1);
};

/// Which coordinate one argument of each term is: first + step k for term k, or else listed.
struct Picks {
  struct List {
    std::vector<int> coordinates;
    std::string source;  // what they were made from, if that can be compared as bytes
    Index end = 0;       // past the greatest
    std::string fault;   // the first index that was out of range
  };

  Index first = 0, step = 0;
  std::optional<Index> size{};  // none if one unknown serves every term
  std::shared_ptr<const List> list{};

  Index operator[](Index k) const { return list ? list->coordinates[k] : first + step * k; }
  bool operator==(const Picks&) const = default;

  [[gnu::cold]] void check(Index terms, Index dimension, TermNumber who, int argument) const {
    if (size.value_or(terms) != terms)
      who.fail({"argument ", argument, " has ", size.value_or(0),
                " entries, and one before it has ", terms, "; give one for each term"});
    if (list && !list->fault.empty()) who.fail({"in argument ", argument, ", ", list->fault});
    if ((list ? list->end : (*this)[terms - 1] + 1) <= dimension) return;
    for (Index k = 0; k < terms; ++k) {
      if ((*this)[k] >= dimension)
        who.fail({"in argument ", argument, ", entry ", k, " of the indices is ", (*this)[k],
                  ", but the dimension is ", dimension});
    }
  }

  /// first + indices[k] for each k, the indices being below `limit`; `block` names that range, if
  /// it is one.
  template <class Indices>
  static Picks listed(const Indices& indices, Index first, Index limit, const std::string& block) {
    const Index n = count(indices);
    const auto index = [&](Index k) { return static_cast<Index>(indices[k]); };
    std::string_view bytes;
    if constexpr (Contiguous<Indices>)
      bytes = {reinterpret_cast<const char*>(indices.data()), sizeof(indices[0]) * n};
    const auto same = [&](const List& known) {
      if (count(known.coordinates) != n || !known.fault.empty() || known.end - first > limit)
        return false;
      if (!bytes.empty()) return bytes == known.source && known.coordinates[0] == first + index(0);
      Index differences = 0;
      for (Index k = 0; k < n; ++k) differences |= (known.coordinates[k] - first) ^ index(k);
      return differences == 0;
    };
    const auto make = [&] {
      List made;
      made.source = bytes;
      for (Index k = 0; k < n; ++k) {
        const Index i = index(k);
        if (i < 0 || i >= limit) {
          made.fault = join({"entry ", k, " of the indices is ", i, ", but ",
                             block.empty() ? "coordinates" : "those of '" + block + "'",
                             " go from 0 to ", limit - 1});
          break;
        }
        made.coordinates.push_back(static_cast<int>(first + i));
        made.end = std::max(made.end, first + i + 1);
      }
      return made;
    };
    return {.size = n, .list = Memo::recall<List>(same, make)};
  }
};

template <class T>
concept IndexVector = requires(const T& indices) {
  indices.size();
  requires std::integral<std::remove_cvref_t<decltype(indices[0])>>;
};

inline constexpr Index most_coordinates = std::numeric_limits<int>::max();

}  // namespace detail

/// A run of unknowns that `Unknowns::add` made. As an argument of `term::each`, it gives term k its
/// unknown k; a single unknown goes to every term. Indices count from 0.
class Block {
 public:
  Index first() const { return first_; }
  Index size() const { return size_.value_or(1); }

  /// One unknown, for every term.
  Block operator[](Index i) const {
    Block one = segment(i, 1);
    one.size_.reset();
    return one;
  }

  /// Unknown indices[k] for term k.
  template <detail::IndexVector Indices>
  detail::Picks operator[](const Indices& indices) const {
    return detail::Picks::listed(indices, first_, size(), name_);
  }

  Block segment(Index from, Index length) const {
    if (from < 0 || length < 0 || from > size() - length)
      detail::fail<std::out_of_range>({"fmala::Block: '", name_, "' has ", size(),
                                       " unknowns, and ", length, " from index ", from,
                                       " were asked for"});
    return {name_, first_ + from, length};
  }

  explicit operator detail::Picks() const { return {first_, size_ ? 1 : 0, size_}; }

 private:
  friend class Unknowns;
  Block(std::string name, Index first, std::optional<Index> size)
      : name_(std::move(name)), first_(first), size_(size) {}

  std::string name_;
  Index first_;
  std::optional<Index> size_;
};

/// The unknowns of a `sum_of_terms`, in named blocks. A fit calls them ability[1], ability[2], ...
class Unknowns {
 public:
  /// With no size, one unknown with no index in its name.
  Block add(std::string name, std::optional<Index> size = {}) {
    if (size.value_or(1) < 0 || size.value_or(1) > detail::most_coordinates - dimension_)
      detail::fail({"fmala::Unknowns: the size of '", name, "' is ", size.value_or(1),
                    "; it cannot be negative, nor the total exceed 2^31"});
    auto longer = blocks_ ? std::make_shared<std::vector<Block>>(*blocks_)
                          : std::make_shared<std::vector<Block>>();
    for (const Block& other : *longer) {
      if (other.name_ == name)
        detail::fail({"fmala::Unknowns: the name '", name, "' is used twice; rename one"});
    }
    longer->push_back({std::move(name), dimension_, size});
    dimension_ += size.value_or(1);
    blocks_ = longer;
    return longer->back();
  }

  Index dimension() const { return dimension_; }

  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (Index b = 0; blocks_ && b < detail::count(*blocks_); ++b) {
      const Block& block = (*blocks_)[b];
      for (Index k = 0; k < block.size(); ++k)
        all.push_back(block.size_ ? detail::join({block.name_, "[", k + 1, "]"}) : block.name_);
    }
    return all;
  }

 private:
  std::shared_ptr<const std::vector<Block>> blocks_;
  Index dimension_ = 0;
};

}  // namespace fmala
