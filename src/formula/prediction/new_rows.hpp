#pragma once

#include "formula/prediction/new_table.hpp"

namespace fmala::formula::detail {

/// A frame as each response of a model reads it, or as the one that is named does. Where there are
/// several, a row has a value for each, as it may for each of one response's categories.
class NewRows {
 public:
  NewRows(const Fitted& model, const Frame& frame, const NewTable::Reading& reading,
          const std::string& response = "");

  const std::vector<NewTable>& tables() const { return tables_; }
  Index rows() const { return tables_[0].rows(); }
  const Remarks& remarks() const { return remarks_; }

  /// Of the values that a row has at each draw; none if it has one.
  std::vector<std::string> labels(const Question& question) const;

  /// Calls visit(place in the frame, number of the label, the kind that was asked for, the mean)
  /// with the draws of each row that has an answer, from several threads.
  using Visit = std::function<void(Index, Index, std::span<double>, std::span<double>)>;
  void for_rows(const Matrix& draws, const Question& question, Index threads,
                const Visit& visit) const;

 private:
  std::vector<NewTable> tables_;
  Remarks remarks_;
};

/// The draws of number k of so many values.
inline std::span<double> part_of(std::vector<double>& draws, Index k, Index width) {
  return std::span(draws).subspan(k * std::ssize(draws) / width, draws.size() / width);
}

}  // namespace fmala::formula::detail
