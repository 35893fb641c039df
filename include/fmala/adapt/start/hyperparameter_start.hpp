#pragma once

#include <functional>

#include "fmala/core/normal_distribution.hpp"
#include "fmala/linalg/copula.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// What is known of the hyperparameters' marginal density before warm-up.
struct HyperparameterBulk {
  Vector mean;
  std::vector<Vector> axes;  // the columns of a root of the covariance
  Copula copula;

  Vector sds() const {
    Vector own = filled(mean.size());
    for (const Vector& axis : axes) {
      for (Index i = 0; i < own.size(); ++i) own[i] = std::hypot(own[i], axis[i]);
    }
    return own;
  }
};

/// Finds the bulk of a density in a few dozen dimensions, and its shape there, from values alone.
///
/// The mode will not do: where some hyperparameters are the effects of another, it lies where their
/// sd is zero. So rough Gibbs sweeps, which keep to where the mass is, come first, and Newton's
/// method goes on only while the mass about its point grows.
template <std::same_as<Dense> S = Dense>
class HyperparameterStart {
 public:
  [[gnu::cold]] HyperparameterStart(std::function<double(const Vector&)> log_density, Vector theta,
                                    Rng& rng)
      : log_density_(std::move(log_density)), rng_(rng), spread_(identity_like(S(theta.size()))) {
    const Index k = theta.size();
    at_ = {std::move(theta), 0, filled(k, first_sd), filled(k), filled(k)};
    at_.log_density = value_at(at_.theta);
    search();
  }

  /// Searches again from this point, if it is far more likely than the centre.
  [[gnu::cold]] void consider(Vector rival) {
    const double value = value_at(rival);
    if (!(value > at_.log_density + most_fall_in_sweep)) return;
    at_.theta = std::move(rival);
    at_.log_density = value;
    search();
  }

  const Vector& centre() const { return at_.theta; }

  /// It is measured in the copula's own coordinates, and so along any ridge.
  [[gnu::cold]] HyperparameterBulk bulk() const {
    const Index k = at_.theta.size();
    Copula q(k);
    q.ridges = find_ridges();
    if (q.ridges.empty()) return bulk_along_axes();
    const auto restored = [&](Vector u) {
      for (Index i = 0; i < k; ++i) u[i] += q.on_ridge(u.data(), i);
      return u;
    };
    HyperparameterStart across = *this;
    across.log_density_ = [&](const Vector& u) { return log_density_(restored(u)); };
    S precision(k);
    for (Index i = 0; i < k; ++i) {
      across.at_.theta[i] -= q.on_ridge(at_.theta.data(), i);
      Vector pull;
      multiply(spread_.precision(), restored(unit_vector(k, i)), pull);
      for (Index j = 0; j <= i; ++j) precision(i, j) = dot(pull, restored(unit_vector(k, j)));
    }
    assign_positive_definite(precision, across.spread_);
    HyperparameterBulk found = across.bulk_along_axes();
    found.mean = restored(found.mean);
    for (Vector& axis : found.axes) axis = restored(axis);
    found.copula.ridges = q.ridges;
    return found;
  }

  /// A draw from about twice the spread, or from less while that is much less likely than it should
  /// be.
  [[gnu::cold]] Vector disperse() const {
    const auto k = static_cast<double>(at_.theta.size());
    const double widest = 1 + std::min(1.0, 2 / std::sqrt(k));
    Vector noise(at_.theta.size());
    for (int halvings = 0; halvings < most_spread_halvings; ++halvings) {
      rng_.fill_normal(noise);
      Vector theta = plus_scaled(at_.theta, std::ldexp(widest, -halvings),
                                 spread_.root_covariance_times(noise));
      if (value_at(theta) > at_.log_density - widest * widest * (k + 2)) return theta;
    }
    return at_.theta;
  }

