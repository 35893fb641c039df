#pragma once

#include "formula/design.hpp"

namespace fmala::formula::detail {

/// The rows of a frame that was not fitted. Whatever is wrong with them throws from the
/// constructor. The design must outlive it.
class NewTable {
 public:
  /// One value for each draw.
  struct Row {
    std::vector<double> eta, mean, response;
  };
  /// It is given the row's place in the frame. Several threads may call it at once.
  using Visit = std::function<void(Index place, Row& draws)>;

  NewTable(const Formula& formula, const Design& fitted, const Frame& frame);

  /// With those that are left out.
  Index rows() const { return all_rows_; }
  const std::vector<std::string>& notes() const { return remarks_.notes; }

  /// Visits the rows that are not left out, a block of places at a time, and calls `finish` with
  /// the bounds of each block. It holds the draws of one row for each thread.
  void for_rows(const Draws& draws, Index threads, const Visit& visit,
                const std::function<void(Index first, Index end)>& finish) const;

  /// Writes intervals for each row's eta, mean and response.
  void write(const Draws& draws, Index threads, const std::filesystem::path& path) const;

 private:
  struct Predictor {
    std::string prefix;
    std::vector<double> offset;
    std::vector<Effects> terms{};
  };

  void read_trials(const Variables& variables);
  void read_errors(const Variables& variables, const Node& errors);

  Index all_rows_;
  Remarks remarks_;
  std::vector<Index> places_;
  std::vector<double> extra_;  // the trials, or the standard errors
  std::vector<Predictor> predictors_;
};

}  // namespace fmala::formula::detail
