#pragma once

#include "formula/remarks.hpp"
#include "formula/variables.hpp"

// The columns that a sum of products stands for: coefficients' predictors, or varying slopes'.
namespace fmala::formula::detail {

struct Predictor {
  /// One of a variable's columns, or the indicator of one of its levels.
  struct Part {
    std::size_t variable, column;
    double origin = 0;               ///< taken from a column before the product
    std::string level{};             ///< as it follows the variable in the predictor's name
    std::vector<double> contrast{};  ///< its value at each level, if it is no indicator

    bool operator==(const Part& other) const {
      return variable == other.variable && column == other.column && origin == other.origin;
    }
  };

  std::string name;
  std::vector<double> values;
  std::vector<Part> parts{};  ///< whose product it is
  double origin = 0;          ///< of a varying slope: where its group's intercepts are
  std::ptrdiff_t place = -1;  ///< of a coefficient, among the model's values
};

/// Numbers any that would have the name of an earlier one, as the level 2 of dose and a column
/// dose_2 would, with a note.
void give_distinct_names(std::vector<Predictor>& predictors, Remarks& remarks);

/// Expands sums in the frame to be fitted. All that it expands share one limit on their columns.
class PredictorMaker {
 public:
  PredictorMaker(const Variables& variables, Remarks& remarks)
      : variables_(variables), remarks_(remarks) {}

  std::vector<Predictor> columns_of(const Sum& terms);

  std::size_t limit = most_columns;

 private:
  const Value& values_of(std::size_t variable);
  void require_room(std::size_t total, const Node& node) const;
  std::vector<Predictor> multiplied_by_contrasts(const std::vector<Predictor>& columns,
                                                 std::size_t variable);
  std::vector<Predictor> multiplied(const std::vector<Predictor>& columns, std::size_t variable,
                                    std::size_t first_level);

  const Variables& variables_;
  Remarks& remarks_;
  std::size_t used_ = 0;  // columns so far
  std::map<std::size_t, Value> values_;
};

/// The same predictors in a new frame. It holds their variables, and not their columns.
class NewPredictors {
 public:
  /// A level that was not fitted is an error.
  NewPredictors(const std::vector<Predictor>& fitted, const Variables& variables);

  /// Adds the variables of one more.
  void read(const Predictor& x, const Variables& variables);
  double value(const Predictor& x, std::ptrdiff_t row) const;

 private:
  std::map<std::size_t, Value> values_;
};

}  // namespace fmala::formula::detail
