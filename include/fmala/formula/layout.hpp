#pragma once

#include <string>
#include <vector>

// How a model's names belong to its terms, for a host that shows coefficients and groups in tables.
namespace fmala::formula {

/// One column of a design: the product of its parts. The intercept has none.
struct DesignColumn {
  struct Part {
    std::string variable;  ///< as the formula spells it, without spaces or backticks
    std::string level;     ///< or the number of a matrix's column; empty for a plain number
  };

  std::string name;  ///< as in beta_<name>; or intercept
  std::vector<Part> parts{};
  double origin = 0;  ///< of a varying slope: where its group's intercepts are
};

/// One term (varying | by). Places are among the model's names, from 0.
struct GroupLayout {
  std::string name;
  std::vector<std::string> levels;
  std::vector<DesignColumn> columns;
  bool correlated;           ///< false too if its correlations are shared with another term
  std::size_t first_sd;      ///< any correlations follow the sds, by columns below the diagonal
  std::size_t first_effect;  ///< every level of one column, and then those of the next
};

struct PredictorLayout {
  std::string prefix;  ///< of its names: empty for eta, and otherwise as in "sigma_"
  std::vector<DesignColumn> coefficients{};
  std::vector<GroupLayout> groups{};
};

}  // namespace fmala::formula
