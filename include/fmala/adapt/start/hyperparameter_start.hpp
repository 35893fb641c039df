#pragma once

#include <functional>

#include "fmala/adapt/hyperparameters/hyperparameter_shape.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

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
    at_ = {std::move(theta), 0, filled(k, 0.3), filled(k), filled(k)};
    at_.level = level_at(at_.theta);
    Vector total = filled(k);
    int settled = 0;
    for (int sweep = 0; sweep < 40 && settled < 3; ++sweep) {
      bool quiet = true;
      for (Index i = 0; i < k; ++i) quiet = resample(i) && quiet;
      settled = quiet ? settled + 1 : 0;
      combine(quiet ? 1 : 0, total, quiet ? 1 : 0, at_.theta, total);
    }
    scale(total, 1.0 / std::max(settled, 1));
    if (settled > 0 && level_at(total) > at_.level - 10) at_.theta = total;
    survey(at_);
    fit_shape();
    for (int round = 0; round < 12 && improve(); ++round) {
    }
  }

  const Vector& centre() const { return at_.theta; }

  /// Follows each axis out into both tails, since the curvature says little of a skewed density's
  /// width.
  [[gnu::cold]] HyperparameterShape<S> shape() const {
    const Index k = at_.theta.size();
    HyperparameterShape<S> found(k);
    found.mean = at_.theta;
    S precision = found.curvature = spread_.precision();
    Vector widths(k);
    for (Index i = 0; i < k; ++i) {
      const double sd = 1 / std::sqrt(precision(i, i));
      std::array<double, 3> moments{};
      for (const double side : {-sd, sd}) follow_axis(i, side, moments, found.moves);
      const double shift = moments[1] / moments[0];
      found.mean[i] += shift;
      widths[i] = std::clamp(std::sqrt(moments[2] / moments[0] - shift * shift) / sd, 0.5, 4.0);
    }
    precision.for_each_entry(
        [&](Index i, Index j, Index at) { precision.values()[at] /= widths[i] * widths[j]; });
    assign_positive_definite(precision, found.spread);
    return found;
  }

  /// A draw from about twice the spread, or from less while that is much less likely than it should
  /// be.
  [[gnu::cold]] Vector disperse() const {
    const auto k = static_cast<double>(at_.theta.size());
    const double widest = 1 + std::min(1.0, 2 / std::sqrt(k));
    Vector noise(at_.theta.size());
    for (int halvings = 0; halvings < 30; ++halvings) {
      rng_.fill_normal(noise);
      Vector theta = plus_scaled(at_.theta, std::ldexp(widest, -halvings),
                                 spread_.root_covariance_times(noise));
      if (level_at(theta) > at_.level - widest * widest * (k + 2)) return theta;
    }
    return at_.theta;
  }

 private:
  struct Place {
    Vector theta;
    double level;
    Vector sds;            // of each coordinate given the others, and the steps of the differences
    Vector slopes, bends;  // first and second derivatives

    double log_mass() const {
      double total = level;
      for (const double sd : all(sds)) total += std::log(sd);
      return total;
    }
  };

  double level_at(const Vector& theta) const {
    const double level = all_finite(theta) ? log_density_(theta) : not_a_number;
    return std::isfinite(level) ? level : -infinity;
  }

  double level_along(Vector theta, Index i, double step) const {
    theta[i] += step;
    return level_at(theta);
  }

  void follow_axis(Index i, double unit, std::array<double, 3>& moments,
                   std::vector<double>& moves) const {
    Vector theta = at_.theta;
    double last_step = 0;
    double last_gain = 0;
    for (const double step : {0.7, 1.4, 2.2, 3.2, 4.5, 6.5, 9.0, 13.0, 19.0}) {
      theta[i] = at_.theta[i] + step * unit;
      const double gain = std::clamp(level_at(theta) - at_.level, -1e3, 1e2);
      moves.insert(moves.end(), at_.theta.data(), at_.theta.data() + theta.size());
      moves.insert(moves.end(), theta.data(), theta.data() + theta.size());
      moves.push_back(gain);
      for (const double part : {0.125, 0.375, 0.625, 0.875}) {
        const double offset = unit * (last_step + part * (step - last_step));
        const double mass = (step - last_step) * std::exp(last_gain + part * (gain - last_gain));
        moments = {moments[0] + mass, moments[1] + mass * offset,
                   moments[2] + mass * offset * offset};
      }
      if (gain < -8) return;
      last_step = step;
      last_gain = gain;
    }
  }

  /// Fits a parabola along coordinate i, and from it the sd. False if that changed much.
  bool measure(Place& at, Index i) const {
    double& sd = at.sds[i];
    const double step = sd;
    const double ahead = level_along(at.theta, i, step) - at.level;
    const double behind = level_along(at.theta, i, -step) - at.level;
    const bool finite = std::isfinite(ahead + behind);
    at.slopes[i] = finite ? (ahead - behind) / (2 * step) : 0;
    at.bends[i] = finite ? (ahead + behind) / (step * step) : -16 / (step * step);
    sd =
        at.bends[i] < 0 ? std::clamp(1 / std::sqrt(-at.bends[i]), step / 16, 3 * step) : 1.5 * step;
    return sd > step / 2.5 && sd < 2.5 * step;
  }

  /// Draws coordinate i from about its conditional. False if that was still far away.
  bool resample(Index i) {
    const double reach = std::max(1.5, 4 * at_.sds[i]);
    const bool steady = measure(at_, i);
    const double sd = at_.sds[i];
    const double pull = at_.bends[i] < 0 ? -at_.slopes[i] / at_.bends[i] : at_.slopes[i] * sd * sd;
    double step = std::clamp(pull + sd * 3.46 * (uniform(rng_) - 0.5), -reach, reach);
    for (int halvings = 0; halvings < 8; ++halvings, step /= 2) {
      const double level = level_along(at_.theta, i, step);
      if (!(level > at_.level - 3)) continue;
      at_.theta[i] += step;
      at_.level = level;
      break;
    }
    return std::abs(pull) < 4 * sd && (steady || sd > 0.5) && sd < reach / 1.5;
  }

  void survey(Place& at) const {
    at.level = level_at(at.theta);
    for (Index i = 0; i < at.theta.size(); ++i) {
      for (int tries = 0; tries < 3 && !measure(at, i); ++tries) {
      }
    }
  }

  void fit_shape() {
    S precision(at_.theta.size());
    Vector alone(at_.theta.size());  // second differences
    for (Index i = 0; i < alone.size(); ++i) {
      const double step = at_.sds[i] / 2;
      alone[i] = level_along(at_.theta, i, step) + level_along(at_.theta, i, -step) - 2 * at_.level;
      precision(i, i) = std::isfinite(alone[i]) ? std::max(-alone[i], 1.0 / 16) / (step * step)
                                                : 1 / (step * step);
      for (Index j = 0; j < i; ++j) {
        const double other = at_.sds[j] / 2;
        Vector corner = at_.theta;
        corner[i] += step;
        double bend = level_along(corner, j, other) - 2 * at_.level - alone[i] - alone[j];
        corner[i] -= 2 * step;
        bend += level_along(corner, j, -other);
        precision(i, j) = std::isfinite(bend) ? -bend / (2 * step * other) : 0;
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
      return at_.level - std::max(level_at(plus_scaled(at_.theta, length, step)),
                                  level_at(plus_scaled(at_.theta, -length, step)));
    };
    double length = 1;
    while (length > 1e-4 && fall(length) > 2) length /= 2;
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
    for (double length = 1; length > 0.1 && promised > 0.2; length /= 2) {
      Place next = at_;
      add_scaled(next.theta, length, step);
      if (!(level_at(next.theta) > at_.level)) continue;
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
  Place at_;
  Preconditioner<S> spread_;
};

}  // namespace fmala::detail
