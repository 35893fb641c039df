#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {
namespace {

class CoefficientEffects final : public Effects {
 public:
  CoefficientEffects(const Design& design, NewRows& rows) : d_(design), rows_(rows) {
    for (const Predictor& x : d_.predictors) rows.prepare(x);
  }

  void attach(const Draws& draws) override { draws_ = &draws; }

  void add(Index row, double* eta) const override {
    Index next = 0;
    if (d_.intercept) add_times(1, draws_->of(next++), draws_->size(), eta);
    for (const Predictor& x : d_.predictors)
      add_times(rows_.value(x, row), draws_->of(next++), draws_->size(), eta);
  }

 private:
  const Design& d_;
  const NewRows& rows_;
  const Draws* draws_ = nullptr;
};

}  // namespace

void NewRows::prepare(const Predictor& x) {
  for (const Predictor::Part& part : x.parts) {
    if (values_.contains(part.variable)) continue;
    const Node& node = variables.formula().variables[part.variable];
    const Value& value = values_[part.variable] = read_variable(variables, node);
    if (!value.columns.empty()) continue;
    const std::vector<std::string>& fitted = variables.learned().levels.at(node.spelling(true));
    for (std::size_t row = 0; row < value.factor.index.size(); ++row) {
      const std::ptrdiff_t level = value.factor.index[row];
      if (level >= std::ssize(fitted))
        variables.reject(node, row,
                         "is a level that was not fitted, and only a group can have a new one" +
                             suggestion(value.factor.levels[level], fitted));
    }
  }
}

double NewRows::value(const Predictor& x, Index row) const {
  double product = 1;
  for (const auto& [variable, column] : x.parts) {
    const auto& [columns, factor] = values_.at(variable);
    product *=
        columns.empty() ? factor.index[row] == static_cast<Index>(column) : columns[column][row];
  }
  return product - x.origin;
}

std::unique_ptr<Effects> effects_of_coefficients(const Design& design, NewRows& rows) {
  return std::make_unique<CoefficientEffects>(design, rows);
}

}  // namespace fmala::formula::detail
