#pragma once

#include <fmala/output/figure.hpp>

#include "formula/hosts/prediction.hpp"

namespace fmala::formula::hosts {

/// The data and some new rows along the time of a model's first series. Rows that share a time are
/// averaged.
struct Forecast {
  Axis time;
  std::string response;
  std::vector<double> fitted_times{}, observed{};
  std::vector<double> times{}, mean{}, mean_q05{}, mean_q95{}, q05{},
      q95{};  ///< the last two of a new response

  std::string svg() const;
};

bool can_forecast(const Model& model);
Forecast forecast(const Posterior& posterior, const Rows& rows, const Monitor& monitor);

/// One estimate with its 90% band at each x, as of an effect or a survival curve.
struct Curve {
  std::string label;
  std::vector<double> x, estimate, lower, upper;
};

/// Where x is among `levels`, each estimate is a point with its interval.
std::string curves_svg(const std::vector<Curve>& curves, const Axis& x, const std::string& y,
                       const std::vector<std::string>& levels);

}  // namespace fmala::formula::hosts
