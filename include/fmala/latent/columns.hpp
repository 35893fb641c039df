#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "fmala/core/row_list.hpp"
#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"

// A table's columns, from Eigen or standard vectors.
namespace fmala::latent {

class [[FMALA_WIDTH_TAG]] Model;

/// A number for each row.
struct Column {
  Column() = default;
  template <class Values>
  requires requires(const Values& v) { v.size(); }
  Column(const Values& given) : values(detail::to_vector(given)) {}

  Vector values;
};

/// A level for each row, from text or numbers. The levels are in sorted order.
struct Labels {
  template <class Values>
  requires requires(const Values& v) { v.size(); }
  Labels(const Values& given) {
    using Value = typename Values::value_type;
    if constexpr (std::is_integral_v<Value>) {
      collect<Value>(given, [](Value v) { return std::to_string(v); });
    } else if constexpr (std::is_floating_point_v<Value>) {
      if (!detail::all_finite(detail::to_vector(given)))
        detail::fail({"fmala::latent: a level is NaN or infinite; give every row one"});
      collect<double>(given, [](double v) {
        return v == std::floor(v) && std::abs(v) < 1e15 ? detail::fixed(v, 0) : detail::number(v);
      });
    } else {
      collect<std::string>(given, [](const std::string& v) { return v; });
    }
  }

  /// With levels in an order of your own, and each row's position among them.
  Labels(std::vector<std::string> ordered, std::vector<Index> positions)
      : levels(std::move(ordered)), index(std::move(positions)) {
    for (const Index k : index) {
      if (k < 0 || k >= detail::count(levels))
        detail::fail({"fmala::latent: there is no level ", k, "; they run from 0 to ",
                      detail::count(levels) - 1});
    }
  }

  std::vector<std::string> levels;
  std::vector<Index> index;

 private:
  template <class Key, class Values, class Spell>
  void collect(const Values& given, Spell spell) {
    std::map<Key, Index> positions;
    for (Index i = 0; i < detail::count(given); ++i) positions[Key(given[i])];
    for (auto& [key, position] : positions) {
      position = detail::count(levels);
      levels.push_back(spell(key));
    }
    for (Index i = 0; i < detail::count(given); ++i) index.push_back(positions[Key(given[i])]);
  }
};

}  // namespace fmala::latent

namespace fmala::detail {

/// The mean and sd of a column over the rows that have a response.
struct Spread {
  Spread(const Vector& values, const RowList& rows) {
    const auto n = static_cast<double>(rows.size());
    const double origin = rows.empty() ? 0 : values[rows[0]];  // so that a constant has sd 0
    double largest = 0;                                        // against squares that overflow
    for (const Index i : rows) {
      mean += (values[i] - origin) / n;
      largest = std::max(largest, std::abs(values[i] - origin));
    }
    for (const Index i : rows) sd += std::pow((values[i] - origin - mean) / largest, 2);
    sd = largest > 0 ? largest * std::sqrt(sd / (n - 1)) : 0;
    mean += origin;
  }

  double mean = 0, sd = 0;
};

/// Whole numbers as positions on a grid of unit steps, from the least of them to the greatest.
struct Grid {
  [[gnu::cold]] Grid(const Vector& values, const std::string& owner) {
    for (Index i = 0; i < values.size(); ++i) {
      if (!(values[i] == std::floor(values[i]) && std::abs(values[i]) < 1e15))
        fail({"fmala::latent: row ", i + 1, " of ", owner, " is ", values[i],
              "; it must be a whole number"});
    }
    const auto [low, high] = std::minmax_element(values.data(), values.data() + values.size());
    first = static_cast<Index>(*low);
    size = static_cast<Index>(*high) - first + 1;
    if (size > most) {
      fail({"fmala::latent: ", owner, " runs from ", first, " to ", first + size - 1,
            " in steps of 1, which is more than ", most, " points; count in larger steps"});
    }
    for (const double value : all(values)) index.push_back(static_cast<Index>(value) - first);
  }

  static constexpr Index most = 10'000'000;
  Index first, size;
  std::vector<Index> index;
};

}  // namespace fmala::detail