 private:
  static constexpr double first_sd = 0.3;  // of a log sd that a handful of levels inform
  /// The sweeps end after a few quiet ones in a row. Their mean replaces the last point, unless it
  /// is far less likely, as on a curved ridge.
  static constexpr int most_sweeps = 40, quiet_sweeps = 3;
  static constexpr double most_fall_to_mean = 10;
  /// Newton's method stops at a gain that no proposal would notice, or a step cut this short.
  static constexpr int most_newton_steps = 12;
  static constexpr double least_gain = 0.2, shortest_newton_step = 0.1;
  static constexpr double least_unexplained = 1e-9;  // of a variance; keeps correlations definite
  /// Below this the copula's own correlation serves, and each coordinate keeps its own skew.
  static constexpr double least_correlation_of_ridge = 0.75;
  static constexpr double end_of_tail = -8;  // in log density; the mass beyond is negligible
  /// A parabola holds only near its points. So a measured sd may fall or rise only so many times,
  /// and has settled if it changed by less than `steady_change`.
  static constexpr double most_narrowing = 16, most_widening = 3, steady_change = 2.5;
  /// Distances in sds at which a tail is measured. They grow by about half, to reach far in few.
  static constexpr auto tail_steps = std::array{0.7, 1.4, 2.2, 3.2, 4.5, 6.5, 9.0, 13.0, 19.0};
  static constexpr auto quarter_midpoints = std::array{0.125, 0.375, 0.625, 0.875};
  static constexpr double lowest_gain = -1e3, highest_gain = 1e2;  // keep exp() and a fit finite
  /// A step that leaves the support is taken as this many sds; where there is no curvature, the
  /// step grows by the second.
  static constexpr double sds_to_wall = 4, growth_if_flat = 1.5;
  /// A coordinate moves at most so many sds in a sweep, but may always move `least_reach`, which is
  /// a factor of 4.5 in a positive parameter.
  static constexpr double reach_in_sds = 4, least_reach = 1.5;
  static constexpr double broad_sd = 0.5;  // so wide a conditional need not be measured steadily
  /// Bounds on searches that nearly always end at their first or second try.
  static constexpr int most_step_halvings = 8, most_spread_halvings = 30, most_measurements = 3;
  static constexpr double least_second_difference = 1.0 / 16;  // at most doubles a measured sd
  /// A Gaussian falls by 0.5 in one sd, so by 2 in a step that is twice too long.
  static constexpr double most_fall_in_sd = 2, most_stiffening = 1e-4;
  static constexpr double unit_uniform_width = 3.46;  // sqrt(12), for a variance of 1
  static constexpr double most_fall_in_sweep = 3;     // a Gaussian draw seldom falls further

  struct Point {
    Vector theta;
    double log_density;
    Vector sds;  // of each coordinate given the others, and the steps of the differences
    Vector slopes, second_derivatives;

    double log_mass() const {
      double total = log_density;
      for (const double sd : all(sds)) total += std::log(sd);
      return total;
    }
  };

  /// As Copula has them: the regression of each coordinate on its closest earlier one, if that is
  /// close.
  std::vector<double> find_ridges() const {
    const Index k = at_.theta.size();
    S covariance;
    spread_.selected_covariance(covariance);
    std::vector<double> ridges;
    for (Index i = 1; i < k; ++i) {
      const auto closeness = [&](Index j) {
        return std::abs(covariance(i, j)) / std::sqrt(covariance(i, i) * covariance(j, j));
      };
      Index closest = 0;
      for (Index j = 1; j < i; ++j) closest = closeness(j) > closeness(closest) ? j : closest;
      if (!(closeness(closest) > least_correlation_of_ridge)) continue;
      ridges.resize(k * k);
      ridges[i * k + closest] = covariance(i, closest) / covariance(closest, closest);
    }
    return ridges;
  }

