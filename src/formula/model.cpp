#include "formula/fitted.hpp"
#include "formula/uses.hpp"

namespace fmala::formula {

std::vector<std::string> family_names() {
  std::vector<std::string> names;
  for (const detail::FamilyKind& family : detail::family_kinds()) names.push_back(family.name);
  return names;
}

std::vector<std::string> term_names() {
  std::vector<std::string> names;
  for (const detail::TermKind& term : detail::term_kinds()) names.emplace_back(term.name);
  return names;
}

std::vector<ColumnUse> columns_used(const Specification& specification,
                                    const std::vector<std::string>& columns) {
  return detail::uses_of(
      detail::formulas_of(specification.formula,
                          detail::conventions_of_run(specification.stored_run), columns),
      columns);
}

Model::Model(Specification specification, Frame frame, const Monitor& monitor) {
  const detail::Conventions& conventions = detail::conventions_of_run(specification.stored_run);
  fitted_ = std::make_shared<const detail::Fitted>(std::move(specification), std::move(frame),
                                                   conventions, monitor);
}

const detail::Fitted& detail::fitted_of(const Model& model) { return *model.fitted_; }

const Specification& Model::specification() const { return fitted_->specification; }
const Frame& Model::frame() const { return fitted_->frame; }
const std::vector<std::string>& Model::notes() const { return fitted_->remarks.notes; }
const std::vector<std::string>& Model::warnings() const { return fitted_->remarks.warnings; }
const std::vector<Warning>& Model::warnings_in_parts() const {
  return fitted_->remarks.warnings_in_parts;
}
std::string Model::describe() const { return fitted_->model.describe(); }
std::vector<std::string> Model::names() const { return fitted_->model.names(); }

std::vector<Index> Model::indices(const std::string& array) const {
  return fitted_->model.indices(array);
}

std::vector<Index> Model::observed_rows() const {
  std::vector<Index> rows;
  for (const Index row : fitted_->model.likelihoods().observed())
    rows.push_back(fitted_->row_numbers()[row]);
  return rows;
}

std::vector<double> Model::observed_responses() const {
  std::vector<double> values = fitted_->response("").design.response.values;
  std::erase_if(values, [](double y) { return std::isnan(y); });
  return values;
}

std::vector<std::pair<std::string, std::string>> Model::priors() const {
  return fitted_->model.priors();
}

}  // namespace fmala::formula
