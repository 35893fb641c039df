#pragma once

#include "fmala/adapt/start/mode.hpp"
#include "fmala/core/warning.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// A random point at which `fault`, which describes what is wrong with a point, finds nothing.
/// The boxes tried after the first suit densities that live on positive numbers or on (0, 1). Then
/// come ever smaller ones, for coefficients of predictors in the thousands or billions, and zero.
template <class Fault>
[[gnu::cold]] Vector random_point(Index dimension, Rng& rng, Fault fault) {
  constexpr std::array<std::array<double, 2>, 6> boxes{
      {{-2, 2}, {-0.1, 0.1}, {0.1, 2}, {0.1, 0.9}, {-2, -0.1}, {-100, 100}}};
  constexpr int attempts_per_box = 20;  // likely to hit a support that fills a tenth of the box
  constexpr int least_power = -30;      // of ten; no predictor is measured in larger units
  Vector x(dimension);
  std::string first_fault;
  const auto found_in = [&](double low, double high, int attempts) {
    for (int attempt = 0; attempt < attempts; ++attempt) {
      for (Index i = 0; i < dimension; ++i) x[i] = low + (high - low) * uniform(rng);
      const std::string found = fault(x);
      if (found.empty()) return true;
      if (first_fault.empty()) first_fault = found;
    }
    return false;
  };
  for (const auto& [low, high] : boxes) {
    if (found_in(low, high, attempts_per_box)) return x;
  }
  for (int power = -2; power >= least_power; --power) {
    const double radius = std::pow(10.0, power);
    if (found_in(-radius, radius, 2) || found_in(0, radius, 1)) return x;
  }
  if (found_in(0, 0, 1)) return x;
  throw BadOption("", {first_fault + ", and no other random point was better, nor zero",
                       "give a valid initial point", "pass a valid one in Options::initial"});
}

/// `given` after checking it, or a random point if it is empty.
template <class Fault>
Vector checked_start(const Vector& given, Index dimension, Rng& rng, Fault fault) {
  if (given.size() == 0) return random_point(dimension, rng, fault);
  std::string found = fault_of_point(given, dimension);
  if (found.empty()) found = fault(given);
  if (!found.empty())
    throw BadOption("", {found, "give another", "pass another in Options::initial"});
  return given;
}

/// Finds a chain's first point and first preconditioner.
template <class H>
class StartSearch {
 public:
  /// `needs` is what the proposal must be able to evaluate at the start.
  StartSearch(const Evaluator<H>& target, Derivatives needs, Rng& rng)
      : target_(target), needs_(needs), rng_(rng), sigma_(identity_like(zero_hessian(target))) {}

  const Preconditioner<H>& sigma() const { return sigma_; }

  Vector first_point(const Vector& given) const {
    return checked_start(given, target_.dimension(), rng_,
                         [&](const Vector& x) { return fault(x); });
  }

  /// The likeliest of x and a few random points nearer the origin. Far out, a recursion such as an
  /// ARMA model's explodes, and no climb comes back from there.
  [[gnu::cold]] Vector best_of_several(Vector x) const {
    double best = target_.log_density(x);
    Vector trial(x.size());
    constexpr std::array radii{2.0, 1.0, 1.0, 0.5, 0.5, 0.25};  // small boxes overflow least
    for (const double radius : radii) {
      for (Index i = 0; i < x.size(); ++i) trial[i] = radius * (2 * uniform(rng_) - 1);
      const double log_density = target_.log_density(trial);
      if (log_density > best && fault(trial).empty()) {
        best = log_density;
        x = trial;
      }
    }
    return x;
  }