  /// Follows each axis out into both tails, since the curvature says little of a skewed density's
  /// width.
  [[gnu::cold]] HyperparameterBulk bulk_along_axes() const {
    const Index k = at_.theta.size();
    HyperparameterBulk found{at_.theta, {}, Copula(k)};
    Copula& q = found.copula;
    S covariance;
    spread_.selected_covariance(covariance);

    q.root.resize(k * k);
    for (Index j = 0; j < k; ++j)
      found.axes.push_back(spread_.root_covariance_times(unit_vector(k, j)));
    for (Index i = 0; i < k; ++i) {
      const double sd = std::sqrt(covariance(i, i));
      const std::array quantiles = quantiles_along(i, 1 / std::sqrt(spread_.precision()(i, i)));
      for (const double quantile : quantiles) q.knots.push_back(at_.theta[i] + sd * quantile);
      found.mean[i] += sd * mean(quantiles);
      for (Vector& axis : found.axes)
        axis[i] *= (quantiles.back() - quantiles[0]) / (2 * Copula::scores.back());
      for (Index j = i; j < k; ++j)
        q.root[i * k + j] = covariance(j, i) / sd / std::sqrt(covariance(j, j));
      q.root[i * k + i] += least_unexplained;
    }
    small::factorise(q.root.data(), k, k);
    return found;
  }

  void search() {
    const Index k = at_.theta.size();
    Vector total = filled(k);
    int settled = 0;
    for (int sweep = 0; sweep < most_sweeps && settled < quiet_sweeps; ++sweep) {
      bool quiet = true;
      for (Index i = 0; i < k; ++i) quiet = resample(i) && quiet;
      settled = quiet ? settled + 1 : 0;
      combine(quiet ? 1 : 0, total, quiet ? 1 : 0, at_.theta, total);
    }
    scale(total, 1.0 / std::max(settled, 1));
    if (settled > 0 && value_at(total) > at_.log_density - most_fall_to_mean) at_.theta = total;
    survey(at_);
    fit_shape();
    for (int round = 0; round < most_newton_steps && improve(); ++round) {
    }
  }

  double value_at(const Vector& theta) const {
    const double value = all_finite(theta) ? log_density_(theta) : not_a_number;
    return std::isfinite(value) ? value : -infinity;
  }

  double value_along(Vector theta, Index i, double step) const {
    theta[i] += step;
    return value_at(theta);
  }

  /// Of coordinate i given the others, at the copula's scores, in this unit from the centre.
  std::array<double, Copula::knots_each> quantiles_along(Index i, double unit) const {
    std::vector<std::array<double, 3>> cells;  // where each begins, its width and its mass
    double total = 0;
    for (const double side : {-1.0, 1.0}) {
      double last_step = 0, last_gain = 0;
      for (const double step : tail_steps) {
        const double gain =
            std::clamp(value_along(at_.theta, i, side * step * unit) - at_.log_density, lowest_gain,
                       highest_gain);
        const double width = (step - last_step) / quarter_midpoints.size();
        for (const double part : quarter_midpoints) {
          cells.push_back({side * (last_step + part * (step - last_step)) - width / 2, width,
                           width * std::exp(last_gain + part * (gain - last_gain))});
          total += cells.back()[2];
        }
        if (gain < end_of_tail) break;
        last_step = step;
        last_gain = gain;
      }
    }
    std::sort(cells.begin(), cells.end());
    std::array quantiles = Copula::scores;
    for (double& quantile : quantiles) {
      double left = normal_cdf(quantile) * total;
      auto cell = cells.begin();
      while (left > (*cell)[2]) left -= (*cell++)[2];
      quantile = (*cell)[0] + (*cell)[1] * left / (*cell)[2];
    }
    return quantiles;
  }

  /// Fits a parabola along coordinate i, and from it the sd. False if that changed much.
  bool measure(Point& at, Index i) const {
    double& sd = at.sds[i];
    const double step = sd;
    const double ahead = value_along(at.theta, i, step) - at.log_density;
    const double behind = value_along(at.theta, i, -step) - at.log_density;
    const bool finite = std::isfinite(ahead + behind);
    at.slopes[i] = finite ? (ahead - behind) / (2 * step) : 0;
    at.second_derivatives[i] =
        finite ? (ahead + behind) / (step * step) : -sds_to_wall * sds_to_wall / (step * step);
    sd = at.second_derivatives[i] < 0 ? std::clamp(1 / std::sqrt(-at.second_derivatives[i]),
                                                   step / most_narrowing, most_widening * step)
                                      : growth_if_flat * step;
    return sd > step / steady_change && sd < steady_change * step;
  }

