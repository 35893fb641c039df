#pragma once

#include "fmala/models/multilevel/cross_products.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// One nest of a Gaussian model, given the effects of the other groups. Its unknowns are integrated
/// out of the density of its hyperparameters, and then drawn exactly.
///
/// That density is of a point whose coordinates are nearly independent, however the sds trade off.
/// The first is log(sigma / its estimate given the rest). Then each group has the log of the sd
/// that it adds to a typical row, over sigma; the logs of its other sds over its first; and the
/// atanh of its partial correlations. The Jacobian is that of the logs and the atanh alone.
class [[FMALA_WIDTH_TAG]] GaussianBlock {
 public:
  [[gnu::cold]] GaussianBlock(const MultilevelModel& model, const Nest& nest,
                              const CrossProducts& statistics)
      : model_(model),
        nest_(nest),
        statistics_(statistics),
        factor_(model, nest),
        p_(model.coefficients),
        rows_(model.total_weight()),
        prior_(filled((p_ + 1) * (p_ + 1))),
        root_(prior_),
        noise_(p_),
        values_(filled(model.unknowns())) {
    factor_.set_weights(model.weights);
    for (Index t = 0; t < factor_.top(); ++t)
      noise_.resize(noise_.size() + factor_.group(t).terms() * factor_.group(t).levels);
    for (Index t = 0; t < factor_.top(); ++t)
      scale(mean_blocks_.emplace_back(factor_.total_block(t)), 1 / rows_);
  }

  static Index dimension(const MultilevelModel& model, const Nest& nest) {
    Index total = 1;
    for (const Nest::Tier& tier : nest.tiers) total += count(model.groups[tier.group].parameters);
    return total;
  }

  void condition_on(const Vector& x, Rng& rng) {
    if (last_.size() == 0 || !model_.prior_is_normal) {
      std::fill_n(values_.data(), p_, 0.0);
      const Vector precision =
          model_.draw_normal_prior(x, statistics_.origin(), rng, values_.data());
      for (Index i = 0; i < p_; ++i) {
        std::copy_n(&precision[i * p_], p_, &prior_[i * (p_ + 1)]);
        prior_[i * (p_ + 1) + p_] = values_[i];
      }
    }
    square_ = statistics_.given_others(nest_, x, values_);
    factor_.set_right_side(values_, square_);
    last_.resize(0);
  }

  /// Writes theta's point, and returns its log density.
  double enter(const Vector& theta, Vector& point) {
    point.resize(dimension(model_, nest_));
    for_parameters([&](Index t, Index k, Index place) {
      const Grouping& group = factor_.group(t);
      if (k == 0) group.factor(theta, factor_.factor(t));
      const double unit = k == 0 ? theta[0] : group.is_sd(k) ? theta[group.parameters[0]] : 1;
      point[place] = FreeScale::of(group, k).free(
          (k == 0 ? typical_sd(t) : theta[group.parameters[k]]) / unit);
    });
    theta_ = theta;
    eliminate(point);
    point[0] = std::log(theta[0] / sigma_estimate_);
    return finish(point);
  }

  /// After `enter`. It is minus infinity wherever rounding leaves no answer.
  double log_density(const Vector& point) {
    eliminate(point);
    return finish(point);
  }

  /// Sets the nest's hyperparameters to the point's, and draws its unknowns.
  void draw(const Vector& point, MultilevelState& state, Rng& rng) {
    if (last_.size() == 0 || !same_bytes(point.data(), last_.data(), point.size()))
      log_density(point);
    const double sigma = state.theta[0] = theta_[0];
    for_parameters([&](Index t, Index k, Index /*place*/) {
      const Index own = factor_.group(t).parameters[k];
      state.theta[own] = theta_[own];
    });
    rng.fill_normal(noise_);
    Vector& x = state.x;
    const double* noise = noise_.data() + p_;
    for (Index t = 0; t < factor_.top(); ++t) {
      for (const Index first : factor_.group(t).first_unknown) {
        for (Index level = 0; level < factor_.group(t).levels; ++level)
          x[first + level] = sigma * *noise++;
      }
    }
    for (Index i = 0; i < p_; ++i) x[i] = noise_[i] + root_[i * (p_ + 1) + p_];
    small::solve_backward(root_.data(), p_ + 1, p_, x.data());
    // The residuals' squares and the priors' add up to their least value plus the noise's squares.
    double squares = root_[root_.size() - 1] + dot(noise_.data(), noise_.data(), p_);
    squares += factor_.substitute_back(factor_.top(), x, /*right_side=*/-1) / (sigma * sigma);
    for (Index i = 0; i < p_; ++i)
      squares -= x[i] * (dot(&prior_[i * (p_ + 1)], x.data(), p_) - 2 * prior_[i * (p_ + 1) + p_]);
    state.fit = -std::max(squares, least_unexplained * square_ / (sigma * sigma)) / 2;
    subtract(-1, statistics_.origin().data(), x.data(), p_);
  }

