#pragma once

#include "fmala/adapt/schedule.hpp"
#include "fmala/adapt/step/step_size.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// The squared jump per coordinate, in sds, of a move to the mirror point. A longer one mixes no
/// faster, and one outlier must not decide between proposals.
inline constexpr double longest_counted_jump = 4;

/// Proposes hyperparameters: by a random walk, or independently from a Student t, both shaped by
/// the warm-up draws. The t crosses a near-Gaussian marginal in one move; the walk serves tails,
/// and a field that carries poorly. Their shares follow how far each moved during warm-up.
template <std::same_as<Dense> S = Dense>
class HyperparameterProposal {
 public:
  struct Candidate {
    Vector theta;
    double log_ratio;  // log q(theta', theta) / q(theta, theta')
    bool independent;
    double jump;  // squared, in standard deviations
  };

  HyperparameterProposal(Vector mean, const Preconditioner<S>& spread, Schedule schedule)
      : schedule_(schedule),
        mean_(std::move(mean)),
        spread_(spread),
        walk_variance_(best_walk_variance / size()),
        adapter_(walk_variance_, best_acceptance + extra_in_one / size(), most_walk_variance),
        sum_(filled(mean_.size())),
        squares_(mean_.size()) {}

  const Vector& mean() const { return mean_; }
  const Preconditioner<S>& spread() const { return spread_; }

  Candidate draw(const Vector& theta, Rng& rng) const {
    Vector normals(mean_.size() + freedom);
    rng.fill_normal(normals);
    const Vector here = whitened(theta);
    const bool independent = uniform(rng) < independent_chance(here);
    Vector there = slice(normals, 0, mean_.size());
    double log_ratio = 0;
    if (independent) {
      const Values chi = all(normals).last(freedom);
      scale(there, std::sqrt(freedom / dot(chi, chi)));
      log_ratio = log_t(here) - log_t(there) +
                  std::log(independent_chance(there) / independent_chance(here));
    } else {
      // A walk on asinh, whose steps grow with a coordinate's distance from the centre.
      for (Index i = 0; i < there.size(); ++i) {
        const double from = std::asinh(here[i] / knee);
        const double to = from + std::sqrt(walk_variance_) * there[i] / knee;
        there[i] = knee * std::sinh(to);
        log_ratio += std::log(std::cosh(to) / std::cosh(from));
      }
      log_ratio += std::log((1 - independent_chance(there)) / (1 - independent_chance(here)));
    }
    const Vector step = plus_scaled(there, -1, here);
    return {plus_scaled(mean_, 1, spread_.root_covariance_times(there)), log_ratio, independent,
            dot(step, step)};
  }

  /// In warm-up, after one of its own moves.
  void record(const Candidate& candidate, double acceptance) {
    const std::size_t kind = candidate.independent ? 1 : 0;
    tries_[kind] += 1;
    travel_[kind] += acceptance * std::min(candidate.jump, longest_counted_jump * size());
    if (!candidate.independent) adapter_.update(acceptance);
  }

  /// After warm-up sweep `step`, which left the chain at theta.
  void update(Index step, const Vector& theta) {
    const Schedule::Window window = schedule_.window(step);
    const Schedule::Window last = schedule_.last_stretch();
    if (window.length > 0 || step >= last.first) {
      const Vector offset = plus_scaled(theta, -1, mean_);
      add_scaled(sum_, 1, offset);
      squares_.for_each_entry(
          [&](Index i, Index j, Index at) { squares_.values()[at] += offset[i] * offset[j]; });
      if (window.ends_at(step)) reshape(static_cast<double>(window.length));
    }
    walk_variance_ = schedule_.is_last(step) ? adapter_.averaged_step_size() : adapter_.step_size();
    if (schedule_.is_last(step) && travel_[0] + travel_[1] > 0) {
      const double walk = travel_[0] / std::max(tries_[0], 1.0);
      const double independent = travel_[1] / std::max(tries_[1], 1.0);
      independent_share_ =
          std::clamp(independent * independent / (independent * independent + walk * walk),
                     least_independent_share, most_independent_share);
    }
    // The shape is settled by now, and these draws only sharpen it: they count as half the
    // evidence.
    if (schedule_.is_last(step) && last.length > 0) blend(static_cast<double>(last.length), 0.5);
  }

