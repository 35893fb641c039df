#pragma once

#include "formula/dates.hpp"
#include "formula/remarks.hpp"

namespace fmala::formula::detail {

/// Times or coordinates on the coarsest regular grid that holds them all.
struct Steps {
  std::string name;
  std::vector<double> index;        ///< of each row, from 0
  std::vector<double> positions;    ///< of each point: a number, or days since 1970
  std::vector<std::string> labels;  ///< of each point
  bool dates = false;
  bool dates_as_written = false;
  Clock clock;       ///< of a column of times
  std::string step;  ///< in words

  /// How a value is counted: as it is, or as the months, the whole seconds or the seconds of a
  /// date.
  enum class Unit { number, month, second, fraction_of_second } unit = Unit::number;
  double first = 0, spacing = 1;  ///< in that unit
};

inline constexpr double most_steps = 2e6;

/// It notes the grid, and warns if most of it is empty.
Steps read_steps(const Variables& variables, const Node& node, Remarks& remarks);

/// Refuses a term with far more `points` than the table has rows.
void require_filled(double points, const Variables& variables, const Node& call,
                    const std::string& remedy);

/// The place on a grid of each row of a new table, which may be beyond either end.
std::vector<double> place_on(const Steps& grid, const Variables& variables, const Node& node,
                             Remarks& remarks);

}  // namespace fmala::formula::detail