 private:
  /// Of the response's squares. Less than this is rounding, and an exact fit would have no end.
  static constexpr double least_unexplained = 1e-13;
  static constexpr double least_variance =
      1e-26;  // likewise, where the coefficients alone fit exactly

  /// visit(tier, its group's parameter, place in a point)
  template <class Visit>
  void for_parameters(Visit visit) const {
    Index place = 1;
    for (Index t = 0; t < factor_.top(); ++t) {
      for (Index k = 0; k < count(factor_.group(t).parameters); ++k) visit(t, k, place++);
    }
  }

  /// From tier t's factor.
  double typical_sd(Index t) {
    const Index k = factor_.group(t).terms();
    const Vector& l = factor_.factor(t);
    double variance = 0;
    for (Index a = 0; a < k; ++a) {
      for (Index b = a; b < k; ++b)
        variance +=
            (a == b ? 1 : 2) * mean_blocks_[t][a * k + b] * dot(&l[a * k], &l[b * k], a + 1);
    }
    return std::sqrt(variance);
  }

  /// This much depends only on the ratios of the sds to sigma, which it leaves in `theta_`.
  void eliminate(const Vector& point) {
    const double* own = point.data() + 1;
    for (Index t = 0; t < factor_.top(); own += factor_.group(t++).parameters.size()) {
      const Grouping& group = factor_.group(t);
      for (Index k = 0; k < count(group.parameters); ++k)
        theta_[group.parameters[k]] = k == 0 ? 1 : FreeScale::of(group, k).natural(own[k]);
      Vector& l = factor_.factor(t);
      group.factor(theta_, l);
      const double first_sd = std::exp(own[0]) / typical_sd(t);
      for (Index k = 0; k < group.terms(); ++k) theta_[group.parameters[k]] *= first_sd;
      for (Index at = 0; at < l.size(); ++at) l[at] *= first_sd;
    }
    if (factor_.top() == 0 && last_.size() > 0) return;
    log_determinant_ = factor_.eliminate();
    std::copy_n(factor_.root().data(), root_.size(), root_.data());
    small::factorise(root_.data(), p_ + 1, p_);

    const double left = root_[root_.size() - 1],
                 least = least_unexplained * square_ + least_variance * rows_;
    if (left < least) factor_.root()[root_.size() - 1] += least - left;
    sigma_estimate_ = std::sqrt(std::fmax(left, least) / rows_);
  }

  double finish(const Vector& point) {
    last_ = point;
    const double sigma = theta_[0] = sigma_estimate_ * std::exp(point[0]);
    const double log_sigma = std::log(sigma);
    double total = model_.prior(0, sigma) - (rows_ - 1) * log_sigma - log_determinant_;
    double jacobian = 1;
    for_parameters([&](Index t, Index k, Index /*place*/) {
      const Grouping& group = factor_.group(t);
      double& value = theta_[group.parameters[k]];
      jacobian *= group.is_sd(k) ? value *= sigma : 1 - value * value;
      total += model_.prior_of(group, k, value);
    });
    total += std::log(jacobian);
    combine(1 / (sigma * sigma), factor_.root(), 1, prior_, root_);
    total -= small::factorise(root_.data(), p_ + 1, p_);
    total -= root_[root_.size() - 1] / 2;
    return std::isfinite(total) ? total : -infinity;
  }

  const MultilevelModel& model_;
  const Nest& nest_;
  const CrossProducts& statistics_;
  NestedFactor factor_;
  Index p_;
  double rows_;   // their total weight
  Vector prior_;  // of the coefficients about the origin: the precision, and then a column of
                  // gradients
  std::vector<Vector> mean_blocks_;  // of each tier: its columns' mean squares and products
  Vector root_, noise_, values_;
  Vector theta_, last_;  // of the last point, which the factors belong to
  double square_ = 0, log_determinant_ = 0, sigma_estimate_ = 1;
};

}  // namespace fmala::detail
