#pragma once

#include "formula/prediction/question.hpp"
#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {

/// As Prediction::categories. It throws if the family has no answer to the question.
std::vector<std::string> categories_in(const Question& question, const latent::Model& model);

/// One value for each draw, of the kinds that were asked for. Where there are categories, all the
/// draws of one come before those of the next.
struct RowDraws {
  std::vector<double> linear, link, mean, response;

  std::vector<double>& operator[](Prediction::Kind kind) {
    using Kind = Prediction::Kind;
    return kind == Kind::linear     ? linear
           : kind == Kind::link     ? link
           : kind == Kind::response ? response
                                    : mean;
  }
};

/// Answers a question for one row at a time, from its predictors. The arguments must outlive it.
class Answerer {
 public:
  /// Throws for a parameter that the family lacks.
  Answerer(const Question& question, const Draws& draws);

  /// Whether the answer depends on this predictor. Number 0 is eta.
  bool needs(Index predictor) const;

  /// `values` and `offsets` are each predictor's. `noise` is empty unless residuals are correlated.
  RowDraws operator()(const std::vector<std::vector<double>>& values,
                      const std::vector<double>& offsets, const fmala::detail::RowFacts& facts,
                      Index place, const Vector& noise) const;

 private:
  bool wants_mean() const;
  void write_chances(const std::vector<std::vector<double>>& values,
                     const std::vector<double>& offsets, const fmala::detail::RowFacts& facts,
                     std::vector<double>& out) const;
  Rng generator_for_row(double eta, Index place) const;

  const Question& question_;
  Index categories_;  // of the answer
  std::vector<fmala::detail::RowLaw> laws_;
  std::uint64_t stream_;                          // each response has its own
  Index predictor_ = 0;                           // that is asked for; -1 for a constant parameter
  std::vector<double> constant_;                  // its draws, on the scale of its link
  std::function<double(double)> inverse_link_{};  // of a parameter
};

}  // namespace fmala::formula::detail
