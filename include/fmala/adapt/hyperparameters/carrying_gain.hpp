#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/models/field_approximation.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// How much a step of one sd in the hyperparameters changes the log density from one draw of the
/// field to another. A move is accepted only if that variance is about 1 or less. So the sweeps
/// that an effective draw needs grow in proportion to it.
struct MoveNoise {
  double shifted = 0;  // if the field only follows its mean, as under one fixed preconditioner
  double carried = 0;  // if its spread follows too

  /// Of the worst of the `axes`, to either side of `centre`.
  template <class H>
  [[gnu::cold]] MoveNoise(FieldApproximation<H>& field, const Vector& centre,
                          const std::vector<Vector>& axes, Rng& rng) {
    constexpr int draws = 12;  // a variance to within a half, and they differ by far more
    const auto here = field.frame_at(centre);
    std::vector<Vector> noises(draws, Vector(here.mean.size())), offsets;
    std::vector<double> log_densities;
    for (Vector& noise : noises) {
      rng.fill_normal(noise);
      offsets.push_back(here.sigma.root_covariance_times(noise));
      log_densities.push_back(here.target.log_density(plus_scaled(here.mean, 1, offsets.back())));
    }
    for (Index j = 0; j < 2 * centre.size(); ++j) {
      const auto& there = field.frame_at(plus_scaled(centre, j % 2 == 0 ? 1 : -1, axes[j / 2]));
      std::vector<double> plain, scaled;
      for (int k = 0; k < draws; ++k) {
        poll();
        const auto gain = [&](const Vector& offset) {
          return there.target.log_density(plus_scaled(there.mean, 1, offset)) - log_densities[k];
        };
        plain.push_back(gain(offsets[k]));
        scaled.push_back(gain(there.sigma.root_covariance_times(noises[k])));
      }
      shifted = std::max(shifted, robust_variance(plain));
      carried = std::max(carried, robust_variance(scaled));
    }
  }

  /// Where carrying removes only some of the noise, the field is far from Gaussian, and neither
  /// measure can be trusted. A trajectory in all the coordinates needs no Gaussian.
  bool favours_carrying(TrajectoryCost moving, double carrying_cost) const {
    constexpr double least_reduction = 15;
    // With no noise: the steps of a trajectory, and the sweeps that each chain needs for a draw.
    constexpr double steps = 3, joint_sweeps = 3, carried_sweeps = 2;
    const double trajectory = moving.fixed + steps * moving.per_step;
    return shifted > least_reduction * carried &&
           (joint_sweeps + shifted) * trajectory >
               (carried_sweeps + carried) * (carrying_cost + trajectory);
  }

 private:
  /// From the quartiles, since a Gaussian's draw may be far up a wall of the true density.
  static double robust_variance(std::vector<double> values) {
    constexpr double quartiles_apart = 1.35;  // sds
    std::erase_if(values, [](double v) { return !std::isfinite(v); });
    if (values.empty()) return 0;
    std::sort(values.begin(), values.end());
    return std::pow((values[values.size() - 1 - values.size() / 4] - values[values.size() / 4]) /
                        quartiles_apart,
                    2);
  }
};

}  // namespace fmala::detail