  /// A mode near x, with sigma() fitted there. It is x itself if the climb ends at no mode, as at
  /// the edge of the support. A climb down a funnel ends where the mass was greatest.
  [[gnu::cold]] Vector centre(const Vector& x) {
    if (target_.available() == Derivatives::none) return x;
    const auto d = static_cast<double>(x.size());
    Vector mode = x;
    Ascent<H> ascent(target_, least_gain + least_gain_per_coordinate * d);
    if (curved()) {
      ascent.newton(mode, sigma_, newton_iterations);
      if (Vector before = ascent.point_before_funnel();
          before.size() > 0 && fault(before).empty()) {
        fit_at(before);
        return before;
      }
    } else {
      fit_scales(mode, first_reach);
      ascent.quasi_newton(mode, sigma_, quasi_newton_iterations);
      fit_scales(mode, 1);
    }
    const Vector& gradient = ascent.at().gradient;
    // The squared distance to the mode in sds, where a typical draw is at d. A diagonal Sigma
    // measures it roughly, and so gets more room.
    const double near_enough = curved() ? 0.02 + 1e-3 * d : 1 + 0.1 * d;
    if (dot(gradient, sigma_.covariance_times(gradient)) < near_enough && resolved(mode) &&
        fault(mode).empty()) {
      if (curved()) stiffen(mode);
      return mode;
    }
    fit_at(x);
    return x;
  }

  /// Fits sigma() at x without moving.
  [[gnu::cold]] void fit_at(Vector x) {
    if (target_.available() == Derivatives::none) return;
    sigma_.try_assign(identity_like(sigma_.precision()));
    if (!curved()) return fit_scales(x, 1);
    Ascent<H>(target_, 0).newton(x, sigma_, 0);
    stiffen(x);
  }

  /// A draw from N(centre, s^2 Sigma). The centre itself is far from typical in high dimension,
  /// and no Langevin proposal leaves it at its stationary step size. s is 2 in low dimension and
  /// tends to 1; it is halved while the point is much less likely than it should be.
  [[gnu::cold]] Vector disperse(const Vector& centre) const {
    const auto d = static_cast<double>(centre.size());
    constexpr double most_doubled = 100;  // coordinates; with more, twice the spread is far out
    constexpr double fall_allowance = 6;  // beyond twice a Gaussian's mean fall, for small d
    const double widest = 1 + std::min(1.0, std::sqrt(most_doubled) / std::sqrt(d));
    const double lowest = target_.log_density(centre) - widest * widest * (d + fall_allowance);
    Vector noise(centre.size());
    for (int halvings = 0; halvings < most_halvings; ++halvings) {
      poll();
      rng_.fill_normal(noise);
      Vector x =
          plus_scaled(centre, std::ldexp(widest, -halvings), sigma_.root_covariance_times(noise));
      if (all_finite(x) && target_.log_density(x) > lowest && fault(x).empty()) return x;
    }
    return centre;
  }

 private:
  /// A start need only be near the mode, so these bound the work on a density that has none.
  static constexpr int newton_iterations = 100, quasi_newton_iterations = 500;
  /// The climb ends at a gain that is small beside d / 2, the fall from the mode to a typical
  /// point.
  static constexpr double least_gain = 1e-3, least_gain_per_coordinate = 1e-6;
  /// Before the climb, scales are measured close by: a whole sd may be far too long.
  static constexpr double first_reach = 1e-3;
  static constexpr int most_halvings = 60;  // by then an offset is lost in the rounding of x
  /// A coordinate more than 1e12 sds from 0 has too few digits left to move in.
  static constexpr double most_squared_sds = 1e24;
  /// Each round may raise a precision 16 times, so that one wild curvature does not decide.
  static constexpr int stiffening_rounds = 40;
  static constexpr double most_stiffening = 16;
  /// Coordinates disturb each other's measured scales, so each round makes only part of its change.
  static constexpr int scaling_rounds = 12;
  static constexpr double damping = 0.6, most_rescaling = 1e2;

  /// A climb down a funnel stops only when its width is lost in the rounding of x.
  bool resolved(const Vector& x) const {
    for (Index i = 0; i < x.size(); ++i) {
      if (sigma_.precision()(i, i) * x[i] * x[i] > most_squared_sds) return false;
    }
    return true;
  }

