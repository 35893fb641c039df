#pragma once

#include "fmala/kernels/slice.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// Updates each hyperparameter in turn with the unknowns fixed. That suits an sd whose effects the
/// data determine well.
class [[FMALA_WIDTH_TAG]] CentredUpdates {
 public:
  explicit CentredUpdates(const MultilevelModel& model)
      : model_(model), widths_(filled(model.hyperparameters(), first_slice_width)) {}

  void update_family(MultilevelState& state, bool adapt, Rng& rng) {
    const double squares = model_.is_gaussian() ? state.fit * state.theta[0] * state.theta[0] : 0;
    for (Index k = 0; k < model_.family_parameters; ++k) {
      const auto rest = [&] {
        return model_.likelihood_constant(state.theta) + model_.prior(k, state.theta[k]);
      };
      const auto density = [&] {
        const double known = rest();
        if (!std::isfinite(known)) return -infinity;
        state.fit = model_.is_gaussian() ? squares / (state.theta[0] * state.theta[0])
                                         : model_.likelihood(state.theta, state.x, {});
        return known + state.fit;
      };
      update(state.theta[k], rest() + state.fit, FreeScale::above(model_.lower_bounds[k]),
             widths_[k], adapt, density, rng);
    }
  }

  void update_groups(MultilevelState& state, bool adapt, Rng& rng) {
    for (const Grouping& group : model_.groups) {
      summarise(group, state.x);
      double effects = effects_density(group, state.theta);
      for (Index k = 0; k < count(group.parameters); ++k) {
        double& value = state.theta[group.parameters[k]];
        const auto density = [&] {
          return (effects = effects_density(group, state.theta)) + model_.prior_of(group, k, value);
        };
        update(value, effects + model_.prior_of(group, k, value), FreeScale::of(group, k),
               widths_[group.parameters[k]], adapt, density, rng);
      }
    }
  }

  /// The log density of the effects and of their groups' parameters.
  double log_density(const MultilevelState& state) {
    double total = 0;
    for (const Grouping& group : model_.groups) {
      summarise(group, state.x);
      total += effects_density(group, state.theta);
      for (Index k = 0; k < count(group.parameters); ++k)
        total += model_.prior_of(group, k, state.theta[group.parameters[k]]);
    }
    return total;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    transfer_positive(archive, "centred.widths", widths_);
  }

 private:
  /// `density` reads the value.
  static void update(double& value, double level, FreeScale scale, double& width, bool adapt,
                     const std::function<double()>& density, Rng& rng) {
    double u = scale.free(value);
    level += scale.log_jacobian(u, value);
    const auto at = [&](double trial) {
      value = scale.natural(trial);
      return density() + scale.log_jacobian(trial, value);
    };
    update_by_slice(u, level, width, adapt, at, rng);
  }

  /// Sets C, by rows, so that C C^T is the sum of the levels' squares and products. It comes from
  /// orthogonalising the terms in turn, which loses nothing where they are nearly collinear.
  void summarise(const Grouping& group, const Vector& x) {
    const Index k = group.terms(), n = group.levels;
    root_.resize(k * k);
    work_.resize(std::max(work_.size(), k * std::max(n, k)));
    for (Index a = 0; a < k; ++a) {
      double* const own = &work_[a * n];
      std::copy_n(&x[group.first_unknown[a]], n, own);
      for (Index b = 0; b < a; ++b) {
        const double length = root_[b * k + b];
        root_[a * k + b] = length > 0 ? dot(own, &work_[b * n], n) / length : 0;
        if (length > 0) subtract(root_[a * k + b] / length, &work_[b * n], own, n);
      }
      root_[a * k + a] = std::sqrt(dot(own, own, n));
    }
  }

  /// -levels log det L - |L^-1 C|^2 / 2
  double effects_density(const Grouping& group, const Vector& theta) {
    const Index k = group.terms();
    group.factor(theta, l_);
    double determinant = 1;
    double squares = 0;
    for (Index a = 0; a < k; ++a) {
      double* const row = &work_[a * k];
      std::copy_n(&root_[a * k], a + 1, row);
      for (Index b = 0; b < a; ++b) subtract(l_[a * k + b], &work_[b * k], row, b + 1);
      const double per = 1 / l_[a * k + a];
      for (Index b = 0; b <= a; ++b) squares += std::pow(row[b] *= per, 2);
      determinant *= l_[a * k + a];
    }
    const double total = -static_cast<double>(group.levels) * std::log(determinant) - squares / 2;
    return std::isfinite(total) ? total : -infinity;
  }

  const MultilevelModel& model_;
  Vector widths_, root_, work_, l_;
};

}  // namespace fmala::detail