  /// Draws coordinate i from about its conditional. False if that was still far away.
  bool resample(Index i) {
    const double reach = std::max(least_reach, reach_in_sds * at_.sds[i]);
    const bool steady = measure(at_, i);
    const double sd = at_.sds[i];
    const double pull = at_.second_derivatives[i] < 0 ? -at_.slopes[i] / at_.second_derivatives[i]
                                                      : at_.slopes[i] * sd * sd;
    double step = std::clamp(pull + sd * unit_uniform_width * (uniform(rng_) - 0.5), -reach, reach);
    for (int halvings = 0; halvings < most_step_halvings; ++halvings, step /= 2) {
      const double value = value_along(at_.theta, i, step);
      if (!(value > at_.log_density - most_fall_in_sweep)) continue;
      at_.theta[i] += step;
      at_.log_density = value;
      break;
    }
    return std::abs(pull) < reach_in_sds * sd && (steady || sd > broad_sd) &&
           sd < reach / growth_if_flat;
  }

  void survey(Point& at) const {
    at.log_density = value_at(at.theta);
    for (Index i = 0; i < at.theta.size(); ++i) {
      for (int tries = 0; tries < most_measurements && !measure(at, i); ++tries) {
      }
    }
  }

  void fit_shape() {
    S precision(at_.theta.size());
    Vector alone(at_.theta.size());  // second differences
    for (Index i = 0; i < alone.size(); ++i) {
      const double step = at_.sds[i] / 2;
      alone[i] =
          value_along(at_.theta, i, step) + value_along(at_.theta, i, -step) - 2 * at_.log_density;
      precision(i, i) = std::isfinite(alone[i])
                            ? std::max(-alone[i], least_second_difference) / (step * step)
                            : 1 / (step * step);
      for (Index j = 0; j < i; ++j) {
        const double other = at_.sds[j] / 2;
        Vector corner = at_.theta;
        corner[i] += step;
        double mixed = value_along(corner, j, other) - 2 * at_.log_density - alone[i] - alone[j];
        corner[i] -= 2 * step;
        mixed += value_along(corner, j, -other);
        precision(i, j) = std::isfinite(mixed) ? -mixed / (2 * step * other) : 0;
      }
    }
    assign_positive_definite(precision, spread_);
    for (Index j = 0; j < alone.size(); ++j) stiffen(j);
  }

  /// Differences near a saddle or a bend can leave the precision almost singular. So this tries one
  /// sd along a direction of the spread, and narrows it if the density falls far faster there.
  void stiffen(Index direction) {
    const Vector step = spread_.root_covariance_times(unit_vector(at_.theta.size(), direction));
    const auto fall = [&](double length) {
      return at_.log_density - std::max(value_at(plus_scaled(at_.theta, length, step)),
                                        value_at(plus_scaled(at_.theta, -length, step)));
    };
    double length = 1;
    while (length > most_stiffening && fall(length) > most_fall_in_sd) length /= 2;
    if (length == 1) return;
    S precision = spread_.precision();
    Vector pull;
    multiply(precision, step, pull);
    precision.for_each_entry([&](Index i, Index j, Index at) {
      precision.values()[at] += (1 / (length * length) - 1) * pull[i] * pull[j];
    });
    assign_positive_definite(precision, spread_);
  }

  /// A Newton step. False once there is nothing more to gain.
  bool improve() {
    const Vector step = spread_.covariance_times(at_.slopes);
    const double promised = dot(step, at_.slopes) / 2;
    for (double length = 1; length > shortest_newton_step && promised > least_gain; length /= 2) {
      Point next = at_;
      add_scaled(next.theta, length, step);
      if (!(value_at(next.theta) > at_.log_density)) continue;
      survey(next);
      if (!(next.log_mass() > at_.log_mass())) continue;
      at_ = std::move(next);
      if (promised > 1 + static_cast<double>(step.size())) fit_shape();
      return true;
    }
    return false;
  }

  std::function<double(const Vector&)> log_density_;
  Rng& rng_;
  Point at_;
  Preconditioner<S> spread_;
};

}  // namespace fmala::detail
