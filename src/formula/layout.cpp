#include "formula/layout.hpp"

#include "formula/fitted.hpp"
#include "formula/terms/group.hpp"

namespace fmala::formula {

std::vector<DesignColumn> detail::design_columns(const detail::Formula& formula, bool intercept,
                                                 const std::vector<detail::Predictor>& predictors) {
  std::vector<DesignColumn> columns;
  if (intercept) columns.push_back({"intercept"});
  for (const detail::Predictor& x : predictors) {
    columns.push_back({x.name, {}, x.origin});
    for (const detail::Predictor::Part& part : x.parts)
      columns.back().parts.push_back({formula.variables[part.variable].spelling(), part.level});
  }
  return columns;
}

std::vector<PredictorLayout> Model::layout() const {
  std::vector<PredictorLayout> predictors;
  for (const detail::Submodel& response : fitted_->responses) {
    for (const detail::Terms* own : response.design.predictors()) {
      const bool intercept = own->coefficients->place.parameter >= 0;  // or else thresholds
      predictors.push_back({own->prefix, design_columns(response.formula, intercept,
                                                        own->coefficients->predictors)});
      for (const auto& term : own->terms) {
        const auto* const group = dynamic_cast<const detail::Group*>(term.get());
        if (group == nullptr) continue;
        predictors.back().groups.push_back(
            {group->name, group->levels,
             design_columns(response.formula, group->intercept, group->slopes),
             group->correlated && !group->place.shared,
             static_cast<std::size_t>(group->place.parameter),
             static_cast<std::size_t>(group->place.effect)});
      }
    }
  }
  return predictors;
}

}  // namespace fmala::formula
