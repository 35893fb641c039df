#pragma once

#include <span>

namespace fmala::formula::detail {

/// What is known of a row if it is left out of the fit.
struct LeftOut {
  double elpd;      ///< its log predictive density
  double mcse;      ///< of that
  double p;         ///< how much higher the density is with the row left in
  double pareto_k;  ///< the shape of the weights' tail; past 0.7 the others are unreliable
  double ess;       ///< of the weights
};

/// From a row's log likelihood at draws that are nearly independent, by Pareto-smoothed importance
/// sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024). It reorders them.
LeftOut leave_out_row(std::span<double> log_likelihoods);

}  // namespace fmala::formula::detail
