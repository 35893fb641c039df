#include "formula/prediction/new_rows.hpp"

namespace fmala::formula::detail {

NewRows::NewRows(const Fitted& model, const Frame& frame, const NewTable::Reading& reading,
                 const std::string& response) {
  reading.terms.require_among(model.formulas);
  for (const Submodel& own : model.responses) {
    if (!response.empty() && &own != &model.response(response)) continue;
    const Remarks& said = tables_.emplace_back(own, frame, reading).remarks();
    for (const std::string& note : said.notes) remarks_.note(note);
    for (const Warning& warning : said.warnings_in_parts) remarks_.warn(warning);
    if (!said.new_levels.empty()) remarks_.new_levels = said.new_levels;
  }
}

std::vector<std::string> NewRows::labels(const Question& question) const {
  if (tables_.size() == 1) return categories_in(question, tables_[0].model().model);
  std::vector<std::string> names;
  for (const NewTable& table : tables_) {
    if (!categories_in(question, table.model().model).empty())
      throw Error(Error::Kind::model, "this is of one response at a time; name it");
    names.push_back(table.model().design.response.name);
  }
  return names;
}

void NewRows::for_rows(const Matrix& draws, const Question& question, Index threads,
                       const Visit& visit) const {
  const Index width = std::max<Index>(1, std::ssize(labels(question)) / std::ssize(tables_));
  for (Index response = 0; response < std::ssize(tables_); ++response) {
    const NewTable& table = tables_[response];
    table.for_rows({table.model().model, draws}, question, threads,
                   [&](Index place, RowDraws& row) {
                     for (Index k = 0; k < width; ++k)
                       visit(place, response + k, part_of(row[question.kind], k, width),
                             part_of(row.mean, k, width));
                   });
  }
}

}  // namespace fmala::formula::detail
