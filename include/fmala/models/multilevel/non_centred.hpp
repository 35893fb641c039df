#pragma once

#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// A multilevel model's density in the coefficients, the standardised effects z and the groups'
/// parameters. All else stays fixed.
///
/// A point has the unknowns, with z in place of the effects, and then an entry for each
/// hyperparameter. An sd enters the predictor linearly, so it moves on its own scale, and passes
/// through 0 into a mirror image of the model. A partial correlation moves as its atanh.
class [[FMALA_WIDTH_TAG]] NonCentred {
 public:
  explicit NonCentred(const MultilevelModel& model)
      : model_(model),
        n_(model.unknowns()),
        p_(model.coefficients),
        factors_(model.groups.size()) {}

  Index dimension() const { return n_ + model_.hyperparameters(); }
  /// At the point that was evaluated last.
  const MultilevelState& state() const { return at_; }
  const Vector& gradient() const { return gradient_; }

  void enter(const MultilevelState& state, Vector& point) {
    at_ = state;
    point = gradient_ = filled(dimension());
    std::copy_n(state.x.data(), p_, point.data());
    for (const Grouping& group : model_.groups) {
      group.factor(state.theta, factors_[0]);
      group.standardise(factors_[0], state.x, point);
      for (Index k = 0; k < count(group.parameters); ++k) {
        const double value = state.theta[group.parameters[k]];
        point[n_ + group.parameters[k]] = group.is_sd(k) ? value : std::atanh(value);
      }
    }
  }

  /// Returns the log density. The gradient has no meaning in what stays fixed.
  double evaluate(const Vector& point) {
    signed_ = at_.theta;
    std::copy_n(point.data(), p_, at_.x.data());
    for (std::size_t g = 0; g < factors_.size(); ++g)
      set_effects(model_.groups[g], factors_[g], point);
    fill(gradient_, 0);
    at_.fit = model_.likelihood(at_.theta, at_.x, {.gradient = gradient_.data()});
    double total = at_.fit + model_.coefficient_prior(at_.x, gradient_.data());
    for (std::size_t g = 0; g < factors_.size(); ++g) {
      add_parameter_gradients(model_.groups[g], factors_[g], point);
      total +=
          pull_back_effects(model_.groups[g], factors_[g], point) + add_priors(model_.groups[g]);
    }
    return total;
  }

 private:
  /// Near the cube root of the rounding error. The gradient only shapes the proposal.
  static constexpr double difference_step = 1e-5;

  void set_effects(const Grouping& group, Vector& l, const Vector& point) {
    const Index k = group.terms();
    for (Index j = 0; j < count(group.parameters); ++j) {
      const double u = point[n_ + group.parameters[j]];
      signed_[group.parameters[j]] = group.is_sd(j) ? u : std::tanh(u);
    }
    group.factor(signed_, l);
    for (Index a = 0; a < k; ++a) {
      double* const effects = &at_.x[group.first_unknown[a]];
      std::fill_n(effects, group.levels, 0.0);
      for (Index b = 0; b <= a; ++b)
        subtract(-l[a * k + b], &point[group.first_unknown[b]], effects, group.levels);
    }
  }

  /// The place among a group's parameters of the partial correlation of terms a and b < a.
  static Index partial(Index k, Index a, Index b) {
    return k + b * (2 * k - b - 1) / 2 + a - b - 1;
  }

  /// Entry (a, b) of L is sd_a p_ab times the product over c < b of sqrt(1 - p_ac^2), with p_aa
  /// = 1.
  void add_parameter_gradients(const Grouping& group, const Vector& l, const Vector& point) {
    const Index k = group.terms();
    const bool correlated = count(group.parameters) > k;
    for (Index a = 0; a < k; ++a) {
      const double sd = signed_[group.parameters[a]];
      double later =
          group.product(gradient_, a, point, a) * l[a * k + a];  // of the row's later entries
      double squares = l[a * k + a] * l[a * k + a];
      for (Index b = a - 1; b >= 0 && correlated; --b) {
        const Index place = group.parameters[partial(k, a, b)];
        const double slope = group.product(gradient_, a, point, b), p = signed_[place];
        squares += l[a * k + b] * l[a * k + b];
        gradient_[n_ + place] =
            slope * std::copysign(std::sqrt(squares), sd) * (1 - p * p) - p * later;
        later += slope * l[a * k + b];
      }
      gradient_[n_ + group.parameters[a]] = later / sd;
    }
  }

  /// From the gradient in the effects to that in z. Returns z's log density.
  double pull_back_effects(const Grouping& group, const Vector& l, const Vector& point) {
    const Index k = group.terms();
    double squares = 0;
    for (Index a = 0; a < k; ++a) {
      double* const own = &gradient_[group.first_unknown[a]];
      simd::for_packs(group.levels,
                      [own, z = &point[group.first_unknown[a]], diagonal = l[a * k + a]](auto at) {
                        at.put(own, diagonal * at(own) - at(z));
                      });
      for (Index b = a + 1; b < k; ++b)
        subtract(-l[b * k + a], &gradient_[group.first_unknown[b]], own, group.levels);
      squares += group.product(point, a, point, a);
    }
    return -squares / 2;
  }

  /// Also sets the state's parameters: a negative sd mirrors its term's correlations.
  double add_priors(const Grouping& group) {
    const Index k = group.terms();
    const auto sign = [&](Index a) { return std::copysign(1.0, signed_[group.parameters[a]]); };
    const auto add = [&](Index j, double mirror) {
      const Index place = group.parameters[j];
      const double value = at_.theta[place] = mirror * signed_[place];
      const double here = model_.prior(place, value),
                   step = difference_step * (group.is_sd(j) ? value : 1 - std::abs(value));
      double slope = (model_.prior(place, value + step) - here) / step;
      slope = std::isfinite(slope) ? slope : 0;
      const double room = group.is_sd(j) ? 1 : 1 - value * value,
                   power = group.is_sd(j) ? 0 : group.lkj_power(j) + 1;
      gradient_[n_ + place] += mirror * (slope * room - 2 * power * value);
      return group.is_sd(j) ? here : here + power * std::log(room);
    };
    double total = 0;
    for (Index a = 0; a < k; ++a) {
      total += add(a, sign(a));
      for (Index b = 0; b < a && count(group.parameters) > k; ++b)
        total += add(partial(k, a, b), sign(a) * sign(b));
    }
    return total;
  }

  const MultilevelModel& model_;
  Index n_, p_;
  MultilevelState at_;
  Vector gradient_, signed_;
  std::vector<Vector> factors_;
};

}  // namespace fmala::detail
