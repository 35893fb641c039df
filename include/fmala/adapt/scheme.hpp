#pragma once

#include <functional>

#include "fmala/proposals/proposal.hpp"

namespace fmala::detail {

/// What adaptation needs to know of a proposal, without its type.
struct Scheme {
  template <class P>
  [[gnu::cold]] explicit Scheme(const P& proposal)
      : name(name_of(proposal)),
        needs(P::needs),
        scaling_exponent(P::scaling_exponent),
        optimal_acceptance(P::optimal_acceptance),
        step_size(fixed_step_size(proposal)) {
    validate(proposal);
    max_step_size = detail::max_step_size(proposal);
    variance_factor = [proposal](double h) { return detail::variance_factor(proposal, h); };
    if constexpr (HasLength<P>) {
      trajectories = true;
      length = proposal.length;
      max_length = proposal.max_length;
    }
  }

  double first_step_size(Index dimension) const {
    return step_size.value_or(
        std::min(std::pow(static_cast<double>(dimension), -scaling_exponent), max_step_size));
  }

  /// The share of steps that draw_shortening makes shorter: rare enough to cost little, and common
  /// enough to get a chain out of a stiff spot. The fewer the coordinates, the longer a single step
  /// is, and the more the target changes within it.
  double usual_short_share(Index dimension) const {
    constexpr double least = 0.02, most = 0.2, times_dimension = 4;
    if (retries || needs == Derivatives::none) return 0;
    return trajectories ? least
                        : std::clamp(times_dimension / static_cast<double>(dimension), least, most);
  }

  std::string name;
  Derivatives needs;
  double scaling_exponent;
  double optimal_acceptance;
  std::optional<double> step_size;  // if the user fixed it
  double max_step_size = 0;
  std::function<double(double)> variance_factor;
  bool trajectories = false;
  bool finds_length = false;        // by the no-U-turn rule; to its tuner, `length` is then 1
  bool retries = false;             // a trajectory that fails is tried again with shorter steps
  double short_share = 0;           // of the steps, which draw_shortening makes shorter
  std::optional<Index> length = 1;  // if the user fixed it
  Index max_length = 1;
};

}  // namespace fmala::detail
