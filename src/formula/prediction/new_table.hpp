#pragma once

#include "formula/fitted.hpp"
#include "formula/prediction/kept_terms.hpp"
#include "formula/prediction/row_draws.hpp"

namespace fmala::formula::detail {

/// The rows of a frame that is to be predicted. Whatever is wrong with them throws from the
/// constructor. The fitted model must outlive it.
class NewTable {
 public:
  /// It is given the row's place in the frame. Several threads may call it at once.
  using Visit = std::function<void(Index place, RowDraws& draws)>;
  /// Each predictor's draws in one of the rows that are not left out, without its offset.
  using Predictors = std::function<std::vector<std::vector<double>>(Index row)>;

  struct Reading {
    KeptTerms terms{};
    bool reads_trials = true;  ///< or standard errors, and any bounds
  };

  /// For the fitted rows, give the model's own frame.
  NewTable(const Submodel& model, const Frame& frame, const Reading& reading);

  const Submodel& model() const { return model_; }

  /// With those that are left out.
  Index rows() const { return all_rows_; }
  const Remarks& remarks() const { return remarks_; }
  /// In the frame, of those that are not.
  const std::vector<Index>& places() const { return places_; }

  /// Where residuals are correlated, each row's block and position. Blocks of one name are one.
  struct Residual {
    std::uint64_t block;
    Index position;
  };
  const std::vector<Residual>& residuals() const { return residuals_; }

  /// It and the draws must outlive the result, which several threads may call at once.
  Predictors predictors(const Draws& draws) const;
  double offset(Index predictor, Index row) const { return predictors_[predictor].offset[row]; }

  /// Whether the fitted rows can estimate all of that row's predictors.
  bool has_estimate(Index row) const {
    return std::none_of(predictors_.begin(), predictors_.end(),
                        [row](const Predictor& own) { return own.departures.contains(row); });
  }

  /// Each row's departures from the aliases that an answer depends on. From now on, those rows are
  /// predicted as if the aliased coefficients were 0.
  Matrix take_departures(const Answerer& answer);

  /// Visits the rows that have an answer, a block of places at a time, and calls any `finish` with
  /// the bounds of each block. It holds the draws of one row for each thread.
  void for_rows(const Draws& draws, const Question& question, Index threads, const Visit& visit,
                const std::function<void(Index first, Index end)>& finish = {}) const;

  static constexpr Index rows_at_once = 1024;  // a fraction of a second, between two polls

 private:
  struct Predictor {
    std::string prefix;
    std::vector<double> offset{};
    std::map<Index, std::vector<double>> departures{};  // as Coefficients gives them
    std::vector<Effects> terms{};
  };

  void read_trials(const Variables& variables);
  void read_errors(const Variables& variables, const Node& errors);
  void read_bounds(const Variables& variables, const fmala::detail::Likelihood& family);

  void place_residuals(const Variables& variables);
  void add_mean_function(Index row, std::vector<std::vector<double>>& values) const;

  const Submodel& model_;
  Index all_rows_;
  Remarks remarks_;
  std::vector<Index> places_;
  std::vector<double> extra_;                  // the trials, the standard errors or the stratum
  std::vector<fmala::detail::Bounds> bounds_;  // empty if there is no truncation

  std::vector<Predictor> predictors_;
  std::vector<Residual> residuals_;
  std::vector<Vector> mean_data_;
};

}  // namespace fmala::formula::detail
