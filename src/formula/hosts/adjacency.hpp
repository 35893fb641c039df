#pragma once

#include <fmala/formula.hpp>

namespace fmala::formula::hosts {

/// A matrix of neighbours, by its entries that are not 0.
struct Adjacency {
  std::size_t rows, columns;
  std::vector<std::size_t> row_of, column_of;  ///< from 0
  std::vector<double> values;
  std::vector<std::string> row_names{}, column_names{};  ///< either may be empty
  bool counts_from_one = false;  ///< whether its host numbers rows so; otherwise from 0 or from 1
};

struct Graph {
  Frame pairs;  ///< for Specification::graph
  std::vector<Warning> warnings;
};

/// Rows and columns are the areas that name them. With no names they are the `areas` in order: a
/// factor's levels, or else as numbers, or else the levels of text as the host has sorted them.
Graph graph_of(const Adjacency& matrix, const Column& areas);

}  // namespace fmala::formula::hosts