  bool curved() const { return target_.available() >= Derivatives::hessian; }

  [[gnu::cold]] std::string fault(const Vector& x) const {
    poll();
    Evaluation<H> at = sized_evaluation(target_, needs_);
    target_.evaluate(x, needs_, sigma_.precision(), at);
    return find_non_finite(x, needs_, at);
  }

  Vector random_offset() const {
    Vector signs(target_.dimension());
    for (Index i = 0; i < signs.size(); ++i) signs[i] = (rng_() >> 63) != 0 ? 1 : -1;
    return sigma_.root_covariance_times(signs);
  }

  /// The curvature at a flat mode, as of exp(-x^4), says nothing of the width. This raises the
  /// diagonal until the curvature one standard deviation away is at most twice what it assumes.
  [[gnu::cold]] void stiffen(const Vector& x) {
    Evaluation<H> at = sized_evaluation(target_, Derivatives::hessian);
    H precision = sigma_.precision();
    for (int round = 0; round < stiffening_rounds; ++round) {
      poll();
      const Vector offset = random_offset();
      Vector curvature = filled(x.size());
      for (const double side : {-1.0, 1.0}) {
        target_.evaluate(plus_scaled(x, side, offset), Derivatives::hessian, at);
        if (std::isfinite(at.log_density)) add_scaled(curvature, -0.5, diagonal_of(at.hessian));
      }
      bool changed = false;
      for (Index i = 0; i < x.size(); ++i) {
        const double ratio = curvature[i] / precision(i, i);
        if (!(ratio > 2)) continue;
        precision(i, i) *= std::min(std::sqrt(ratio), most_stiffening);
        changed = true;
      }
      if (!changed) return;
      assign_positive_definite(precision, sigma_);
    }
  }

  /// With no Hessian: a diagonal precision from how the gradient changes over `reach` standard
  /// deviations.
  [[gnu::cold]] void fit_scales(const Vector& x, double reach) {
    Evaluation<H> ahead = sized_evaluation(target_, Derivatives::gradient);
    Evaluation<H> behind = ahead;
    H precision = sigma_.precision();
    constexpr int probes = 8;
    for (int round = 0; round < scaling_rounds; ++round) {
      Vector squares = filled(x.size());
      double shrink = reach;
      constexpr double retreat = 4, shortest = 1e-12;  // below which a difference is rounding
      for (int probe = 0; probe < probes;) {
        poll();
        const Vector offset = random_offset();
        target_.evaluate(plus_scaled(x, shrink, offset), Derivatives::gradient, ahead);
        target_.evaluate(plus_scaled(x, -shrink, offset), Derivatives::gradient, behind);
        if (std::isfinite(ahead.log_density + behind.log_density)) {
          for (Index i = 0; i < x.size(); ++i)
            squares[i] +=
                std::pow((ahead.gradient[i] - behind.gradient[i]) / (2 * shrink * offset[i]), 2);
          ++probe;
        } else if ((shrink /= retreat) < shortest) {
          return;
        }
      }
      bool settled = true;
      for (Index i = 0; i < x.size(); ++i) {
        const double ratio = std::sqrt(squares[i] / probes) / precision(i, i);
        if (!(ratio > 0)) continue;
        precision(i, i) *= std::clamp(std::pow(ratio, damping), 1 / most_rescaling, most_rescaling);
        constexpr double good_enough = 2;  // warm-up mends a precision that is off by less
        settled = settled && ratio > 1 / good_enough && ratio < good_enough;
      }
      assign_positive_definite(precision, sigma_);
      if (settled) return;
    }
  }

  const Evaluator<H>& target_;
  Derivatives needs_;
  Rng& rng_;
  Preconditioner<H> sigma_;
};

}  // namespace fmala::detail
