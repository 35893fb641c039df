#pragma once

#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// The density of each hyperparameter of a multilevel model in turn, with the unknowns fixed. The
/// family's come first, and then each group's. A group's effects enter through their cross
/// products.
class [[FMALA_WIDTH_TAG]] GivenEffects {
 public:
  GivenEffects(const MultilevelModel& model, MultilevelState& state)
      : model_(model), state_(state) {
    for (Index k = 0; k < model.family_parameters; ++k)
      list_.push_back({nullptr, k, k, FreeScale::above(model.lower_bounds[k])});
    for (const Grouping& group : model.groups) {
      for (Index k = 0; k < count(group.parameters); ++k)
        list_.push_back({&group, k, group.parameters[k], FreeScale::of(group, k)});
    }
  }

  Index size() const { return count(list_); }

  /// Turns to number i, which follows i - 1. Returns its value on the whole line, and the log
  /// density there.
  std::pair<double, double> begin(Index i) {
    own_ = list_[i];
    if (own_.group != nullptr && own_.k == 0) summarise(*own_.group);
    const double u = own_.scale.free(state_.theta[own_.place]);
    return {u, terms(u) + (own_.group == nullptr ? state_.fit : 0)};
  }

  /// Gives it the value u, and returns the log density.
  double move_to(double u) {
    const double before = std::exchange(state_.theta[own_.place], own_.scale.natural(u));
    const double known = terms(u);
    if (!std::isfinite(known)) state_.theta[own_.place] = before;
    if (own_.group != nullptr || !std::isfinite(known)) return known;
    state_.fit = model_.is_gaussian() ? state_.fit * std::pow(before / state_.theta[0], 2)
                                      : model_.likelihood(state_.theta, state_.x, {});
    return known + state_.fit;
  }

  void end() {}

  /// Of a sweep through them all, in the units of target/work_model.hpp.
  double work() const {
    constexpr double per_hyperparameter = 500, tries = 3;
    const double passes =
        model_.is_gaussian() ? 0 : tries * static_cast<double>(model_.family_parameters);
    return per_hyperparameter * static_cast<double>(size()) +
           passes * model_.design->cost(/*third=*/false);
  }

  /// Of the whole state, with the hyperparameters on their natural scale.
  double log_density() {
    double total = state_.fit + model_.likelihood_constant(state_.theta) +
                   model_.coefficient_prior(state_.x, nullptr);
    for (const Hyperparameter& h : list_) {
      total += prior(h);
      if (h.group == nullptr || h.k > 0) continue;
      summarise(*h.group);
      total += effects_density(*h.group);
    }
    return total;
  }

 private:
  struct Hyperparameter {
    const Grouping* group;  // null for the family's
    Index k, place;         // among its owner's, and in theta
    FreeScale scale;
  };

  double prior(const Hyperparameter& h) const {
    const double value = state_.theta[h.place];
    return h.group != nullptr ? model_.prior_of(*h.group, h.k, value) : model_.prior(h.k, value);
  }

  /// All that depends on the present hyperparameter, but for the rows' sum.
  double terms(double u) {
    return prior(own_) + own_.scale.log_jacobian(u, state_.theta[own_.place]) +
           (own_.group != nullptr ? effects_density(*own_.group)
                                  : model_.likelihood_constant(state_.theta));
  }

  /// Sets C, by rows, so that C C^T is the sum of the levels' squares and products. It comes from
  /// orthogonalising the terms in turn, which loses nothing where they are nearly collinear.
  void summarise(const Grouping& group) {
    const Index k = group.terms(), n = group.levels;
    root_.resize(k * k);
    work_.resize(std::max(work_.size(), k * std::max(n, k)));
    for (Index a = 0; a < k; ++a) {
      double* const own = &work_[a * n];
      std::copy_n(&state_.x[group.first_unknown[a]], n, own);
      for (Index b = 0; b < a; ++b) {
        const double length = root_[b * k + b];
        root_[a * k + b] = length > 0 ? dot(own, &work_[b * n], n) / length : 0;
        if (length > 0) subtract(root_[a * k + b] / length, &work_[b * n], own, n);
      }
      root_[a * k + a] = std::sqrt(dot(own, own, n));
    }
  }

  /// -levels log det L - |L^-1 C|^2 / 2
  double effects_density(const Grouping& group) {
    const Index k = group.terms();
    group.factor(state_.theta, l_);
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
  MultilevelState& state_;
  std::vector<Hyperparameter> list_;
  Hyperparameter own_{};
  Vector root_, work_, l_;
};

}  // namespace fmala::detail