  /// The mean squared jump of the better kind of move in this window, in standard deviations.
  double mean_jump() const {
    return std::max(travel_[0] / std::max(tries_[0], 1.0), travel_[1] / std::max(tries_[1], 1.0));
  }

  void transfer(Archive& archive) {
    S precision = spread_.precision();
    for (Vector* values : {&mean_, &precision.values(), &sum_, &squares_.values()})
      archive.field("hyper.shape", *values);
    if (archive.reading()) spread_ = Preconditioner<S>(precision);
    for (double* value : {&walk_variance_, &independent_share_})
      archive.field("hyper.scale", *value);
    for (auto* totals : {&tries_, &travel_}) archive.field("hyper.totals", *totals);
    adapter_.transfer(archive);
  }

 private:
  /// A random walk's best variance is 2.38^2 / k, at an acceptance of 0.234 in many dimensions and
  /// about 0.44 in one (Gelman, Roberts and Gilks 1996).
  static constexpr double best_walk_variance = 5.66, best_acceptance = 0.234, extra_in_one = 0.2;
  static constexpr double most_walk_variance = 100;  // on a flat density it would grow for ever
  /// Neither kind of move is ever dropped, since warm-up may not have met the place that needs it.
  static constexpr double least_independent_share = 0.05, most_independent_share = 0.9;
  /// The present shape counts as this many draws per dimension, which steadies a short window.
  static constexpr double draws_in_shape = 40;

  static constexpr int freedom = 6;
  static constexpr double knee = 2.5;  // in standard deviations

  double size() const { return static_cast<double>(mean_.size()); }

  Vector whitened(const Vector& theta) const {
    Vector u(theta.size());
    Scratch scratch;
    const Vector offset = plus_scaled(theta, -1, mean_);
    simd::copy(u.size(), spread_.uncolour(simd::read(offset), scratch), simd::write(u));
    return u;
  }

  /// Far out the t is nearly always rejected, and the walk takes over.
  double independent_chance(const Vector& u) const {
    // The chance halves at this squared distance, which few draws of the t exceed, and then falls
    // steeply.
    const double far = 16 + 3 * size();
    constexpr int steepness = 4;
    return independent_share_ / (1 + std::pow(dot(u, u) / far, steepness));
  }

  double log_t(const Vector& u) const {
    return -(freedom + size()) / 2 * std::log1p(dot(u, u) / freedom);
  }

  /// Blends a window's moments with the present shape.
  void reshape(double n) {
    blend(n, n / (n + draws_in_shape * size()));
    tries_ = travel_ = {};
    adapter_.restart();
  }

  void blend(double n, double weight) {
    Vector shift = sum_;
    scale(shift, weight / n);
    S covariance;
    spread_.selected_covariance(covariance);
    covariance.for_each_entry([&](Index i, Index j, Index at) {
      covariance.values()[at] = (1 - weight) * covariance.values()[at] +
                                weight * squares_.values()[at] / n - shift[i] * shift[j];
    });
    add_scaled(mean_, 1, shift);
    assign_positive_definite(covariance, spread_);
    spread_.selected_covariance(covariance);
    assign_positive_definite(covariance, spread_);
    fill(sum_, 0);
    fill(squares_.values(), 0);
  }

  Schedule schedule_;
  Vector mean_;
  Preconditioner<S> spread_;
  double walk_variance_;
  double independent_share_ = 0.5;
  StepSizeAdapter adapter_;
  Vector sum_;
  S squares_;
  std::array<double, 2> tries_{}, travel_{};
};

}  // namespace fmala::detail
