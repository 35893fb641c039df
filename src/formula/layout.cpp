#include "formula/fitted.hpp"
#include "formula/terms/group.hpp"

namespace fmala::formula {
namespace {

std::vector<DesignColumn> design_columns(const detail::Formula& formula, bool intercept,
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

}  // namespace

std::vector<PredictorLayout> Model::layout() const {
  const std::vector<std::string> all = fitted_->model.names();
  const auto place_of = [&](const std::string& name) -> std::size_t {
    return std::find(all.begin(), all.end(), name) - all.begin();
  };
  std::vector<PredictorLayout> predictors;
  for (const detail::Terms* own : fitted_->design.predictors()) {
    const bool intercept = place_of(own->prefix + "intercept") < all.size();  // or else thresholds
    predictors.push_back(
        {own->prefix, design_columns(fitted_->formula, intercept, own->coefficients->predictors)});
    for (const auto& term : own->terms) {
      const auto* const group = dynamic_cast<const detail::Group*>(term.get());
      if (group == nullptr) continue;
      predictors.back().groups.push_back(
          {group->name, group->levels.levels,
           design_columns(fitted_->formula, group->intercept, group->slopes), group->correlated,
           place_of(own->prefix + "sd_" + group->first_name()),
           static_cast<std::size_t>(indices(own->prefix + "r_" + group->first_name()).front())});
    }
  }
  return predictors;
}

}  // namespace fmala::formula
