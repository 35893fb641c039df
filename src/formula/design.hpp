#pragma once

#include "formula/graph.hpp"
#include "formula/response.hpp"
#include "formula/steps.hpp"

// A formula applied to a table: plain columns, ready for the library's components.
namespace fmala::formula::detail {

/// A variable's columns of numbers, or else its levels.
Value read_variable(const Variables& variables, const Node& node);

/// The cells of a product of variables, which are positions in Formula::variables.
Factor read_cells(const Variables& variables, const Product& product);

struct Predictor {
  /// One of a variable's columns, or the indicator of one of its levels.
  struct Part {
    std::size_t variable, column;
  };

  std::string name;
  std::vector<double> values;
  std::vector<Part> parts{};  ///< whose product it is
  double origin = 0;          ///< of a varying slope: where its group's intercepts are
};

struct Group {
  std::string name;
  Factor levels;
  bool intercept, correlated;
  std::vector<Predictor> slopes;
  Product by{};
};

/// rw1, rw2, ar1 or seasonal.
struct TimeSeries {
  std::string kind, name;
  Steps times;
  std::ptrdiff_t period;
  Node time;
};

struct AreaEffects {
  std::string name;
  std::vector<std::ptrdiff_t> index;
  AreaGraph graph;
  Node area;
};

struct Lattice {
  std::string row_name, column_name;
  Steps rows, columns;
  Node row, column;
};

/// What the options add to the formula and the table.
struct Inputs {
  const FamilyKind& family;
  std::optional<Frame> graph{};
};

struct Design {
  Design(const Variables& variables, const Inputs& inputs);

  std::vector<std::size_t> row_numbers;  ///< in the file, from 1
  Response response;
  std::vector<double> offset;  ///< empty if there is none
  bool intercept;
  std::vector<Predictor> predictors;
  std::vector<Group> groups;
  std::vector<TimeSeries> series;
  std::vector<AreaEffects> maps;
  std::optional<Lattice> lattice;
  Remarks remarks;
  Learned learned;
};

}  // namespace fmala::formula::detail
