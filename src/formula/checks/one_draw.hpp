#pragma once

#include <fmala/latent/model.hpp>
#include <fmala/run/fit.hpp>
#include "formula/prediction/correlated_noise.hpp"

// The checks compare the responses with others that are drawn at ONE draw of the posterior.
//
// If the model is true, the data and that draw are together a draw from the model, so given the
// draw the responses are like any others (Johnson 2007; Gosselin 2011). Every statistic is then
// calibrated, even one that groups rows by their prediction. At the posterior means, or over many
// draws, the prediction of a row has seen its own response, and is not.
namespace fmala::formula::detail {

/// The distribution of each row's response at one draw.
class OneDraw {
 public:
  /// `draw` needs only its parameters. `predictors` has a column for each, with its offset, and a
  /// row for each of the model's.
  OneDraw(const Draws& draw, Matrix predictors);

  const fmala::detail::Likelihood& family() const { return family_; }

  /// The responses. One that is censored is drawn from within its bounds.
  const std::vector<double>& completed() const { return completed_; }

  /// It is valid until the next call.
  const fmala::detail::RowLaw& law_of(Index row);

  /// Fills `out` with that row's response in so many new data sets.
  void draw_responses(Index row, Rng& rng, std::span<double> out);

 private:
  const fmala::detail::Likelihood& family_;
  fmala::detail::RowLaw law_;
  Matrix predictors_;
  std::vector<double> completed_;
  const fmala::detail::ResidualStructure* visits_ = nullptr;  // if rows are correlated
  std::optional<CorrelatedNoise> noise_;
};

/// At a fit's last snapshot. It must have one.
OneDraw last_draw(const latent::Model& model, const Fit& fit);

}  // namespace fmala::formula::detail
