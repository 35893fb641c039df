#pragma once

#include "fmala/kernels/independent_step.hpp"
#include "fmala/kernels/row_likelihoods.hpp"
#include "fmala/models/multilevel/nested_factor.hpp"

namespace fmala::detail {

/// The density of a nest's sds and correlations, when its effects are rescaled with them.
///
/// Under a quadratic approximation to the likelihood, the effects are N(m, (R^T R)^-1), and this
/// keeps R (x - m). So an effect that the data determine stays, and one that they do not follows
/// its sd. It is the true density with its Jacobian, and so is exact however poor the approximation
/// is.
class [[FMALA_WIDTH_TAG]] NestRescaling final : public Marginal {
 public:
  /// The factor has the approximation's curvatures.
  [[gnu::cold]] NestRescaling(const MultilevelModel& model, NestedFactor& factor,
                              MultilevelState& state, RowLikelihoods& rows)
      : model_(model), factor_(factor), state_(state), rows_(rows), z_(filled(model.unknowns())) {
    for (Index t = 0; t < factor.top(); ++t) {
      for (Index k = 0; k < count(factor.group(t).parameters); ++k)
        parameters_.emplace_back(&factor.group(t), k);
    }
  }

  Index dimension() const { return count(parameters_); }

  /// `gradient` is the approximation's, at the state. Writes its point, and returns the log
  /// density.
  double enter(const Vector& gradient, Vector& point) {
    gradient_ = &gradient;
    start_ = state_.x;
    tried_.theta = state_.theta;
    point.resize(dimension());
    for (Index j = 0; j < dimension(); ++j) {
      const auto& [group, k] = parameters_[j];
      point[j] = FreeScale::of(*group, k).free(state_.theta[group->parameters[k]]);
    }
    const double rest = priors(point) - factorise();
    whiten(pull_at_start_);
    return rest + state_.fit - squares(start_) / 2;
  }

  double log_density(const Vector& point) override {
    for (Index j = 0; j < dimension(); ++j) {
      const auto& [group, k] = parameters_[j];
      tried_.theta[group->parameters[k]] = FreeScale::of(*group, k).natural(point[j]);
    }
    const double rest = priors(point) - factorise();
    if (!std::isfinite(rest)) return -infinity;
    whiten(pull_);
    tried_.x = start_;
    for_terms([&](Index first, Index levels) {
      subtract(1, &pull_at_start_[first], &pull_[first], levels);
    });
    factor_.substitute_back(factor_.top() - 1, pull_);
    for_terms(
        [&](Index first, Index levels) { subtract(-1, &pull_[first], &tried_.x[first], levels); });
    tried_.fit = rows_.propose(model_, tried_.theta, tried_.x);
    const double total = rest + tried_.fit - squares(tried_.x) / 2;
    return std::isfinite(total) ? total : -infinity;
  }

  void accept() override {
    state_ = tried_;
    rows_.accept();
  }

 private:
  template <class Visit>
  void for_terms(Visit visit) const {
    for (Index t = 0; t < factor_.top(); ++t) {
      for (const Index first : factor_.group(t).first_unknown)
        visit(first, factor_.group(t).levels);
    }
  }

  double priors(const Vector& point) const {
    double total = 0;
    for (Index j = 0; j < dimension(); ++j) {
      const auto& [group, k] = parameters_[j];
      const double value = tried_.theta[group->parameters[k]];
      total += model_.prior_of(*group, k, value) +
               FreeScale::of(*group, k).log_jacobian(point[j], value);
    }
    return total;
  }

  /// Returns the log determinant of R, for the standardised effects.
  double factorise() {
    for (Index t = 0; t < factor_.top(); ++t)
      factor_.group(t).factor(tried_.theta, factor_.factor(t));
    return factor_.eliminate();
  }

  /// Of the standardised effects, which it leaves in `z_`.
  double squares(const Vector& x) {
    double total = 0;
    for (Index t = 0; t < factor_.top(); ++t) {
      const Grouping& group = factor_.group(t);
      group.standardise(factor_.factor(t), x, z_);
      for (Index a = 0; a < group.terms(); ++a) total += group.product(z_, a, z_, a);
    }
    return total;
  }

  /// R (m - x), at the start.
  void whiten(Vector& pull) {
    squares(start_);
    factor_.whiten_gradient(factor_.top() - 1, z_, pull = *gradient_);
  }

  const MultilevelModel& model_;
  NestedFactor& factor_;
  MultilevelState& state_;
  RowLikelihoods& rows_;
  std::vector<std::pair<const Grouping*, Index>> parameters_;
  const Vector* gradient_ = nullptr;
  MultilevelState tried_;
  Vector start_, z_, pull_at_start_, pull_;
};

}  // namespace fmala::detail
